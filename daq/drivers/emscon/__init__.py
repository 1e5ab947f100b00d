"""Leica laser trackers over emScon: the LT and LTD series, the AT901 and the AT40x."""

from daq.drivers.discovery import Fingerprint
from daq.drivers.emscon.driver import create
from daq.drivers.emscon.options import Options
from daq.protocols.emscon import encode_request
from daq.protocols.emscon_codes import Command

__all__ = ["FINGERPRINT", "Options", "create"]

# The reply to "get system status", in full or cut short, or the refusal of a second connection.
FINGERPRINT = Fingerprint(
    encode_request(Command.GET_SYSTEM_STATUS),
    rb"[\x10\x38]\0{7}\x01\0{3}|\x10\0{3}\x01\0{3}(?s:....)\x1b\x27\0\0",
    tcp_port=700,
)
