"""Leica's GSI files."""
