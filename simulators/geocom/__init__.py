"""A Leica instrument that speaks GeoCOM."""

from simulators.geocom.simulator import GeoComSimulator

SIMULATOR = GeoComSimulator
