"""Each theodolite's axis errors, from whatever the job has measured in both faces."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from daq.job.calibration import serial_of
from daq.job.naming import Naming
from daq.job.records import PointingRecord
from daq.job.state import JobState
from daq.jsontext import Document
from daq.units import GON_PER_RAD, RAD_PER_GON
from processing import Refusal
from processing.arrays import BoolArray, FloatArray
from processing.theodolite import Estimate, estimate_axis_errors, reduce_faces

AXIS_ERRORS = ("collimation", "index", "trunnion")
_GROSS_RAD = 0.25 * RAD_PER_GON  # Of half a face difference; no working instrument is so far out.
_FINEST_SCATTER_RAD = 0.0003 * RAD_PER_GON
_STRAY_SIGMAS = 5.0
_SIGMAS_PER_MEDIAN = 1.4826
_FEWEST_FOR_STRAYS = 4
_REWEIGHTINGS = 20
_LISTED_STRAYS = 20


class _Unit(NamedTuple):
    job: str
    instrument: str
    serial: str


class _Pair(NamedTuple):
    positions: tuple[int, int]
    angles_gon: tuple[float, float, float, float]  # Hz and zenith in face I, then in face II.


def axis_errors(state: JobState) -> list[Document]:
    by_unit: dict[_Unit, list[_Pair]] = defaultdict(list)
    for unit, pair in _pairs(state):
        by_unit[unit].append(pair)
    return [
        {"node": state.carts[unit.job].node, **unit._asdict(), "applied": _applied(state, unit)}
        | _estimated(pairs)
        for unit, pairs in sorted(by_unit.items())
    ]


def _pairs(state: JobState) -> Iterator[tuple[_Unit, _Pair]]:
    """Each pointing pairs with the latest free one of the same sight in the other face."""
    naming = Naming(state)
    free: dict[object, tuple[int, PointingRecord]] = {}
    readings = state.test_readings | state.pointings
    for position, new in sorted(readings.items()):
        if not isinstance(new, PointingRecord) or position in state.excluded or new.zenith == 200:
            continue
        place = new.job, new.instrument, new.station
        sight = (*place, naming.place(new.target, new), new.target_height)
        second = new.zenith > 200
        if (partner := free.pop((sight, not second), None)) is None:
            free[sight, second] = position, new
            continue
        (first_at, one), (second_at, two) = (partner, (position, new))[:: 1 if second else -1]
        if (serial := serial_of(state, one)) == serial_of(state, two):
            angles = one.hz, one.zenith, two.hz, two.zenith
            yield _Unit(new.job, new.instrument, serial), _Pair((first_at, second_at), angles)


def _applied(state: JobState, unit: _Unit) -> Document | None:
    record = state.carts[unit.job].calibrations.get(unit.instrument)
    if record and serial_of(state, record) == unit.serial and record.collimation is not None:
        return {name: getattr(record, name) for name in AXIS_ERRORS}
    return None


def _estimated(pairs: Sequence[_Pair]) -> Document:
    readings = np.array([pair.angles_gon for pair in pairs]) * RAD_PER_GON
    try:
        used = _sound(readings)
        errors = estimate_axis_errors(reduce_faces(*readings[used].T))
    except Refusal as refusal:
        unknown = dict.fromkeys(AXIS_ERRORS)
        return {"pairs": len(pairs), **unknown, "left_out": [], "problem": str(refusal)}
    return {
        "pairs": int(used.sum()),
        **{name: _in_gon(getattr(errors, name)) for name in AXIS_ERRORS},
        "left_out": [pairs[row].positions for row in np.flatnonzero(~used)[:_LISTED_STRAYS]],
        "problem": None,
    }


def _sound(readings: FloatArray) -> BoolArray:
    """A pair whose faces saw different places would otherwise pass for an instrument's error."""
    pairs = reduce_faces(*readings.T)
    across = pairs.half_difference_rad * np.sin(pairs.zenith_rad)
    sound: BoolArray = np.maximum(np.abs(across), np.abs(pairs.index_rad)) < _GROSS_RAD
    if not sound.any():
        raise Refusal("the faces of every pair differ by over 0.5 gon; they saw different targets")
    if sound.sum() >= _FEWEST_FOR_STRAYS:
        design = np.column_stack([np.ones(len(across)), np.cos(pairs.zenith_rad)])[sound]
        sound[sound] = _agree(design, across[sound]) & _agree(design[:, :1], pairs.index_rad[sound])
    return sound


def _agree(design: FloatArray, seen: FloatArray) -> BoolArray:
    """By least absolute deviations, since least squares would bend towards a stray and hide it."""
    misses = np.ones(len(seen))
    for _ in range(_REWEIGHTINGS):
        weights = 1 / np.sqrt(np.maximum(misses, _FINEST_SCATTER_RAD / 10))
        values = np.linalg.lstsq(design * weights[:, None], seen * weights, rcond=None)[0]
        misses = np.abs(seen - design @ values)
    free = np.sort(misses)[
        design.shape[1] :
    ]  # Such a fit passes through as many as it has unknowns.
    scatter = max(_SIGMAS_PER_MEDIAN * float(free[(len(free) - 1) // 2]), _FINEST_SCATTER_RAD)
    return misses <= _STRAY_SIGMAS * scatter


def _in_gon(estimate: Estimate | None) -> Document | None:
    if estimate is None:
        return None
    sigma = None if estimate.sigma_rad is None else estimate.sigma_rad * GON_PER_RAD
    return {"value": estimate.value_rad * GON_PER_RAD, "sigma": sigma}
