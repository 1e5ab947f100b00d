"""The pointings of a GSI file, each under the station that it was taken from."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from daq.formats.gsi.blocks import STATION_XYZ, TARGET_XYZ, Block, read_blocks
from daq.formats.gsi.resection import move_resection_shots
from daq.formats.gsi.sights import GsiSetup
from daq.formats.rows import ControlPoint, Pointing, Triple
from daq.formats.setups import Shot, Start, checked_shot, named_pointings
from daq.formats.source import ReadOptions, Source, quoted
from daq.protocols.doubts import COMPENSATOR_OFF
from daq.protocols.gsi import (
    CODE_BLOCK,
    HORIZONTAL_DISTANCE,
    HZ,
    POINT_ID,
    SLOPE,
    ZENITH,
)

_STATION_CODES = frozenset(("2", "21", "ST", "STA", "STN", "STAT", "STATION"))
_TARGET_HEIGHT_CODE = "3"
_FIRST_FIELD, _SECOND_FIELD, _THIRD_FIELD = 42, 43, 44
_HZ_DIFFERENCE = 25
_TARGET_HEIGHT, _INSTRUMENT_HEIGHT = 87, 88
_HEIGHTS = (_TARGET_HEIGHT, _INSTRUMENT_HEIGHT)
_LENGTHS = (SLOPE, HORIZONTAL_DISTANCE, *TARGET_XYZ, *STATION_XYZ, *_HEIGHTS)
_LENGTH_UNITS = "01678"
_INPUT_MODE_DIGIT, _COMPUTED = 2, "4"  # The word's fifth character, and its value.


@dataclass(frozen=True, slots=True)
class _Habits:
    """How one file is written, which shows only in the file as a whole."""

    station_codes: frozenset[str]
    position_in_every_pointing: bool
    block_before_every_pointing: bool
    point_names: frozenset[str]
    height_unit: str | None  # The unit digit of its other lengths, if they agree.


@dataclass(slots=True)
class _Book:
    """The set-ups read so far, and what is in force at the line being read."""

    habits: _Habits
    warnings: list[str]
    setups: list[GsiSetup] = field(default_factory=lambda: [GsiSetup(None, 1)])
    listed_mm: dict[str, Triple] = field(default_factory=dict)
    instrument_height_mm: float = 0.0
    target_height_mm: float = 0.0
    mended_words: set[int] = field(default_factory=set)

    def begin(self, block: Block, mark: str | None, height_mm: float | None) -> GsiSetup:
        before, position_mm = self.setups[-1], _coordinates_mm(block, STATION_XYZ)
        if (
            mark is None
            or mark != before.mark
            or height_mm not in (None, self.instrument_height_mm)
        ):
            start = Start.NEW
            self.instrument_height_mm = height_mm or 0.0
        elif before.position_mm and position_mm not in (None, before.position_mm):
            start = Start.CHANGED
        elif not before.shots:
            before.position_mm = position_mm or before.position_mm
            return before
        else:
            start = Start.CONTINUED if self.habits.block_before_every_pointing else Start.RESTATED
            position_mm = position_mm or before.position_mm
        height_mm = self.instrument_height_mm
        setup = GsiSetup(mark, block.line, start, position_mm, instrument_height_mm=height_mm)
        self.setups.append(setup)
        return setup


def gsi_pointings(
    source: Source, options: ReadOptions, warnings: list[str], control: Sequence[ControlPoint] = ()
) -> list[Pointing]:
    """`control` helps to tell whose shots stand before a station block."""
    file_remarks: list[str] = []
    book = _Book(_habits(source, options, file_remarks), warnings)
    for block in read_blocks(source, options, warnings):
        if CODE_BLOCK in block.words:
            _take_code_block(book, block)
        elif _marks_station(block, book.habits):
            _take_station_block(book, block)
        elif shot := _shot(book, block):
            book.setups[-1].shots.append(shot)
    control_mm = {point.name: point.xyz_mm for point in control}
    file_remarks += move_resection_shots(source, book.setups, book.listed_mm, control_mm)
    pointings = named_pointings(
        source, book.setups, warnings, other_names=book.habits.point_names, control_names=control_mm
    )
    if not pointings:
        raise source.error("holds no GSI blocks with angles (words 21 and 22)")
    warnings[:0] = file_remarks
    return pointings


def gsi_has_pointings(source: Source, options: ReadOptions) -> bool:
    return any(block.has(HZ) and block.has(ZENITH) for block in read_blocks(source, options, []))


def _habits(source: Source, options: ReadOptions, warnings: list[str]) -> _Habits:
    names: set[str | None] = set()
    positioned: Counter[bool] = Counter()
    units: defaultdict[int, set[str]] = defaultdict(set)
    opening_code = None
    station_blocks = 0
    for block in read_blocks(source, options, []):
        names.update((block.text(POINT_ID), block.text(_FIRST_FIELD)))
        station_blocks += block.has(*STATION_XYZ) or _code(block) in _STATION_CODES
        for index in filter(block.has, _LENGTHS):
            units[index].add(block.words[index].info[-1])
        if block.has(HZ) and block.has(ZENITH):
            positioned[block.has(*STATION_XYZ)] += 1
        elif not positioned and block.has(_FIRST_FIELD) and _code(block) != _TARGET_HEIGHT_CODE:
            opening_code = _code(block)
    codes = _STATION_CODES
    if opening_code and not station_blocks:
        codes = frozenset((opening_code,))
        warnings.append(f"{source.name}: took the code {quoted(opening_code)} to mark a station")
    return _Habits(
        station_codes=codes,
        position_in_every_pointing=not positioned[False],
        block_before_every_pointing=station_blocks >= positioned.total(),
        point_names=frozenset(filter(None, names)),
        height_unit=_height_unit(units),
    )


def _height_unit(units: defaultdict[int, set[str]]) -> str | None:
    """That of the other heights, else that of all lengths. Distances often have a digit more."""
    for indices in (_HEIGHTS, _LENGTHS):
        digits = {digit for index in indices for digit in units[index] if digit in _LENGTH_UNITS}
        if len(digits) == 1:
            return digits.pop()
    return None


def _code(block: Block) -> str:
    return (block.text(CODE_BLOCK) or "").upper()


def _take_code_block(book: _Book, block: Block) -> None:
    if _code(block) in book.habits.station_codes and block.has(_FIRST_FIELD):
        book.begin(block, block.text(_FIRST_FIELD), _typed_height_mm(book, block, _SECOND_FIELD))
        target_height_mm = _typed_height_mm(book, block, _THIRD_FIELD)
    elif _code(block) == _TARGET_HEIGHT_CODE and block.has(_FIRST_FIELD):
        target_height_mm = _typed_height_mm(book, block, _FIRST_FIELD)
    else:
        book.warnings.append(block.note(f"skipped the code block {quoted(_code(block))}"))
        return
    if target_height_mm is not None:
        book.target_height_mm = target_height_mm


def _take_station_block(book: _Book, block: Block) -> None:
    setup = book.begin(block, block.text(POINT_ID), _height_mm(book, block, _INSTRUMENT_HEIGHT))
    position = [block.words[index] for index in STATION_XYZ if block.has(index)]
    setup.has_station_block |= bool(position)
    setup.computed |= any(word.info[_INPUT_MODE_DIGIT] == _COMPUTED for word in position)
    if block.has(_HZ_DIFFERENCE):
        setup.turn_rad = block.angle_rad(_HZ_DIFFERENCE)
    _take_heights(book, block)


def _height_mm(book: _Book, block: Block, index: int) -> float | None:
    """Some instruments give a height the unit digit of their angles."""
    unit = book.habits.height_unit
    if not block.has(index) or block.words[index].info[-1] in _LENGTH_UNITS or unit is None:
        return block.length_mm(index)
    height_mm = block.with_unit(index, unit).length_mm(index)
    if index not in book.mended_words:
        book.mended_words.add(index)
        remark = (
            f"word {index} has the unit digit {block.words[index].info[-1]!r}, which is not of a "
            f"length; read in the unit of the file's other lengths, here as {height_mm:g} mm"
        )
        book.warnings.insert(0, block.note(remark))
    return height_mm


def _typed_height_mm(book: _Book, block: Block, index: int) -> float | None:
    """A code block's fields are text: metres if typed with a decimal point, else millimetres."""
    if not block.has(index) or block.words[index].info[-1] != ".":
        return _height_mm(book, block, index)
    word = block.words[index]
    if not word.text.replace(".", "", 1).isdecimal():
        raise block.error(f"word {index} should hold a height, not {quoted(word.text)}")
    return float(word.sign + word.text + ("e3" if "." in word.text else ""))


