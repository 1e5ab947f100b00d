"""A time-stamped record of every byte on a link, as one JSON object a line."""

import json
import logging
from datetime import UTC, datetime
from pathlib import Path

from daq.drivers.transports import Transport

_log = logging.getLogger(__name__)


class LoggedTransport(Transport):
    """Appends `time`, `instrument`, `event` (open, tx, rx, close) and `data` (Latin-1)."""

    def __init__(self, inner: Transport, path: Path, instrument: str) -> None:
        self._inner = inner
        self._path = path
        self._instrument = instrument
        self._logging = False

    async def open(self) -> None:
        await self._inner.open()
        self._logging = True
        self._note("open")

    async def read(self) -> bytes:
        chunk = await self._inner.read()
        self._note("rx", chunk)
        return chunk

    async def write(self, data: bytes) -> None:
        self._note("tx", data)
        await self._inner.write(data)

    async def close(self) -> None:
        self._note("close")
        self._logging = False
        await self._inner.close()

    def _note(self, event: str, data: bytes = b"") -> None:
        if not self._logging:
            return
        entry = {
            "time": datetime.now(UTC).isoformat(timespec="microseconds"),
            "instrument": self._instrument,
            "event": event,
            "data": data.decode("latin-1"),
        }
        try:
            if event == "open":
                self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="ascii") as file:  # So it can be moved any time.
                file.write(json.dumps(entry) + "\n")
        except OSError as error:  # A full disk must not stop the measuring.
            self._logging = False
            _log.warning("%s: the wire log stops here: %s", self._instrument, error)
