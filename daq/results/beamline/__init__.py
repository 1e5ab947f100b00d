"""A beam line: its components from a lattice, their offsets, and a smooth curve through them."""
