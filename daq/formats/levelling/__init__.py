"""Levelling: its two plain tables, and the files of digital levels."""
