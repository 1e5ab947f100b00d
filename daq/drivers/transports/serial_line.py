"""What a serial port needs whichever library opens it: a lock, and a plain word on refusals."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator

from daq.drivers.transports.base import LineSettings, LineSettingsRefused

# How pyserial and VISA word a refusal that has no error number.
_REFUSAL_WORDS = ("baud", "remote rejected", "Cannot configure port", "NSUP_ATTR_STATE")


@contextlib.contextmanager
def applying(line: LineSettings) -> Iterator[None]:
    """Turn each library's way of refusing line settings into `LineSettingsRefused`."""
    try:
        yield
    except Exception as error:
        # A termios.error is no OSError, and has its number only as its first argument.
        invalid = error.args[:1] == (errno.EINVAL,)
        numbered = getattr(error, "errno", None) is not None
        if invalid or (not numbered and any(words in str(error) for words in _REFUSAL_WORDS)):
            raise LineSettingsRefused(line) from error
        raise


@contextlib.contextmanager
def locked(device: str) -> Iterator[None]:
    """Hold the lock that pyserial takes for `exclusive`, or raise if another program has it.

    Windows needs none, as it opens a port for one program only. A name that is no path, such as
    the 1 of a vendor's ASRL1, cannot be locked.
    """
    if sys.platform == "win32" or os.sep not in device:
        yield
        return
    import fcntl

    descriptor = os.open(device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
