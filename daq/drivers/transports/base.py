"""What every transport offers."""

import os
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace


@dataclass(frozen=True, slots=True, kw_only=True)
class LineSettings:
    baudrate: int = 9600
    bytesize: int = 8
    parity: str = "N"
    stopbits: float = 1
    xonxoff: bool = False
    rtscts: bool = False
    dsrdtr: bool = False
    dtr: bool | None = None  # None leaves the pin as the system sets it.
    rts: bool | None = None

    def __str__(self) -> str:
        return f"{self.baudrate} {self.bytesize}{self.parity}{self.stopbits:g}"

    def for_device(self, path: str) -> "LineSettings":
        """A pseudo-terminal has no parity and no pins, and fails when asked for them."""
        if re.fullmatch(r"/dev/(pts/|ttys)\d+", os.path.realpath(path)):
            return replace(self, bytesize=8, parity="N", dtr=None, rts=None)
        return self


class LineSettingsRefused(OSError):
    def __init__(self, line: LineSettings) -> None:
        super().__init__(
            f"the port refuses the line settings {line}; try another adapter, "
            "or set the instrument to 8N1 at a usual baud rate"
        )


class Transport(ABC):
    """A byte pipe for one connection. Every failure is an `OSError`."""

    @abstractmethod
    async def open(self) -> None: ...

    @abstractmethod
    async def read(self) -> bytes:
        """Wait for at least one byte."""

    @abstractmethod
    async def write(self, data: bytes) -> None: ...

    @abstractmethod
    async def close(self) -> None:
        """Release the port. Never fails, and is harmless after a failed `open`."""
