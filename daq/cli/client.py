"""Talking to a running daemon from the command line."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote, unquote

import httpx

from daq.errors import DaqError

if TYPE_CHECKING:  # Their models are slow to import.
    from daq.acquisition.daemon_status import DaemonStatus
    from daq.journal.records import StoredFields

_SILENCE_S = 10.0  # The event stream speaks twice a second.
_MEASUREMENT_S = 120.0


class Unreachable(DaqError):
    """No daemon answers at that address."""


class Measured(NamedTuple):
    record: "StoredFields"
    line: str | None  # In the daemon's words. One of an earlier release sends none.


class Client:
    """`url` may be the one in the QR code, with its token."""

    def __init__(self, url: str, token: str | None) -> None:
        try:
            given = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL as error:
            raise DaqError(f"--url is no address ({error}); try http://127.0.0.1:8765") from None
        token = given.params.get("token", token)
        self._base = given.copy_with(path="/api/v1/", query=None)
        self._headers = {b"Authorization": f"Bearer {token}".encode()} if token else {}

    def status(self) -> "DaemonStatus":
        with self._open("GET", "status", _MEASUREMENT_S) as response:
            status: DaemonStatus = json.loads(response.read())
            return status

    def measure(self, instrument: str, target: str | None, *, distance: bool) -> Measured:
        path = f"instruments/{quote(instrument, safe='')}/measure"
        body = {"target": target, "distance": distance}
        with self._open("POST", path, _MEASUREMENT_S, body) as response:
            line = response.headers.get("Daq-Line")
            return Measured(json.loads(response.read()), line and unquote(line))

    def events(self, after: int, *, lines: bool) -> Iterator[tuple[str, bytes]]:
        """Each event's name and JSON. With `lines`, records come as text."""
        path = f"events?after={after}&lines={json.dumps(lines)}"
        with self._open("GET", path, _SILENCE_S) as response:
            name, tail = b"", b""
            for chunk in response.iter_bytes():  # Not by text lines: a name may hold U+2028.
                *rows, tail = (tail + chunk).split(b"\n")
                for field, _, value in (row.partition(b": ") for row in rows):
                    if field == b"event":
                        name = value
                    elif field == b"data":
                        yield name.decode(), value
        raise Unreachable(f"the daemon at {self._base.netloc.decode()} has stopped")

    @contextmanager
    def _open(
        self, method: str, path: str, timeout_s: float, body: Mapping[str, object] | None = None
    ) -> Iterator[httpx.Response]:
        place = self._base.netloc.decode()
        try:
            with httpx.stream(
                method,
                f"{self._base}{path}",
                headers=self._headers,
                trust_env=False,
                json=body,
                timeout=timeout_s,
            ) as response:
                if response.is_error:
                    raise DaqError(json.loads(response.read())["detail"])
                yield response
        except httpx.HTTPError as error:
            raise Unreachable(
                f"no answer from a daemon at {place} ({error}); is `daq run` running, and is "
                "--url right?"
            ) from None
        except (ValueError, KeyError):
            raise DaqError(f"what answers at {place} is not this daemon; check --url") from None
