"""Observations that no adjustment can use. Each is left out by name, and the rest goes on."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.errors import Refusal, listed
from processing.network.arrays import Network
from processing.network.kinds import KINDS
from processing.network.results import Adjustment
from processing.network.survey import FREE, Correlation, Observation, Pointing, Survey

Places = Mapping[str, FloatArray]  # (3,) mm by a mark's name; NaN for an unknown coordinate.

# Two names for one place differ by measuring error, which grows with the network: a thousandth
# of its extent, within these bounds. No telescope focuses anywhere near the upper one.
_SAME_PLACE_SHARE = 1e-3
_SAME_PLACE_MM = (1e-3, 10.0)
_TIMES_TOO_LONG = 10  # A short length between two close marks is sound, unless it is this far off.
_MOST_UNUSABLE_SHARE = 0.25  # More than this is a fault of the whole file, such as a wrong column.
_LEFT_OUT = "left out: "
_ONE_PLACE = "its ends are coincident, two names for one place. Check the names and the control"
_ONE_NAME = "its ends are coincident, as it names one mark twice. Check the names"


class UnusableObservations(Refusal):
    """The caller may go on with the rest, which is `usable_part`."""

    def __init__(self, usable_part: "UsablePart") -> None:
        super().__init__("; ".join(usable_part.warnings))
        self.usable_part = usable_part


@dataclass(frozen=True, slots=True)
class UsablePart:
    """What remains of a survey, and a warning for all that was left out."""

    survey: Survey
    warnings: tuple[str, ...] = ()


def check_ends(survey: Survey, network: Network, xyz_mm: FloatArray) -> None:
    """Raises `UnusableObservations` if the ends of any coincide at these (marks, 3) positions."""
    if _may_coincide(network, xyz_mm):
        places = dict(zip(network.marks, np.where(network.needed, xyz_mm, np.nan), strict=True))
        if (usable_part := leave_out_unusable(survey, places)).warnings:
            raise UnusableObservations(usable_part)


def as_adjusted(survey: Survey, adjustment: Adjustment) -> Survey:
    """The survey less the unusable observations that its adjustment left out."""
    if not any(warning.startswith(_LEFT_OUT) for warning in adjustment.warnings):
        return survey
    known = {
        point.name: np.array(point.xyz_mm, float)
        for point in survey.control
        if FREE not in point.sigma_mm
    }
    if survey.datum.kind in ("station", "free"):
        known = {}
    return leave_out_unusable(
        survey, known | dict(zip(adjustment.marks, adjustment.xyz_mm, strict=True))
    ).survey


def _may_coincide(network: Network, xyz_mm: FloatArray) -> bool:
    """A quick look, in plan alone, for whether any ends could coincide at these positions."""
    sights = network.sights
    pairs = [(network.setup_mark[sights.setup], sights.target)]
    for name, ties in network.ties.items():
        if KINDS[name].needs_a_line:
            pairs += [(ties.marks[:, 0], far_end) for far_end in ties.marks.T[1:]]
    plan_mm = xyz_mm[:, 0] + 1j * xyz_mm[:, 1]
    return any(
        (np.abs(plan_mm[end] - plan_mm[start]) < _SAME_PLACE_MM[1]).any() for start, end in pairs
    )


def leave_out_unusable(survey: Survey, places: Places) -> UsablePart:
    """Leave out senseless readings, and observations whose ends coincide at `places`."""
    faults = _FaultFinder(survey, places)
    left_out: dict[str, list[str]] = {}  # The observations, in words, by their fault.
    lost: set[tuple[int, str]] = set()  # The same, as a `Correlation` calls them.

    pointings = []
    for pointing in survey.pointings:
        line = f"from {pointing.station} to {pointing.target}"
        if fault := faults.of_pointing(pointing):
            left_out.setdefault(fault, []).append(f"the pointing {line}")
            lost |= {(pointing.id, kind) for kind in ("hz", "zenith", "distance")}
        elif pointing.distance_mm is not None and pointing.distance_mm <= 0:
            # Instruments write 0 for a distance that they did not measure; the angles stand.
            left_out.setdefault("it is zero or negative", []).append(f"the distance {line}")
            lost.add((pointing.id, "distance"))
            pointings.append(replace(pointing, distance_mm=None))
        else:
            pointings.append(pointing)

    def keeps(row: Observation) -> bool:
        if fault := faults.of_observation(row):
            words = f"the {row.kind} from {row.station} to {row.target}"
            left_out.setdefault(fault, []).append(words)
            lost.add((row.id, row.kind))
        return not fault

    rest = replace(
        survey,
        pointings=tuple(pointings),
        scale_bars=tuple(bar for bar in survey.scale_bars if keeps(bar.as_observation())),
        observations=tuple(filter(keeps, survey.observations)),
        correlations=tuple(_without_members(survey.correlations, lost)),
    )
    if not left_out:
        return UsablePart(survey)
    warnings = (
        f"{_LEFT_OUT}{listed(dict.fromkeys(names), 12)}. {fault[0].upper()}{fault[1:]}"
        for fault, names in left_out.items()
    )
    return UsablePart(rest, tuple(warnings))


class _FaultFinder:
    """Says what is wrong with an observation, or None."""

    def __init__(self, survey: Survey, places: Places) -> None:
        self._places = places
        self._marks = {setup.name: setup.mark or setup.name for setup in survey.setups}
        self._near_mm = same_place_mm(places)
        odd = sum(_senseless(pointing) is not None for pointing in survey.pointings)
        self._few_are_senseless = odd <= max(1, _MOST_UNUSABLE_SHARE * len(survey.pointings))

    def of_pointing(self, pointing: Pointing) -> str | None:
        station = self._marks.get(pointing.station, pointing.station)
        if station == pointing.target:
            return _ONE_NAME
        if self._few_are_senseless and (fault := _senseless(pointing)):
            return fault
        rise_mm = pointing.target_height_mm - pointing.instrument_height_mm
        gap_mm = self._gap_mm(station, pointing.target, "xyz", rise_mm)
        if pointing.hz_rad is None and pointing.zenith_rad is None:
            return _ONE_PLACE if self._too_short(gap_mm, pointing.distance_mm or 0.0) else None
        if pointing.zenith_rad is None and pointing.distance_mm is None:
            gap_mm = self._gap_mm(station, pointing.target, "xy")
        # Unequal heights part the ends of a sight to the station's own place, but only along z.
        between_marks_mm = self._gap_mm(station, pointing.target, "xyz")
        return _ONE_PLACE if gap_mm < self._near_mm or between_marks_mm < self._near_mm else None

    def of_observation(self, row: Observation) -> str | None:
        if row.kind not in KINDS:
            return None
        kind = KINDS[row.kind]
        ends = (row.station, row.target, row.backsight)[: kind.ends]
        if kind.ends == 1 or not all(ends):
            return None
        if len(set(ends)) < len(ends):
            return _ONE_NAME
        if not kind.needs_a_line:
            return None
        rise_mm = (row.target_height_mm - row.instrument_height_mm) * kind.uses_heights
        gaps_mm = [self._gap_mm(row.station, end, kind.axes, rise_mm) for end in ends[1:]]
        if kind.angular:
            return _ONE_PLACE if any(gap < self._near_mm for gap in gaps_mm) else None
        if self._too_short(gaps_mm[0], row.value):
            return _ONE_PLACE
        return "it is zero or negative" if row.value <= 0 else None

    def _too_short(self, gap_mm: float, measured_mm: float) -> bool:
        contradicted = gap_mm < self._near_mm and measured_mm > _TIMES_TOO_LONG * gap_mm
        return contradicted or gap_mm < _SAME_PLACE_MM[0]

    def _gap_mm(self, start: str, end: str, axes: str, rise_mm: float = 0.0) -> float:
        """NaN, which fails every comparison, unless both ends have a place."""
        if start not in self._places or end not in self._places:
            return math.nan
        dx, dy, dz = (self._places[end] - self._places[start]).tolist()
        return math.hypot(dx, dy, dz + rise_mm if "z" in axes else 0.0)


def same_place_mm(places: Places) -> float:
    xyz_mm = np.array(list(places.values())).reshape(-1, 3)
    known: BoolArray = np.isfinite(xyz_mm)
    highest = xyz_mm.max(axis=0, initial=-np.inf, where=known)
    lowest = xyz_mm.min(axis=0, initial=np.inf, where=known)
    return float(np.clip(_SAME_PLACE_SHARE * (highest - lowest).max(), *_SAME_PLACE_MM))


def _senseless(pointing: Pointing) -> str | None:
    hz, zenith, distance = pointing.hz_rad, pointing.zenith_rad, pointing.distance_mm
    readings = [value for value in (hz, zenith, distance) if value is not None]
    readings = [value for value in readings if not math.isnan(value)]
    rise_mm = pointing.target_height_mm - pointing.instrument_height_mm
    if not readings or (readings == [distance] and readings[0] <= 0):
        return "it has no reading"
    if not math.isfinite(sum(readings) + rise_mm):
        return "it has a reading or height that is not a number"
    if zenith is not None and (zenith < 0 or zenith > math.tau):
        return "it has a zenith angle outside 0 to 400 gon"
    return None


def _without_members(
    correlations: tuple[Correlation, ...], lost: set[tuple[int, str]]
) -> Iterator[Correlation]:
    for group in correlations:
        kept = [place for place, member in enumerate(group.members) if member not in lost]
        if len(kept) == len(group.members):
            yield group
        elif kept:
            covariance = tuple(tuple(group.covariance[i][j] for j in kept) for i in kept)
            yield Correlation(members=tuple(group.members[i] for i in kept), covariance=covariance)
