"""Talking to a running daemon from the command line."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx

from daq.errors import DaqError
from daq.jsontext import Document

_SILENCE_S = 10.0  # The event stream speaks twice a second.
_MEASUREMENT_S = 120.0


class Unreachable(DaqError):
    """No daemon answers at that address."""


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

    def ask(self, method: str, path: str, body: Document | None = None) -> Document:
        with self._open(method, path, json=body, timeout=_MEASUREMENT_S) as response:
            document: Document = json.loads(response.read())
            return document

    def events(self, after: int) -> Iterator[tuple[str, Document]]:
        with self._open("GET", "events", params={"after": after}, timeout=_SILENCE_S) as response:
            name, tail = b"", b""
            for chunk in response.iter_bytes():  # Not by text lines: a name may hold U+2028.
                *lines, tail = (tail + chunk).split(b"\n")
                for field, _, value in (line.partition(b": ") for line in lines):
                    if field == b"event":
                        name = value
                    elif field == b"data":
                        yield name.decode(), json.loads(value)
        raise Unreachable(f"the daemon at {self._base.netloc.decode()} has stopped")

    @contextmanager
    def _open(self, method: str, path: str, **options: Any) -> Iterator[httpx.Response]:
        place = self._base.netloc.decode()
        try:
            with httpx.stream(
                method, f"{self._base}{path}", headers=self._headers, trust_env=False, **options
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
