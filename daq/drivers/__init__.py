"""Transports, what all drivers share, and one module or package for each protocol."""
