"""The lines of a GSI file as blocks of words, and the coordinates among them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from daq.errors import DaqError
from daq.formats.field_books.values import DIGITAL_LEVEL_REFUSAL, MAX_LINES
from daq.formats.progress import counted
from daq.formats.quantities import Kind, unit_named
from daq.formats.rows import ControlPoint
from daq.formats.source import ReadOptions, Source
from daq.protocols.angles import Foot
from daq.protocols.framing import ProtocolError
from daq.protocols.gsi import CODE_BLOCK, POINT_ID, Word, decode_block

TARGET_XYZ = (81, 82, 83)
STATION_XYZ = (84, 85, 86)

_STATION_WORD = re.compile(
    r"^\*?41[0-9.]{4}[+-]"  # A code block,
    r"|(?:^|[ *])8[456]\.[0-9.]{3}[+-]"  # a station's coordinates,
    r"|^(?!.* 2[12]\.).* 88\.[0-9.]{3}[+-]"  # or an instrument height without angles.
)
_STAFF_READINGS = range(330, 337)


@dataclass(frozen=True, slots=True)
class Block:
    source: Source
    line: int
    words: dict[int, Word]
    foot: Foot

    def has(self, *indices: int) -> bool:
        """Whether any of these words has a value."""
        for index in indices:  # noqa: SIM110 (asked 30 times a block, and `any` takes twice as long)
            if index in self.words and not self.words[index].missing:
                return True
        return False

    def text(self, index: int) -> str | None:
        return self.words[index].text if index in self.words else None

    def angle_rad(self, index: int) -> float | None:
        try:
            return self.words[index].angle_rad() if self.has(index) else None
        except ProtocolError as error:
            raise self.error(str(error)) from None

    def length_mm(self, index: int) -> float | None:
        try:
            return self.words[index].length_mm(self.foot) if self.has(index) else None
        except ProtocolError as error:
            raise self.error(str(error)) from None

    def with_unit(self, index: int, unit: str) -> Self:
        word = replace(self.words[index], info=self.words[index].info[:-1] + unit)
        return replace(self, words=self.words | {index: word})

    def error(self, cause: str) -> DaqError:
        return self.source.error(cause, self.line)

    def note(self, remark: str) -> str:
        return f"{self.source.at(self.line)}: {remark}"


def read_blocks(source: Source, options: ReadOptions, warnings: list[str]) -> Iterator[Block]:
    """The blocks that can be decoded. The length unit `usft` says which foot the file means."""
    source.check_lines(MAX_LINES)
    foot: Foot = "international"
    if unit_named(Kind.LENGTH, options.length_unit).symbol == "usft":
        foot = "us"
    with source.open_text(options.encoding, warnings) as lines:
        for line, text in enumerate(counted(lines, "reading"), 1):
            if words := _words(source, line, text.strip(" \t\n\x02\x03\x1a"), warnings):
                yield Block(source, line, words, foot)


def gsi_coordinates(
    source: Source, options: ReadOptions, warnings: list[str]
) -> list[tuple[int, ControlPoint]]:
    """Targets' and stations' coordinates, each with its line: x east, y north, z height."""
    points = []
    for block in read_blocks(source, options, warnings):
        name = block.text(POINT_ID)
        indices = TARGET_XYZ if block.has(*TARGET_XYZ, 21, 22) else STATION_XYZ
        if name is None or not block.has(*indices):
            warnings.append(block.note("skipped, as it has no named coordinates"))
            continue
        x, y, z = map(block.length_mm, indices)
        points.append((block.line, ControlPoint(name, (x, y, z))))
    if not points:
        raise source.error("holds no GSI blocks with coordinates (words 81 to 86)")
    return points


def _words(source: Source, line: int, text: str, warnings: list[str]) -> dict[int, Word]:
    if not text:
        return {}
    try:
        words = decode_block(text.encode())
    except ProtocolError as error:
        if _STATION_WORD.search(text) and not text.startswith(("!", "#")):
            cause = "it may start a station, so skipping it could misplace the pointings after it"
            raise source.error(f"{error}; repair the line: {cause}", line) from None
        warnings.append(f"{source.at(line)}: skipped: {error}")
        return {}
    is_level_method = CODE_BLOCK in words and words[CODE_BLOCK].data.startswith("?.")
    if is_level_method or not words.keys().isdisjoint(_STAFF_READINGS):
        raise source.error(DIGITAL_LEVEL_REFUSAL, line)
    return words
