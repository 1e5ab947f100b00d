"""The pointings of a GSI file, each under the station that was marked before it."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from daq.formats.gsi_blocks import STATION_XYZ, TARGET_XYZ, Block, read_blocks
from daq.formats.rows import Pointing
from daq.formats.source import ReadOptions, Source, quoted
from daq.protocols.angles import checked_slope
from daq.protocols.framing import ProtocolError
from daq.protocols.gsi import CODE_BLOCK, HORIZONTAL_DISTANCE, HZ, POINT_ID, SLOPE, ZENITH

_STATION_CODES = frozenset(("2", "21", "ST", "STA", "STN", "STAT", "STATION"))
_TARGET_HEIGHT_CODE = "3"
_FIRST_FIELD, _SECOND_FIELD, _THIRD_FIELD = 42, 43, 44
_TARGET_HEIGHT, _INSTRUMENT_HEIGHT = 87, 88


@dataclass(frozen=True, slots=True)
class _Habits:
    """How one file marks its stations, which shows only in the file as a whole."""

    station_codes: frozenset[str]
    position_in_every_pointing: bool
    point_names: frozenset[str]


@dataclass(slots=True)
class _Setup:
    """What is in force at a line of the file."""

    habits: _Habits
    warnings: list[str]
    mark: str | None = None
    station: str | None = None  # Named at the first pointing, since a set-up may have none.
    position: tuple[float | None, ...] | None = None
    instrument_height_mm: float = 0.0
    target_height_mm: float = 0.0
    occupations: Counter[str] = field(default_factory=Counter)

    def begin(self, mark: str | None, height_mm: float | None) -> None:
        repeated = mark is not None and mark == self.mark
        if not repeated or height_mm not in (None, self.instrument_height_mm):
            self.mark, self.station, self.position = mark, None, None
            self.instrument_height_mm = height_mm or 0.0

    def station_at(self, block: Block) -> str:
        if self.station is None:
            mark = self.mark or self._unused(lambda number: f"S{number}", 1)
            self.station = mark
            if self.mark is None:
                self.warnings.append(block.note(f"no station is named, so it is called {mark}"))
            elif self.occupations[mark]:  # The circle's zero is another, and so are the unknowns.
                self.station = self._unused(lambda n: f"{mark}/{n}", self.occupations[mark] + 1)
                self.warnings.append(block.note(f"a new set-up on {mark} is called {self.station}"))
            self.occupations.update({mark, self.station})
        return self.station

    def _unused(self, name_of: Callable[[int], str], number: int) -> str:
        while name_of(number) in self.habits.point_names or name_of(number) in self.occupations:
            number += 1
        return name_of(number)


def gsi_pointings(source: Source, options: ReadOptions, warnings: list[str]) -> list[Pointing]:
    setup = _Setup(_habits(source, options, warnings), warnings)
    pointings = []
    for block in read_blocks(source, options, warnings):
        if CODE_BLOCK in block.words:
            _take_code_block(setup, block)
        elif _marks_station(block, setup.habits):
            setup.begin(block.text(POINT_ID), block.length_mm(_INSTRUMENT_HEIGHT))
            setup.position = _position(block)
            _take_heights(setup, block)
        elif pointing := _pointing(setup, block):
            pointings.append(pointing)
    if not pointings:
        raise source.error("holds no GSI blocks with angles (words 21 and 22)")
    return pointings


def has_pointings(source: Source, options: ReadOptions) -> bool:
    return any(block.has(HZ) and block.has(ZENITH) for block in read_blocks(source, options, []))


def _habits(source: Source, options: ReadOptions, warnings: list[str]) -> _Habits:
    names: set[str | None] = set()
    positioned: Counter[bool] = Counter()
    opening_code = None
    marked = False
    for block in read_blocks(source, options, []):
        names.update((block.text(POINT_ID), block.text(_FIRST_FIELD)))
        marked = marked or block.has(*STATION_XYZ) or _code(block) in _STATION_CODES
        if block.has(HZ) and block.has(ZENITH):
            positioned[block.has(*STATION_XYZ)] += 1
        elif not positioned and block.has(_FIRST_FIELD) and _code(block) != _TARGET_HEIGHT_CODE:
            opening_code = _code(block)
    codes = _STATION_CODES
    if opening_code and not marked:
        codes = frozenset((opening_code,))
        warnings.append(f"{source.name}: took the code {quoted(opening_code)} to mark a station")
    return _Habits(codes, not positioned[False], frozenset(filter(None, names)))


def _code(block: Block) -> str:
    return (block.text(CODE_BLOCK) or "").upper()


def _take_code_block(setup: _Setup, block: Block) -> None:
    if _code(block) in setup.habits.station_codes and block.has(_FIRST_FIELD):
        setup.begin(block.text(_FIRST_FIELD), _typed_height_mm(block, _SECOND_FIELD))
        target_height_mm = _typed_height_mm(block, _THIRD_FIELD)
    elif _code(block) == _TARGET_HEIGHT_CODE and block.has(_FIRST_FIELD):
        target_height_mm = _typed_height_mm(block, _FIRST_FIELD)
    else:
        setup.warnings.append(block.note(f"skipped the code block {quoted(_code(block))}"))
        return
    if target_height_mm is not None:
        setup.target_height_mm = target_height_mm


def _typed_height_mm(block: Block, index: int) -> float | None:
    """A code block's fields are text: metres if typed with a decimal point, else millimetres."""
    if not block.has(index) or block.words[index].info[-1] != ".":
        return block.length_mm(index)
    word = block.words[index]
    if not word.text.replace(".", "", 1).isdecimal():
        raise block.error(f"word {index} should hold a height, not {quoted(word.text)}")
    return float(word.sign + word.text + ("e3" if "." in word.text else ""))


