"""Instruments whose lines of text the configuration describes."""

from daq.drivers.line.driver import create
from daq.drivers.line.options import Options

__all__ = ["Options", "create"]
