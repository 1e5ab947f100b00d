"""Lists of x, y, z from each station of a laser tracker, as the readings that they stand for."""
