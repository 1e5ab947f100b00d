"""From drivers to the journal: which station, target or feature each reading belongs to."""
