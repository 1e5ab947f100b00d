"""Leica theodolites and total stations that speak GeoCOM."""

from daq.drivers.discovery import Fingerprint
from daq.drivers.geocom.driver import Options, create

__all__ = ["FINGERPRINT", "Options", "create"]

FINGERPRINT = Fingerprint(b"\n%R1Q,0,1:\r\n", rb"%R1P,\d+[,:]", order=10)
