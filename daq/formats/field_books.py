"""The makers' field-book formats, each known by its content."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from daq.formats.gsi_blocks import gsi_coordinates, is_gsi
from daq.formats.gsi_pointings import gsi_pointings
from daq.formats.rows import ControlPoint, Pointing
from daq.formats.source import ReadOptions, Source
from daq.formats.unread import refuse_unread_format

Warnings: TypeAlias = list[str]


@dataclass(frozen=True, slots=True)
class FieldBookFormat:
    """A format's readers. They add to the warnings, and refuse a file with none of their rows."""

    recognises: Callable[[Source], bool]
    pointings: Callable[[Source, ReadOptions, Warnings], list[Pointing]]
    # Each point comes with its line. x is east and y is north.
    coordinates: Callable[[Source, ReadOptions, Warnings], list[tuple[int, ControlPoint]]]


_FORMATS = (
    FieldBookFormat(is_gsi, gsi_pointings, lambda *reading: [*gsi_coordinates(*reading).items()]),
)


def field_book_format(source: Source) -> FieldBookFormat | None:
    """The file's format, or None for a plain table. A known but unread format is refused."""
    refuse_unread_format(source)
    return next((each for each in _FORMATS if each.recognises(source)), None)
