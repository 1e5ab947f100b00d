"""How the mathematics declines to give a number."""

from collections.abc import Iterable


class Refusal(ValueError):
    """The data cannot give the result. The message names the cause and what to measure."""


class Ambiguous(Refusal):
    """The data fit well, but in more than one way."""


def listed(names: Iterable[str], most: int = 6) -> str:
    """Names for a message, cut short when there are many."""
    every = list(names)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more
