"""One line on the terminal that shows a slow command to be alive, and what it is busy with."""

import os
import stat
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, AnyStr, Generic, TextIO

from daq.formats import progress

_QUIET_S = 1.0  # A command that answers sooner shows nothing.
_REDRAW_S = 0.2


@contextmanager
def progress_line(command: str) -> Iterator[None]:
    """Standard error must be a terminal. The line is wiped before anything else is written."""
    stdout, stderr = sys.stdout, sys.stderr
    line = _Line(command, stderr)
    progress.stage("")
    sys.stderr = _Wiping(stderr, line)
    if not stat.S_ISREG(os.fstat(stdout.fileno()).st_mode):
        sys.stdout = _Wiping(stdout, line)
    drawer = threading.Thread(target=line.keep_drawn, name="progress", daemon=True)
    drawer.start()
    try:
        yield
    finally:
        line.ended.set()
        drawer.join()
        line.wipe()
        sys.stdout, sys.stderr = stdout, stderr


class _Line:
    def __init__(self, command: str, terminal: TextIO) -> None:
        self.lock = threading.RLock()
        self.ended = threading.Event()
        self.quiet_since: float | None = time.monotonic()  # None amid another's line of text.
        self._began = time.monotonic()
        self._command = command
        self._terminal = terminal
        self._width = 0

    def keep_drawn(self) -> None:
        while not self.ended.wait(_REDRAW_S):
            with self.lock, suppress(OSError):  # The work goes on if its terminal is closed.
                now, since = time.monotonic(), self.quiet_since
                if since is not None and now - since >= _QUIET_S and not self.ended.is_set():
                    activity = progress.current_stage() or "working"
                    self._draw(f"{self._command}: {activity} ({now - self._began:.0f} s)")

    def wipe(self) -> None:
        if self._width:
            with suppress(OSError):
                self._draw("")

    def _draw(self, text: str) -> None:
        """With blanks and a carriage return alone, which every terminal understands."""
        columns = os.get_terminal_size(self._terminal.fileno()).columns or 80
        text = text[: columns - 1]  # A line that wraps could not be wiped.
        self._terminal.write(text.ljust(self._width) + "\r")
        self._terminal.flush()
        self._width = len(text)


class _Wiping(Generic[AnyStr]):
    """A stream whose writes take the terminal over from the line."""

    def __init__(self, stream: IO[AnyStr], line: _Line) -> None:
        self._stream: IO[AnyStr] = stream
        self._line = line
        self._is_terminal = stream.isatty()

    def write(self, data: AnyStr) -> int:
        with self._line.lock:
            self._line.wipe()
            written = self._stream.write(data)
            if not self._is_terminal:  # A pipe, whose reader may now use the terminal: `less`.
                self._line.ended.set()
            elif data[-1:] in ("\n", b"\n"):
                self._stream.flush()
                self._line.quiet_since = time.monotonic()
            elif data:
                self._line.quiet_since = None
        return written

    def writelines(self, lines: Iterable[AnyStr]) -> None:
        for data in lines:
            self.write(data)

    def __getattr__(self, name: str) -> object:
        found = getattr(self._stream, name)
        return _Wiping(found, self._line) if name == "buffer" else found
