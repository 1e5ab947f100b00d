"""Calls to a share, any of which may never return."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")

FIRST_PATIENCE_S = 5.0
_MAX_STUCK_CALLS = 8


class NoAnswer(Exception):
    """The call was given up. It may still take effect, so each must be harmless when late."""


class Share:
    """Each call has a daemon thread to itself: a pool's stuck thread would prevent the exit."""

    def __init__(self) -> None:
        self._stuck: list[threading.Thread] = []
        self._asked_at: float | None = None

    @property
    def silent_s(self) -> float:
        """How long an answer has been awaited."""
        return 0.0 if self._asked_at is None else time.monotonic() - self._asked_at

    async def call(self, action: Callable[[], T]) -> T:
        outcome: Future[T] = Future()
        outcome.set_running_or_notify_cancel()
        thread = threading.Thread(target=_run, args=(action, outcome), name="share", daemon=True)
        self._asked_at = self._asked_at or time.monotonic()
        thread.start()
        try:
            async with asyncio.timeout(self._patience_s()):
                return await asyncio.wrap_future(outcome)
        except TimeoutError:
            if outcome.done():  # The share's own ETIMEDOUT, or an answer at the last moment.
                return outcome.result()
            self._stuck.append(thread)
            raise NoAnswer from None
        finally:
            if outcome.done():
                self._asked_at = None

    def _patience_s(self) -> float | None:
        """A stale handle may hang for ever while a fresh one works, but threads are not free."""
        self._stuck = [thread for thread in self._stuck if thread.is_alive()]
        stuck = len(self._stuck)
        return FIRST_PATIENCE_S * 2**stuck if stuck < _MAX_STUCK_CALLS else None


def _run(action: Callable[[], T], outcome: "Future[T]") -> None:
    try:
        outcome.set_result(action())
    except Exception as error:
        outcome.set_exception(error)
