"""The makers' field-book formats, each known by its content."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from daq.formats.rows import ControlPoint, Pointing
from daq.formats.signatures import is_gsi, is_landxml, is_m5, is_sdr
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

    has_pointings: Callable[[Source, ReadOptions], bool]
    pointings: PointingsReader
    # Each point comes with its line. x is east and y is north.
    coordinates: Callable[[Source, ReadOptions, Warnings], list[tuple[int, ControlPoint]]]


def field_book_format(source: Source) -> FieldBookFormat | None:
    """The file's format, or None for a plain table. A known but unread format is refused.

    Only the reader that is needed is imported: start-up counts.
    """
    refuse_unread_format(source)
    if is_landxml(source):
        from daq.formats.field_books import landxml

        return FieldBookFormat(
            landxml.landxml_has_pointings, landxml.landxml_pointings, landxml.landxml_coordinates
        )
    if is_m5(source):
        from daq.formats.field_books import m5

        return FieldBookFormat(m5.m5_has_pointings, m5.m5_pointings, m5.m5_coordinates)
    if is_sdr(source):
        from daq.formats.field_books import sdr

        return FieldBookFormat(sdr.sdr_has_pointings, sdr.sdr_pointings, sdr.sdr_coordinates)
    if is_gsi(source):  # Last, since it also goes by the file's suffix.
        from daq.formats.gsi.blocks import gsi_coordinates
        from daq.formats.gsi.pointings import gsi_has_pointings, gsi_pointings

        return FieldBookFormat(gsi_has_pointings, gsi_pointings, gsi_coordinates)
    return None
