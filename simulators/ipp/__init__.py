"""A CMM behind an I++ DME server."""

from simulators.ipp.playback import RecordedIppSimulator
from simulators.ipp.simulator import IppSimulator

SIMULATOR = IppSimulator
FILE_PLAYER = RecordedIppSimulator