def _marks_station(block: Block, habits: _Habits) -> bool:
    if block.has(*STATION_XYZ):
        return not (habits.position_in_every_pointing and block.has(HZ) and block.has(ZENITH))
    has_readings = block.has(HZ, ZENITH, SLOPE, *TARGET_XYZ)
    return block.has(POINT_ID) and block.has(_INSTRUMENT_HEIGHT) and not has_readings


def _position(block: Block) -> tuple[float | None, ...] | None:
    return tuple(map(block.length_mm, STATION_XYZ)) if block.has(*STATION_XYZ) else None


def _take_heights(setup: _Setup, block: Block) -> None:
    if (height_mm := block.length_mm(_INSTRUMENT_HEIGHT)) is not None:
        setup.instrument_height_mm = height_mm
    if (height_mm := block.length_mm(_TARGET_HEIGHT)) is not None:
        setup.target_height_mm = height_mm


def _pointing(setup: _Setup, block: Block) -> Pointing | None:
    if position := _position(block):
        if setup.position not in (None, position):
            setup.begin(None, None)
        setup.position = position
    _take_heights(setup, block)
    target, hz, zenith = block.text(POINT_ID), block.angle_rad(HZ), block.angle_rad(ZENITH)
    if target is None or (hz is None and not zenith) or hz == zenith == 0 or target == setup.mark:
        what = "coordinates only" if block.has(*TARGET_XYZ) else "no angles to a named target"
        setup.warnings.append(block.note(f"skipped, as it holds {what}"))
        return None
    if abs(hz or 0) > math.tau + 1e-6 or not 0 <= (zenith or 0) <= math.tau + 1e-6:
        raise block.error("an angle is off the circle; set the instrument to zenith angles")
    return Pointing(
        setup.station_at(block),
        target,
        hz,
        zenith,
        _slope_mm(block, zenith),
        instrument_height_mm=setup.instrument_height_mm,
        target_height_mm=setup.target_height_mm,
    )


def _slope_mm(block: Block, zenith_rad: float | None) -> float | None:
    slope_mm = block.length_mm(SLOPE)
    if slope_mm is None and zenith_rad and (level_mm := block.length_mm(HORIZONTAL_DISTANCE)):
        slope_mm = level_mm / abs(math.sin(zenith_rad))
    try:
        return checked_slope(slope_mm or 0.0)
    except ProtocolError as error:
        raise block.error(str(error)) from None
