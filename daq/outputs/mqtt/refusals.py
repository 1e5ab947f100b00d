"""What the broker would not take or give, kept for the status until it relents."""

import logging
import time

log = logging.getLogger(__name__)

RETRY_S = 1.0
_SHOWN_S = 15.0  # Whatever is still wanted is tried again, and so refused again, within this.
_MAX_NAMED = 4


class Refused(Exception):
    """The broker is there, and has said no."""


class TooLarge(Refused):
    """A smaller message might pass."""


class Refusals:
    """They outlast a connection, so that the status does not flicker with it."""

    def __init__(self) -> None:
        self._standing: dict[str, tuple[str, float]] = {}  # By subject: the problem, and when.

    def note(self, subject: str, refusal: Refused) -> None:
        self._expire()
        if subject not in self._standing:
            log.warning("%s. Measuring goes on", refusal)
        self._standing[subject] = str(refusal), time.monotonic()

    def clear(self, subject: str) -> None:
        self._standing.pop(subject, None)

    def problems(self) -> list[str]:
        self._expire()
        found = [problem for problem, _ in self._standing.values()]
        further = len(found) - _MAX_NAMED
        return [*found[:_MAX_NAMED], f"and {further} more topics"] if further > 0 else found

    def _expire(self) -> None:
        earliest = time.monotonic() - _SHOWN_S
        self._standing = {key: each for key, each in self._standing.items() if each[1] > earliest}
