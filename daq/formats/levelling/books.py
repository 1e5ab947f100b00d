"""The files of digital levels: Leica's GSI and the DiNi's M5."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from daq.formats.field_books.values import MAX_LINES
from daq.formats.levelling.recounting import with_recounts_marked
from daq.formats.levelling.rows import StaffReading
from daq.formats.quantities import Kind, unit_named
from daq.formats.rows import Loaded
from daq.formats.signatures import is_m5
from daq.formats.source import ReadOptions, Source
from daq.formats.tables.table import summarised
from daq.protocols import dini, dna, gsi, staff
from daq.protocols.angles import Foot
from daq.protocols.framing import ProtocolError
from daq.protocols.staff import Boundary, StaffSight


@dataclass(frozen=True, slots=True)
class _Entry:
    content: StaffSight | Boundary | None
    point_id: str | None = None
    height_mm: float | None = None


@dataclass(slots=True)
class _Setup:
    sights: list[StaffSight] = field(default_factory=list)
    start: _Entry | None = None  # The benchmark, if a line begins here.
    begins_line: bool = False
    ended: bool = False


def read_level_book(source: Source, options: ReadOptions) -> Loaded[StaffReading]:
    """The set-ups are named L1, L2 and so on."""
    warnings: list[str] = []
    setups = [each for each in _setups(_entries(source, options, warnings)) if each.sights]
    if not setups:
        raise source.error("; ".join(["holds no staff readings", *warnings[:1]]))
    readings = with_recounts_marked(list(_readings(setups)))
    return Loaded(tuple(readings), summarised(warnings))


def _entries(source: Source, options: ReadOptions, warnings: list[str]) -> Iterator[_Entry]:
    source.check_lines(MAX_LINES)
    is_us = unit_named(Kind.LENGTH, options.length_unit).symbol == "usft"
    foot: Foot = "us" if is_us else "international"
    decoder = dini.Decoder(foot) if is_m5(source) else None
    with source.open_text(options.encoding, warnings) as lines:
        for line, raw in enumerate(lines, 1):
            text = raw.replace("\u00a0", " ").strip(" \t\n\x02\x03\x1a\ufeff")
            if not text or text.startswith(("END", "!", "#")):
                continue
            try:
                yield _m5_entry(text, decoder, foot) if decoder else _gsi_entry(text, foot)
            except ProtocolError as error:
                warnings.append(f"{source.at(line)}: skipped: {error}")


def _gsi_entry(text: str, foot: Foot) -> _Entry:
    words = gsi.decode_block(text.encode())
    name, height = words.get(gsi.POINT_ID), words.get(dna.HEIGHT)
    height_mm = height.length_mm(foot) if height and not height.missing else None
    return _Entry(dna.decode(words, foot), name.text if name else None, height_mm)


def _m5_entry(text: str, decoder: dini.Decoder, foot: Foot) -> _Entry:
    record = dini.split_record(text)
    return _Entry(decoder.decode(record), record.point_id, record.length_mm("Z", foot))


def _setups(entries: Iterator[_Entry]) -> list[_Setup]:
    setups = [_Setup(begins_line=True)]
    for entry in entries:
        setup, content = setups[-1], entry.content
        if content is Boundary.LINE:
            setups.append(_Setup(begins_line=True))
        elif isinstance(content, StaffSight):
            earlier = [(each.role, each.point_id) for each in setup.sights]
            goes_on = setup.ended and content.role in ("back", "fore")
            if goes_on or staff.begins_setup(content, earlier):
                setups.append(_Setup())
            setups[-1].sights.append(content)
        elif content and setup.sights:
            setup.ended |= staff.ends_setup(content, [each.role for each in setup.sights])
        elif content:
            setup.start = entry
    return setups


def _readings(setups: list[_Setup]) -> Iterator[StaffReading]:
    reused = _names_of_both_staffs(setups)
    turning_point = None
    for number, setup in enumerate(setups, 1):
        name = f"L{number}"
        backsight = (None if setup.begins_line else turning_point) or f"start of {name}"
        turning_point = None
        for count, sight in enumerate(setup.sights, 1):
            target = sight.point_id or f"sight {count} of {name}"
            is_unnamed = staff.is_placeholder(sight.point_id) or sight.point_id in reused
            if sight.role == "fore":
                target = turning_point = staff.turning_point(name) if is_unnamed else target
            elif sight.role == "back" and is_unnamed:
                target = backsight
            reading = StaffReading(
                name,
                target,
                sight.reading_mm,
                sight.distance_mm,
                curvature_corrected=None,
                role=sight.role,
                warnings=sight.warnings,
            )
            if setup.start and setup.start.point_id == sight.point_id and sight.role == "back":
                reading = replace(reading, start_height_mm=setup.start.height_mm)
            yield reading


def _names_of_both_staffs(setups: list[_Setup]) -> set[str | None]:
    """A name that one set-up gives to its backsight and its foresight only says "turning point"."""
    reused: set[str | None] = set()
    for setup in setups:
        backsights = {each.point_id for each in setup.sights if each.role == "back"}
        reused |= backsights & {each.point_id for each in setup.sights if each.role == "fore"}
    return reused
