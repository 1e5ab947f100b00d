"""A Leica laser tracker that speaks emScon."""

from simulators.emscon.simulator import EmsconSimulator

__all__ = ["SIMULATOR", "EmsconSimulator"]

SIMULATOR = EmsconSimulator
