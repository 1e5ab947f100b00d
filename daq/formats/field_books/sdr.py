"""Sokkia SDR33 and SDR2x files, which Nikon, Spectra and Trimble instruments write too.

A record has two digits for its type, two letters for its origin, and fields of fixed widths.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from daq.formats.field_books.values import (
    MAX_LINES,
    RecordError,
    foot_mm,
    number,
    point_name,
    without_restatements,
    zenith_from_horizon_rad,
)
from daq.formats.progress import counted
from daq.formats.rows import ControlPoint, Pointing
from daq.formats.setups import Setup, Shot, Start, checked_shot, named_pointings
from daq.formats.signatures import SDR_HEADER_START
from daq.formats.source import ReadOptions, Source, quoted
from daq.protocols.angles import FOOT_MM, RAD_PER_UNIT

_HEADER, _INSTRUMENT, _STATION, _TARGET_HEIGHT, _COLLIMATION = "00", "01", "02", "03", "04"
_BACKSIGHT, _COORDINATES, _OBSERVATION, _REDUCED, _SET, _NOTE = "07", "08", "09", "11", "12", "13"
_RAW_ORIGINS = ("F1", "F2", "MD")  # Face I, face II, and a mean of several distances.
_CORRECTED = "MC"

_OBSERVATION_START = re.compile(r"^\s*(?:09|11)[A-Z][A-Z0-9]", re.MULTILINE)
_RECORD_START = re.compile(r"[0-9]{2}[A-Z0-9 ]{2}")
_OPTIONS = re.compile(r"([1-4])([1-3])[0-9]{2}([0-9])([12])$")
_NIKON_HEADER = re.compile(r"00NMSDR[0-9]{2}V")
# A long model name pushes the option out of its column in Nikon's record.
_NIKON_VERTICAL_OPTION = re.compile(r"([12])(?: +0\.000){3}$")
_VERTICAL_OPTION_AT = 50
_ZENITH, _HORIZON = "1", "2"
_BAD_SET = "2"


@dataclass(frozen=True, slots=True)
class _Job:
    """What a header says of the records after it."""

    name_width: int
    number_width: int
    rad_per_unit: float
    mm_per_unit: float
    coordinate_order: str  # 1 is north first; 2 and 3 are east first.
    clockwise: bool
    by_nikon: bool


@dataclass(frozen=True, slots=True)
class _Record:
    line: int
    text: str
    job: _Job

    @property
    def kind(self) -> str:
        return self.text[:2]

    @property
    def origin(self) -> str:
        return self.text[2:4]

    def name(self, place: int) -> str:
        """The first or second of the names with which the fields begin."""
        start = 4 + place * self.job.name_width
        name = point_name(self.text[start : start + self.job.name_width])
        is_sdr2x_number = self.job.name_width == 4 and name.isdecimal()
        return str(int(name)) if is_sdr2x_number else name

    def numbers(self, names: int, *meanings: str) -> list[float | None]:
        """The numbers that follow so many names. A blank field was not measured."""
        width = self.job.number_width
        first = 4 + names * self.job.name_width
        starts = range(first, first + width * len(meanings), width)
        texts = [self.text[start : start + width].strip() for start in starts]
        return [number(t, what) if t else None for t, what in zip(texts, meanings, strict=True)]

    def in_mm(self, value: float | None) -> float | None:
        return None if value is None else value * self.job.mm_per_unit

    def in_rad(self, value: float | None) -> float | None:
        return None if value is None else value * self.job.rad_per_unit


@dataclass(slots=True)
class _Book:
    """The set-ups read so far, and what is in force at the line being read."""

    source: Source
    warnings: list[str]
    setups: list[Setup] = field(default_factory=lambda: [Setup(None, 1)])
    vertical_option: str | None = None
    instrument_height_mm: float = 0.0
    target_height_mm: float = 0.0
    bad_set_remaining: float = 0

    def warn(self, record: _Record, remark: str) -> None:
        self.warnings.append(f"{self.source.at(record.line)}: {remark}")


def sdr_has_pointings(source: Source, options: ReadOptions) -> bool:
    return _OBSERVATION_START.search(source.text(options.encoding, [])) is not None


def sdr_pointings(
    source: Source, options: ReadOptions, warnings: list[str], control: Sequence[ControlPoint] = ()
) -> list[Pointing]:
    book = _Book(source, warnings)
    records = list(_records(source, options, warnings))
    raw_sights = {_ends(r) for r in records if r.kind == _OBSERVATION and r.origin in _RAW_ORIGINS}
    for record in records:
        is_sight = record.kind in (_OBSERVATION, _REDUCED)
        try:
            if is_sight:
                _take_sight(book, record, raw_sights)
            else:
                _take_setting(book, record)
        except RecordError as error:
            if not is_sight:
                cause = "repair the line: the pointings after it depend on it"
                raise source.error(f"{error}; {cause}", record.line) from None
            book.warn(record, f"skipped: {error}")
    control_names = {point.name for point in control}
    pointings = named_pointings(source, book.setups, warnings, control_names=control_names)
    if not pointings:
        cause = f" ({warnings[-1]})" if warnings else ""
        raise source.error(f"holds no SDR observations (records 09){cause}")
    if book.vertical_option is None and _mostly_steep(pointings):
        warnings.insert(
            0,
            f"{source.name}: no instrument record (01) says where vertical angles start; they are "
            "taken as zenith angles, although most sights are then steep",
        )
    return pointings


def sdr_coordinates(
    source: Source, options: ReadOptions, warnings: list[str]
) -> list[tuple[int, ControlPoint]]:
    points = []
    for record in _records(source, options, warnings):
        if record.kind not in (_STATION, _COORDINATES):
            continue
        if record.job.coordinate_order not in "123":
            raise source.error("its header gives no known order of coordinates", record.line)
        try:
            first, second, height = map(record.in_mm, record.numbers(1, *["a coordinate"] * 3))
            east, north = (second, first) if record.job.coordinate_order == "1" else (first, second)
            if (east, north, height) != (None, None, None):
                points.append((record.line, ControlPoint(record.name(0), (east, north, height))))
        except RecordError as error:
            warnings.append(f"{source.at(record.line)}: skipped: {error}")
    if not points:
        raise source.error("holds no SDR coordinates (records 02 and 08)")
    return without_restatements(points)


def _records(source: Source, options: ReadOptions, warnings: list[str]) -> Iterator[_Record]:
    source.check_lines(MAX_LINES)
    job = None
    with source.open_text(options.encoding, warnings) as lines:
        for line, raw in enumerate(counted(lines, "reading"), 1):
            text = raw.replace("\u00a0", " ").strip(" \t\n\x02\x1a\ufeff")
            # A checksum closes a transmission, behind an ETX that an editor may have dropped.
            if not text or text.startswith(("\x03", "DD")) or re.fullmatch("[0-9]{4,5}", text):
                continue
            if SDR_HEADER_START.match(text):
                job = _job(source, line, text, options)
            if job is None or not _RECORD_START.match(text):
                warnings.append(f"{source.at(line)}: skipped, as it is no record of an SDR job")
            elif not raw.endswith("\n") and _is_cut_short(text, job):
                warnings.append(f"{source.at(line)}: skipped, as the file ends within it")
            elif "\t" in text and not text.startswith(_NOTE):
                raise source.error("has tabs in place of blanks, so its columns are lost", line)
            else:
                if text.startswith("13DU") and text[4:5] in ("1", "2", "3"):
                    job = replace(job, mm_per_unit=_mm_per_unit(text[4], options))
                yield _Record(line, text, job)


def _job(source: Source, line: int, header: str, options: ReadOptions) -> _Job:
    found = _OPTIONS.search(header)
    if found is None:
        raise source.error("the header does not end in six known digits for its units", line)
    angle, length, coordinate_order, sense = found.groups()
    by_nikon = _NIKON_HEADER.match(header) is not None
    # To Sokkia and Trimble 4 means quadrant bearings, which are stored as degrees.
    angle_unit = {"1": "deg", "2": "gon", "3": "mil", "4": "mil" if by_nikon else "deg"}[angle]
    is_sdr33 = header[7:].lstrip().startswith("3")
    return _Job(
        name_width=16 if is_sdr33 else 4,
        number_width=16 if is_sdr33 else 10,
        rad_per_unit=RAD_PER_UNIT[angle_unit],
        mm_per_unit=_mm_per_unit(length, options),
        coordinate_order=coordinate_order,
        clockwise=sense == "1",
        by_nikon=by_nikon,
    )


def _mm_per_unit(option: str, options: ReadOptions) -> float:
    return {"1": 1000.0, "2": foot_mm(options), "3": FOOT_MM["us"]}[option]


def _is_cut_short(text: str, job: _Job) -> bool:
    """Whether an observation's or a point's last number has fewer decimals than the one before."""
    if text[:2] not in (_OBSERVATION, _COORDINATES):
        return False
    width = job.number_width
    last = 4 + job.name_width * (2 if text[:2] == _OBSERVATION else 1) + 2 * width
    before, final = text[last - width : last], text[last : last + width]
    decimals_before, decimals = (len(each.strip().partition(".")[2]) for each in (before, final))
    return len(text) < last + width and (not final or decimals < decimals_before)


def _ends(record: _Record) -> tuple[str, str]:
    """A sight's station and target as they are written."""
    middle = 4 + record.job.name_width
    return record.text[4:middle].strip(), record.text[middle : 2 * middle - 4].strip()


