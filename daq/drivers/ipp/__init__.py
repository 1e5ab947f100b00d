"""CMMs behind an I++ DME server."""

from daq.drivers.discovery import Fingerprint
from daq.drivers.ipp.driver import create
from daq.drivers.ipp.options import Options

__all__ = ["FINGERPRINT", "Options", "create"]

# First, since an I++ server goes into its error state on any other protocol's bytes.
FINGERPRINT = Fingerprint(b"E0001 GetErrStatusE()\r\n", rb"E000[01] [&#!%]", order=0)
