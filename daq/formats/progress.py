"""What long work is busy with. A command shows it to a person at a terminal."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

_ROWS_PER_UPDATE = 1000

Row = TypeVar("Row")

_stage = ""


def stage(activity: str, rows: int | None = None) -> None:
    """Name the work that begins, or say how many rows of it are done."""
    global _stage
    _stage = activity if rows is None else f"{activity}, {rows:,} rows"


def current_stage() -> str:
    return _stage


def counted(rows: Iterable[Row], activity: str) -> Iterator[Row]:
    """Pass the rows on, counting them."""
    rest = iter(rows)
    for batch, first in enumerate(rest):
        stage(activity, batch * _ROWS_PER_UPDATE)
        yield first
        yield from islice(rest, _ROWS_PER_UPDATE - 1)
    stage("")
