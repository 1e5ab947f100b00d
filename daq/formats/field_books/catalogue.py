"""The makers' field-book formats, each known by its content."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from daq.formats.field_books.landxml import (
    is_landxml,
    landxml_coordinates,
    landxml_has_pointings,
    landxml_pointings,
)
from daq.formats.field_books.m5 import is_m5, m5_coordinates, m5_has_pointings, m5_pointings
from daq.formats.field_books.sdr import is_sdr, sdr_coordinates, sdr_has_pointings, sdr_pointings
from daq.formats.gsi.blocks import gsi_coordinates, is_gsi
from daq.formats.gsi.pointings import gsi_has_pointings, gsi_pointings
from daq.formats.rows import ControlPoint, Pointing
from daq.formats.source import ReadOptions, Source
from daq.formats.unread import refuse_unread_format

Warnings: TypeAlias = list[str]


class PointingsReader(Protocol):
    """The control, if there is any, helps to tell one set-up from the next."""

    def __call__(
        self,
        source: Source,
        options: ReadOptions,
        warnings: Warnings,
        control: Sequence[ControlPoint] = (),
    ) -> list[Pointing]: ...


@dataclass(frozen=True, slots=True)
class FieldBookFormat:
    """A format's readers. They add to the warnings, and refuse a file with none of their rows."""

    recognises: Callable[[Source], bool]
    has_pointings: Callable[[Source, ReadOptions], bool]
    pointings: PointingsReader
    # Each point comes with its line. x is east and y is north.
    coordinates: Callable[[Source, ReadOptions, Warnings], list[tuple[int, ControlPoint]]]


_FORMATS = (  # GSI comes last, since it also goes by the file's suffix.
    FieldBookFormat(is_landxml, landxml_has_pointings, landxml_pointings, landxml_coordinates),
    FieldBookFormat(is_m5, m5_has_pointings, m5_pointings, m5_coordinates),
    FieldBookFormat(is_sdr, sdr_has_pointings, sdr_pointings, sdr_coordinates),
    FieldBookFormat(is_gsi, gsi_has_pointings, gsi_pointings, gsi_coordinates),
)


def field_book_format(source: Source) -> FieldBookFormat | None:
    """The file's format, or None for a plain table. A known but unread format is refused."""
    refuse_unread_format(source)
    return next((each for each in _FORMATS if each.recognises(source)), None)
