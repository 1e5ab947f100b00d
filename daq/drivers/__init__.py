"""Transports, and one driver per protocol behind the `Theodolite` or `Cmm` interface."""
