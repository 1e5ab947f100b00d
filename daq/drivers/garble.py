"""Noticing that an instrument which only sends is heard at the wrong line settings.

Nothing is asked of such an instrument, so no timeout ever tells. Nor need a line end come.
"""

import asyncio

from daq.drivers.advice import explain_garble
from daq.drivers.base import LinkedDriver
from daq.drivers.interfaces import Notice
from daq.drivers.link import Link, now

_POLL_S = 0.25
_PATIENCE_S = 2.5  # In this time 270 characters pass at 1200 baud: more than any one reading.
_ENOUGH_BYTES = 12  # Switching on leaves a few; a 50-byte block at a quarter of its rate gives 12.
_LEGIBLE_SHARE = 0.9


def is_legible(frame: bytes) -> bool:
    """Whether the frame is text, apart from the odd hit of line noise."""
    printable = sum(0x20 <= byte < 0x7F for byte in frame)
    return printable >= _LEGIBLE_SHARE * len(frame)


class GarbleWatch:
    """Holds up the driver's `problem` for as long as the last bytes heard made no sense."""

    def __init__(self, driver: LinkedDriver) -> None:
        self._driver = driver
        self._complaint = explain_garble(driver.settings.address, driver.line)
        self._bytes_understood = 0
        self._garbled_since: float | None = None
        self._told = False

    def note_sense(self, link: Link) -> None:
        """A frame made sense, so the line settings are right."""
        self._bytes_understood = link.bytes_heard
        self._garbled_since = None
        self._told = False
        self._withdraw_complaint()

    async def watch(self, link: Link) -> None:
        self._bytes_understood, self._garbled_since = 0, None
        while True:
            await asyncio.sleep(_POLL_S)
            if link.bytes_heard - self._bytes_understood < _ENOUGH_BYTES:
                self._withdraw_complaint()
            elif self._garbled_since is None:
                self._garbled_since = now()
            elif now() >= self._garbled_since + _PATIENCE_S:
                await self._complain()

    async def _complain(self) -> None:
        self._driver.problem = self._complaint
        if self._driver.connected and not self._told:
            self._told = True
            await self._driver.emit(Notice(text=self._complaint), retry=False)

    def _withdraw_complaint(self) -> None:
        if self._driver.connected and self._driver.problem == self._complaint:
            self._driver.problem = None
