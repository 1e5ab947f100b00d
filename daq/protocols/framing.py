"""Cutting a byte stream into frames, however it was chunked and in bounded memory."""

import re
from collections.abc import Sequence
from typing import Protocol

# Stands in for a frame that was too long. No decoder accepts it.
OVERRUN = b"\xff<overrun>\xff"

_UNPRINTABLE = bytes([*range(0x20), *range(0x7F, 0x100)])


class ProtocolError(ValueError):
    """The bytes break the protocol's rules."""


class Framer(Protocol):
    @property
    def pending(self) -> bool:
        """Whether a frame has begun and not ended."""

    def feed(self, chunk: bytes) -> list[bytes]:
        """Return the frames that this chunk completes."""

    def reset(self) -> None:
        """Forget the frame that has begun."""


class LineFramer:
    """Frames end at any of `terminators`, which are dropped, as are empty frames.

    The default takes CR, LF and CR LF alike. No terminator may contain another. With
    `strip_noise`, bytes that are not printable ASCII go from the front of each frame: switching on
    leaves such bytes. That is safe only where a frame that lost its first byte cannot decode.
    `keep` names the control bytes with which a frame may begin.
    """

    def __init__(
        self,
        terminators: Sequence[bytes] = (b"\r", b"\n"),
        max_bytes: int = 4096,
        *,
        strip_noise: bool = False,
        keep: bytes = b"",
    ) -> None:
        self._split = re.compile(b"|".join(map(re.escape, terminators))).split
        self._straddle = max(map(len, terminators)) - 1
        self._max_bytes = max_bytes
        meaningful = b"".join(terminators) + keep
        self._noise = _UNPRINTABLE.translate(None, meaningful) if strip_noise else b""
        self._tail = b""
        self._overrun = False

    @property
    def pending(self) -> bool:
        return bool(self._tail) or self._overrun

    def feed(self, chunk: bytes) -> list[bytes]:
        *lines, self._tail = (part.lstrip(self._noise) for part in self._split(self._tail + chunk))
        if lines and self._overrun:  # The end of a long line must not pass for a line.
            lines[0], self._overrun = OVERRUN, False
        if len(self._tail) > self._max_bytes + self._straddle:
            self._tail, self._overrun = self._tail[len(self._tail) - self._straddle :], True
        return [line if len(line) <= self._max_bytes else OVERRUN for line in lines if line]

    def reset(self) -> None:
        self._tail, self._overrun = b"", False


def excerpt(frame: bytes, limit: int = 80) -> str:
    """Quote bytes from the wire for a message, with control characters escaped."""
    return repr(frame[:limit])[1:] + ("..." if len(frame) > limit else "")
