"""Levelling: its rows as observations of the network, and a run as it goes."""
