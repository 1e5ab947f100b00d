"""What the theodolite drivers do alike with a reading."""

from dataclasses import replace

from daq.drivers.interfaces import Sighting


def warned(seen: Sighting, *warnings: str) -> Sighting:
    """The reading with these warnings, behind those that it has already."""
    return replace(seen, warnings=(*seen.warnings, *warnings))
