"""A running count of rows during long work, for a person at a terminal only."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

_ROWS_PER_UPDATE = 50_000

Row = TypeVar("Row")


def counted(rows: Iterable[Row], activity: str) -> Iterator[Row]:
    """Pass the rows on, counting them on one line of standard error that is wiped at the end."""
    return _counting(rows, activity) if sys.stderr.isatty() else iter(rows)


def _counting(rows: Iterable[Row], activity: str) -> Iterator[Row]:
    shown = ""
    try:
        for count, row in enumerate(rows, 1):
            if count % _ROWS_PER_UPDATE == 0:
                shown = f"{activity}: {count:,} rows"
                print(shown, end="\r", file=sys.stderr, flush=True)
            yield row
    finally:
        if shown:
            print(" " * len(shown), end="\r", file=sys.stderr, flush=True)
