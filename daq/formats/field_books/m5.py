"""Trimble and Zeiss M5 files, after appendix B of the Trimble M3 user guide.

Bars cut a line into the format's name, an address, an information block of 27 characters, three
values with their types and units, and an error flag.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from daq.formats.field_books.values import (
    DIGITAL_LEVEL_REFUSAL,
    MAX_LINES,
    RecordError,
    foot_mm,
    number,
    packed_degrees_rad,
    point_name,
    without_restatements,
    zenith_from_horizon_rad,
)
from daq.formats.progress import counted
from daq.formats.rows import ControlPoint, Pointing
from daq.formats.setups import (
    Setup,
    Shot,
    Start,
    checked_shot,
    named_pointings,
    turned,
    with_instrument_height,
    with_rise,
)
from daq.formats.signatures import M5_LINE_START
from daq.formats.source import ReadOptions, Source, quoted
from daq.protocols.angles import RAD_PER_UNIT
from daq.protocols.doubts import COMPENSATOR_OFF

_DIRECTION = re.compile(r"\|\s*Hz\s")
_GOVERNS_WHAT_FOLLOWS = re.compile(r"\|\s*(?:ih|th|Om) |STAT|\|PI[^|]* S ")
_VALUE = re.compile(r"(\w\w|\w\b)\s*(\S*?[0-9.]|\S+)\s*([^\s0-9.]*)")
_ANGLE_UNITS = {"gon": "gon", "grd": "gon", "grad": "gon", "deg": "deg", "mil": "mil"}
_STAFF_READINGS = ("R", "Rb", "Rf", "Rz")
_STATIONING = ("KN STAT", "UN STAT")  # On a known point, and by resection.
_STATION_CODE = "S"
_DESIGN_CODES = ("!", "%")  # What was to be set out, not what was measured.
_INFO_WIDTH, _CODE_WIDTH, _NAME_WIDTH = 27, 5, 12
_CODE_COLUMN, _NAME_COLUMN, _AXES = "21", "22", "05"  # Types of the header's values.
_X_IS_EAST = "2"
_EAST, _NORTH, _HEIGHT = ("E", "E_"), ("N", "N_"), ("Z", "Z_")


@dataclass(frozen=True, slots=True)
class _Record:
    line: int
    is_point: bool
    info: str
    values: dict[str, tuple[str, str]]  # The text and the unit, by type.
    header: dict[str, str]  # The numbered settings that were in force.
    foot_mm: float

    def has(self, *types: str) -> bool:
        return any(each in self.values for each in types)

    def length_mm(self, *types: str) -> float | None:
        """The value of the first of these types that the record has."""
        for kind in filter(self.has, types):
            text, unit = self.values[kind]
            if unit.lower() not in ("m", "ft"):
                raise RecordError(f"{kind} has the unit {quoted(unit)}, which is not m or ft")
            return number(text, kind) * (1000 if unit.lower() == "m" else self.foot_mm)
        return None

    def angle_rad(self, kind: str) -> float | None:
        if kind not in self.values:
            return None
        text, unit = self.values[kind]
        if unit.upper() == "DMS":
            return packed_degrees_rad(text, kind)
        if unit.lower() not in _ANGLE_UNITS:
            raise RecordError(f"{kind} has the unit {quoted(unit)}, not gon, DEG, DMS or mil")
        return number(text, kind) * RAD_PER_UNIT[_ANGLE_UNITS[unit.lower()]]

    def code_and_name(self) -> tuple[str, str]:
        """By the header's marking; without one, by the M3's usual one if the text suits it."""
        if _NAME_COLUMN in self.header or len(self.info.rstrip()) == _INFO_WIDTH:
            code_at = int(number(self.header.get(_CODE_COLUMN, "11"), "the code's column")) - 1
            name_at = int(number(self.header.get(_NAME_COLUMN, "16"), "the name's column")) - 1
            code = self.info[code_at : code_at + _CODE_WIDTH].strip()
            return code, point_name(self.info[name_at : name_at + _NAME_WIDTH])
        words = self.info.split()
        if len(words) <= 1:
            return "", point_name(self.info)
        letters = [word for word in words if len(word) == 1 and word.isupper()]
        if len(words) != 2 or len(letters) != 1:
            raise RecordError(f"no header says which part of {quoted(self.info)} names the point")
        words.remove(letters[0])
        return letters[0], point_name(words[0])


@dataclass(slots=True)
class _Book:
    """The set-ups read so far, and what is in force at the line being read."""

    source: Source
    warnings: list[str]
    setups: list[Setup] = field(default_factory=lambda: [Setup(None, 1)])
    awaits_station: bool = False  # A stationing program names its station after its shots.
    stationing_shots: int = 0  # How many of the last set-up's shots that program took.
    instrument_height_mm: float = 0.0
    target_height_mm: float = 0.0
    compensator_off: bool = False

    def warn(self, record: _Record, remark: str) -> None:
        self.warnings.append(f"{self.source.at(record.line)}: {remark}")


def m5_has_pointings(source: Source, options: ReadOptions) -> bool:
    return _DIRECTION.search(source.text(options.encoding, [])) is not None


def m5_pointings(
    source: Source, options: ReadOptions, warnings: list[str], control: Sequence[ControlPoint] = ()
) -> list[Pointing]:
    book = _Book(source, warnings)
    for record in _records(source, options, warnings):
        try:
            _take_settings(book, record)
            if record.is_point:
                _take_point(book, record)
        except RecordError as error:
            if not (record.is_point and record.has("Hz")) or record.has("ih", "th"):
                raise source.error(f"{error}; repair the line", record.line) from None
            book.warn(record, f"skipped: {error}")
    control_names = {point.name for point in control}
    pointings = named_pointings(source, book.setups, warnings, control_names=control_names)
    if not pointings:
        cause = f" ({warnings[-1]})" if warnings else ""
        raise source.error(f"holds no M5 records with a point's angles, Hz and V1{cause}")
    return pointings


def m5_coordinates(
    source: Source, options: ReadOptions, warnings: list[str]
) -> list[tuple[int, ControlPoint]]:
    points = []
    axes_assumed = False
    for record in _records(source, options, warnings):
        if not (record.is_point and record.has("X", "Y", *_EAST, *_NORTH)):
            continue
        east, north = ("X", "Y") if record.header.get(_AXES) == _X_IS_EAST else ("Y", "X")
        axes_assumed |= record.has("X", "Y") and _AXES not in record.header
        try:
            east_mm, north_mm = record.length_mm(east, *_EAST), record.length_mm(north, *_NORTH)
            place_mm = (east_mm, north_mm, record.length_mm(*_HEIGHT))
            points.append((record.line, ControlPoint(record.code_and_name()[1], place_mm)))
        except RecordError as error:
            warnings.append(f"{source.at(record.line)}: skipped: {error}")
    if not points:
        raise source.error("holds no M5 records with coordinates (Y and X, or E and N)")
    if axes_assumed:
        warnings.insert(0, f"{source.name}: no header names its axes; Y is taken as east")
    return without_restatements(points)


def _records(source: Source, options: ReadOptions, warnings: list[str]) -> Iterator[_Record]:
    source.check_lines(MAX_LINES)
    header: dict[str, str] = {}
    feet_mm = foot_mm(options)
    with source.open_text(options.encoding, warnings) as lines:
        for line, raw in enumerate(counted(lines, "reading"), 1):
            text = raw.replace("\u00a0", " ").strip(" \t\n\x02\x03\x1a\ufeff")
            if not text or text.startswith(("END", "!", "#")):
                continue
            try:
                kind, info, values = _split(text)
            except RecordError as error:
                if _GOVERNS_WHAT_FOLLOWS.search(text):
                    cause = "repair the line: the pointings after it depend on it"
                    raise source.error(f"{error}; {cause}", line) from None
                warnings.append(f"{source.at(line)}: skipped: {error}")
                continue
            if any(each in values for each in _STAFF_READINGS):
                raise source.error(DIGITAL_LEVEL_REFUSAL, line)
            header = header | {key: value for key, (value, _) in values.items() if key.isdigit()}
            yield _Record(line, kind.startswith("PI"), info, values, header, feet_mm)


def _split(text: str) -> tuple[str, str, dict[str, tuple[str, str]]]:
    """The type of the information block, its text, and the values."""
    blocks = text.split("|")
    if not M5_LINE_START.match(text) or len(blocks) != 7:
        raise RecordError("it is no whole M5 line")
    if blocks[6].strip() == "e":
        raise RecordError("the instrument flagged it as an error")
    if blocks[6].strip():
        raise RecordError(f"it ends in {quoted(blocks[6])}")
    values = {}
    for block in filter(None, map(str.strip, blocks[3:6])):
        found = _VALUE.fullmatch(block)
        kind, *value = found.groups() if found else (block[:2].strip(), block[2:].strip(), "")
        values[kind] = (value[0], value[1])
    return blocks[2][:3], blocks[2][4:], values


def _take_settings(book: _Book, record: _Record) -> None:
    title = "" if record.is_point else record.info.strip()
    if title in _STATIONING:
        book.setups.append(Setup(None, record.line))
        book.awaits_station, book.stationing_shots = True, 0
    elif title in ("COM-ON", "COM-OFF"):
        book.compensator_off = title == "COM-OFF"
    elif title == "POLAR":
        book.awaits_station = False
    if (height_mm := record.length_mm("th")) is not None:
        book.target_height_mm = height_mm
    if record.has("m") and number(record.values["m"][0], "the scale") != 1:
        scale = quoted(record.values["m"][0])
        book.warn(record, f"the scale is set to {scale}; distances are taken as recorded")

    # The stationing shots were taken before the height was asked for and the circle oriented.
    setup = book.setups[-1]
    just_stationed = len(setup.shots) == book.stationing_shots
    if (height_mm := record.length_mm("ih")) is not None:
        book.instrument_height_mm = height_mm
        if just_stationed:
            setup.shots = [with_instrument_height(shot, height_mm) for shot in setup.shots]
    if (turn_rad := record.angle_rad("Om")) is not None:
        if just_stationed:
            setup.shots = [turned(shot, turn_rad) for shot in setup.shots]
        else:
            book.setups.append(Setup(setup.mark, record.line, Start.RESTATED))
            book.stationing_shots = 0


def _take_point(book: _Book, record: _Record) -> None:
    is_sight = record.has("Hz", "V1", "V2", "V3", "V4")
    if not is_sight and _STATION_CODE not in record.info:
        return
    code, name = record.code_and_name()
    setup = book.setups[-1]
    if is_sight and code not in _DESIGN_CODES:
        setup.shots.append(_shot(book, record, name))
        book.stationing_shots += book.awaits_station
    elif code == _STATION_CODE and book.awaits_station:
        setup.mark, book.awaits_station = name, False
    elif code == _STATION_CODE and _is_new_station(setup, record, name):
        book.setups.append(Setup(name, record.line, Start.RESTATED))
        book.stationing_shots = 0


def _is_new_station(setup: Setup, record: _Record, name: str) -> bool:
    """Not a height for the present one, nor the place of a target that has the code S."""
    last = setup.shots[-1] if setup.shots else None
    if last and (last.line, last.pointing.target) == (record.line - 1, name):
        return False
    return not (record.values and set(record.values) <= set(_HEIGHT))


def _shot(book: _Book, record: _Record, target: str) -> Shot:
    if record.has("V2", "V4"):
        raise book.source.error(
            "its vertical angle is of the kind V2 or V4, which is not read; "
            "set the instrument to zenith angles (V1) and export again",
            record.line,
        )
    zenith_rad, slope_mm = record.angle_rad("V1"), record.length_mm("SD", "D")
    if (height_angle_rad := record.angle_rad("V3")) is not None:
        zenith_rad = zenith_from_horizon_rad(height_angle_rad)
    pointing = Pointing(
        "",
        target,
        record.angle_rad("Hz"),
        zenith_rad,
        slope_mm,
        instrument_height_mm=book.instrument_height_mm,
        target_height_mm=book.target_height_mm,
        warnings=(COMPENSATOR_OFF,) if book.compensator_off else (),
        horizontal_distance_mm=record.length_mm("HD"),
    )
    pointing = with_rise(pointing, record.length_mm("h"))
    if pointing.zenith_rad is None and record.has("h", "Z"):
        book.warn(record, "its height is left out; record SD, Hz and V1 in place of HD, Hz and h")
    return checked_shot(book.source, record.line, pointing)