def _take_setting(book: _Book, record: _Record) -> None:
    mark = book.setups[-1].mark
    if record.kind == _HEADER:
        book.setups.append(Setup(None, record.line))
        book.instrument_height_mm = book.target_height_mm = 0.0
    elif record.kind == _INSTRUMENT:
        book.vertical_option = _vertical_option(record)
    elif record.kind == _STATION:
        _take_station(book, record)
    elif record.kind == _TARGET_HEIGHT:
        book.target_height_mm = record.in_mm(*record.numbers(0, "the target height")) or 0.0
    elif record.kind == _COLLIMATION and any(record.numbers(0, *["a collimation"] * 2)):
        book.warn(record, "its collimation corrections are not applied; they cancel in two faces")
    elif record.kind == _BACKSIGHT:
        _take_backsight(book, record)
    elif record.kind == _SET:
        book.setups.append(Setup(mark, record.line, Start.CONTINUED))
        book.bad_set_remaining = _bad_observations(record)
    elif record.kind == _NOTE and record.origin in _RAW_ORIGINS:
        book.warn(record, "skipped a resection shot that is recorded only as a note")


def _vertical_option(record: _Record) -> str | None:
    found = _NIKON_VERTICAL_OPTION.search(record.text) if record.job.by_nikon else None
    option = found[1] if found else record.text[_VERTICAL_OPTION_AT : _VERTICAL_OPTION_AT + 1]
    return option if option in (_ZENITH, _HORIZON) else None


