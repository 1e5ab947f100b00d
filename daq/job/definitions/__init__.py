"""Inspection plans and components, as their TOML files and their records hold them."""
