"""Lists of a CMM's points."""
