"""Lattices: MAD-X's survey and error tables, and plain tables of poses, fiducials and offsets."""