def _take_station(book: _Book, record: _Record) -> None:
    *_, height = record.numbers(1, *["a coordinate"] * 3, "the instrument height")
    before, height_mm = book.setups[-1], record.in_mm(height) or 0.0
    setup = Setup(record.name(0), record.line, Start.CHANGED)
    if (setup.mark, height_mm) != (before.mark, book.instrument_height_mm):
        setup.start = Start.NEW
    book.setups.append(setup)
    book.instrument_height_mm, book.bad_set_remaining = height_mm, 0


def _take_backsight(book: _Book, record: _Record) -> None:
    """The circle may have been set anew. The record's reading may be computed, so is no shot."""
    bearing_rad, circle_rad = map(record.in_rad, record.numbers(2, "the azimuth", "the reading"))
    setup = book.setups[-1]
    if setup.shots:
        # Set collection (SC) writes this record after the set that it orients.
        start = Start.CONTINUED if record.origin == "SC" else Start.RESTATED
        setup = Setup(setup.mark, record.line, start)
        book.setups.append(setup)
    if bearing_rad is not None and circle_rad is not None:
        setup.orientation_rad = bearing_rad - circle_rad


def _bad_observations(record: _Record) -> float:
    """How many observations follow in a set that the surveyor rejected."""
    if record.job.name_width != 16 or record.text[26:27] != _BAD_SET:
        return 0
    count = record.text[20:23].strip()
    return int(count) if count.isdecimal() else math.inf


def _take_sight(book: _Book, record: _Record, raw_sights: set[tuple[str, str]]) -> None:
    is_observation = record.kind == _OBSERVATION
    is_raw = is_observation and record.origin in _RAW_ORIGINS
    if not is_raw and not (is_observation and record.origin == _CORRECTED and record.job.by_nikon):
        if _ends(record) in raw_sights:
            return  # The same sight once more, reduced.
        kind = quoted(record.text[:4])
        raise RecordError(f"{kind} is a reduced observation; export the raw ones (OBS view)")
    if book.bad_set_remaining:
        book.bad_set_remaining -= 1
        raise RecordError("its set is marked as bad")
    station = record.name(0)
    if station != book.setups[-1].mark:
        book.setups.append(Setup(station, record.line))
        book.instrument_height_mm = 0.0
        book.warn(record, f"{quoted(station)} has no station record, so no instrument height")
    book.setups[-1].shots.append(_shot(book, record))


def _shot(book: _Book, record: _Record) -> Shot:
    slope, vertical, horizontal = record.numbers(2, "the distance", "the angle", "the direction")
    zenith_rad, hz_rad = record.in_rad(vertical), record.in_rad(horizontal)
    if zenith_rad is None and hz_rad is None and not slope:
        raise RecordError("it holds no reading")
    if zenith_rad is not None and book.vertical_option == _HORIZON and abs(zenith_rad) <= math.tau:
        zenith_rad = zenith_from_horizon_rad(zenith_rad)
    if hz_rad and not record.job.clockwise:
        hz_rad = math.tau - hz_rad
    if hz_rad is not None and zenith_rad is None and record.origin == "F2":
        hz_rad = (hz_rad + math.pi) % math.tau  # A pointing shows its face by its zenith angle.
    pointing = Pointing(
        "",
        record.name(1),
        hz_rad,
        zenith_rad,
        record.in_mm(slope),
        instrument_height_mm=book.instrument_height_mm,
        target_height_mm=book.target_height_mm,
    )
    return checked_shot(book.source, record.line, pointing)


def _mostly_steep(pointings: Sequence[Pointing]) -> bool:
    zeniths_rad = [row.zenith_rad for row in pointings if row.zenith_rad is not None]
    steep = sum(abs(math.tan(zenith_rad)) < 1 for zenith_rad in zeniths_rad)
    return 2 * steep > len(zeniths_rad)
