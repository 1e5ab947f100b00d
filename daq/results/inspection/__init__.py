"""Inspection plans: what they say, where they probe, and their verdicts."""
