"""Simulated instruments that speak the wire protocols from a scene with true geometry."""
