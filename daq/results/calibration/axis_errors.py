"""Each theodolite's axis errors, from whatever the job has measured in both faces."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daq.job.calibration import serial_of
from daq.job.naming import Naming
from daq.job.records import (
    ComponentRecord,
    ExcludeRecord,
    IncludeRecord,
    MovedRecord,
    PointingRecord,
    RenameRecord,
)
from daq.job.state import JobState
from daq.results.calibration.types import (
    AngleEstimate,
    AppliedAxisErrors,
    AxisErrorEstimates,
    AxisErrorsResult,
)
from daq.units import GON_PER_RAD, RAD_PER_GON
from processing import Refusal
from processing.arrays import BoolArray, FloatArray
from processing.theodolite import Estimate, estimate_axis_errors, reduce_faces

# The records that can change which of the earlier pointings belong together.
_EDITS = (ExcludeRecord, IncludeRecord, RenameRecord, MovedRecord, ComponentRecord)
_GROSS_RAD = 0.25 * RAD_PER_GON  # Of half a face difference; no working instrument is so far out.
_FINEST_SCATTER_RAD = 0.0003 * RAD_PER_GON  # One second of arc, so that exact pairs spare the rest.
_STRAY_SIGMAS = 5.0  # Wide, since the scatter itself comes from few pairs.
_SIGMAS_PER_MEDIAN = 1.4826  # Of absolute values, under the normal law.
_FEWEST_FOR_STRAYS = 4  # Two unknowns, a stray, and one more pair to outvote it.
_REWEIGHTINGS = 20
_LISTED_STRAYS = 20


class _Unit(NamedTuple):
    job: str
    instrument: str
    serial: str


class _Pair(NamedTuple):
    positions: tuple[int, int]
    angles_gon: tuple[float, float, float, float]  # Hz and zenith in face I, then in face II.


class FacePairs:
    """Each pointing pairs with the latest free one of the same sight in the other face.

    Only new pointings are looked at, unless an edit has changed what the earlier ones mean.
    """

    def __init__(self, state: JobState) -> None:
        self._state = state
        self._seen = 0  # The last position that was looked at.
        self._begin()

    def by_unit(self) -> dict[_Unit, list[_Pair]]:
        state = self._state
        if self._edits != self._count_edits():
            self._begin()
        for position in range(self._seen + 1, state.position + 1):
            reading = state.pointings.get(position) or state.test_readings.get(position)
            if isinstance(reading, PointingRecord) and position not in state.excluded:
                self._take(position, reading)
        self._seen = state.position
        return self._pairs

    def _count_edits(self) -> int:
        return self._state.revision(*_EDITS) + self._state.late_setups

    def _begin(self) -> None:
        self._edits = self._count_edits()
        self._naming = Naming(self._state)
        self._seen = 0
        self._free: dict[tuple[object, int], tuple[int, PointingRecord]] = {}  # By sight and face.
        self._pairs: dict[_Unit, list[_Pair]] = defaultdict(list)

    def _take(self, position: int, new: PointingRecord) -> None:
        if new.zenith == 200:  # Straight down, it is of neither face.
            return
        target = self._naming.place(new.target, new)
        sight = new.job, new.instrument, new.station, target, new.target_height
        other_face = 3 - new.face
        partner = self._free.pop((sight, other_face), None)
        if partner is None:
            self._free[sight, new.face] = position, new
            return
        in_face = {other_face: partner, new.face: (position, new)}
        (one_at, one), (two_at, two) = in_face[1], in_face[2]
        serial = serial_of(self._state, one)
        if serial == serial_of(self._state, two):
            pair = _Pair((one_at, two_at), (one.hz, one.zenith, two.hz, two.zenith))
            self._pairs[_Unit(new.job, new.instrument, serial)].append(pair)


def axis_errors(state: JobState, pairs: FacePairs) -> list[AxisErrorsResult]:
    return [
        AxisErrorsResult(
            node=state.carts[unit.job].node,
            job=unit.job,
            instrument=unit.instrument,
            serial=unit.serial,
            applied=_applied(state, unit),
            **_estimated(own),
        )
        for unit, own in sorted(pairs.by_unit().items())
    ]


def _applied(state: JobState, unit: _Unit) -> AppliedAxisErrors | None:
    record = state.carts[unit.job].calibrations.get(unit.instrument)
    if record and serial_of(state, record) == unit.serial and record.collimation is not None:
        return AppliedAxisErrors(
            collimation=record.collimation, index=record.index, trunnion=record.trunnion
        )
    return None


def _estimated(pairs: Sequence[_Pair]) -> AxisErrorEstimates:
    readings = np.array([pair.angles_gon for pair in pairs]) * RAD_PER_GON
    try:
        used = _sound(readings)
        errors = estimate_axis_errors(reduce_faces(*readings[used].T))
    except Refusal as refusal:
        return AxisErrorEstimates(
            pairs=len(pairs),
            collimation=None,
            index=None,
            trunnion=None,
            left_out=[],
            problem=str(refusal),
        )
    strays = np.flatnonzero(~used)[:_LISTED_STRAYS]
    return AxisErrorEstimates(
        pairs=int(used.sum()),
        collimation=_in_gon(errors.collimation),
        index=_in_gon(errors.index),
        trunnion=_in_gon(errors.trunnion),
        left_out=[pairs[row].positions for row in strays],
        problem=None,
    )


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
    unknowns = design.shape[1]
    free = np.sort(misses)[unknowns:]  # Such a fit passes through as many as it has unknowns.
    median = float(free[(len(free) - 1) // 2])
    scatter = max(_SIGMAS_PER_MEDIAN * median, _FINEST_SCATTER_RAD)
    return misses <= _STRAY_SIGMAS * scatter


def _in_gon(estimate: Estimate | None) -> AngleEstimate | None:
    if estimate is None:
        return None
    sigma = None if estimate.sigma_rad is None else estimate.sigma_rad * GON_PER_RAD
    return AngleEstimate(value=estimate.value_rad * GON_PER_RAD, sigma=sigma)