def _marks_station(block: Block, habits: _Habits) -> bool:
    if block.has(*STATION_XYZ):
        return not (habits.position_in_every_pointing and block.has(HZ) and block.has(ZENITH))
    has_readings = block.has(HZ, ZENITH, SLOPE, *TARGET_XYZ)
    return block.has(POINT_ID) and block.has(_INSTRUMENT_HEIGHT) and not has_readings


def _coordinates_mm(block: Block, indices: tuple[int, int, int]) -> Triple | None:
    if not block.has(*indices):
        return None
    east, north, height = map(block.length_mm, indices)
    return east, north, height


def _take_heights(book: _Book, block: Block) -> None:
    if (height_mm := _height_mm(book, block, _INSTRUMENT_HEIGHT)) is not None:
        book.instrument_height_mm = height_mm
    if (height_mm := _height_mm(book, block, _TARGET_HEIGHT)) is not None:
        book.target_height_mm = height_mm


def _shot(book: _Book, block: Block) -> Shot | None:
    if position_mm := _coordinates_mm(block, STATION_XYZ):
        if book.setups[-1].position_mm not in (None, position_mm):
            book.begin(block, None, None)
        book.setups[-1].position_mm = position_mm
    _take_heights(book, block)
    target, hz, zenith = block.text(POINT_ID), block.angle_rad(HZ), block.angle_rad(ZENITH)
    if target is None or (hz is None and not zenith) or hz == zenith == 0:
        if target and (place_mm := _coordinates_mm(block, TARGET_XYZ)):
            book.listed_mm[target] = place_mm
        what = "coordinates only" if block.has(*TARGET_XYZ) else "no angles to a named target"
        book.warnings.append(block.note(f"skipped, as it holds {what}"))
        return None
    pointing = Pointing(
        "",
        target,
        hz,
        zenith,
        block.length_mm(SLOPE),
        instrument_height_mm=book.instrument_height_mm,
        target_height_mm=book.target_height_mm,
        warnings=(COMPENSATOR_OFF,) if _compensator_was_off(block) else (),
        horizontal_distance_mm=None
        if block.length_mm(SLOPE)
        else block.length_mm(HORIZONTAL_DISTANCE),
    )
    shot = checked_shot(block.source, block.line, pointing)
    return replace(shot, has_coordinates=block.has(*TARGET_XYZ))


def _compensator_was_off(block: Block) -> bool:
    return any(block.words[index].compensator_off for index in (HZ, ZENITH) if block.has(index))
