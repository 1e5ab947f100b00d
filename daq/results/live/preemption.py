"""Slow work that gives way to urgent work within one thread, as a program does to an interrupt.

A second thread would not do: Python shares its interpreter evenly between threads, so the slow
work would hold up the urgent work at every call into numpy.
"""

import _thread
import contextlib
import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType

log = logging.getLogger(__name__)

_AFTER_IMPORT_S = 0.005


class Preemption:
    """Make it in the main thread. It takes over SIGINT, the one signal that Windows has too."""

    def __init__(self, urgent_work: Callable[[], None]) -> None:
        self._urgent_work = urgent_work
        self._allowed = self._wanted = False
        signal.signal(signal.SIGINT, self._interrupted)

    def request(self) -> None:
        """From any thread: run the urgent work now if slow work is running, or when some begins."""
        _thread.interrupt_main()

    @contextlib.contextmanager
    def allowed(self) -> Iterator[None]:
        """Urgent work may come between any two lines inside, and may itself allow the same."""
        self._serve()
        try:
            yield
        finally:
            self._allowed = False

    def _interrupted(self, _signal: int, frame: FrameType | None) -> None:
        self._wanted = True
        if self._allowed and _is_importing(frame):  # The urgent work may need that very module.
            threading.Timer(_AFTER_IMPORT_S, self.request).start()
        elif self._allowed:
            self._serve()

    def _serve(self) -> None:
        self._allowed = True
        while self._wanted:
            self._allowed = self._wanted = False
            try:
                self._urgent_work()
            except Exception:  # The slow work would take it for a fault of its own, and go on.
                log.exception("the worker cannot go on")
                os._exit(1)
            self._allowed = True


def _is_importing(frame: FrameType | None) -> bool:
    while frame and frame.f_code.co_name != "_find_and_load":
        frame = frame.f_back
    return frame is not None
