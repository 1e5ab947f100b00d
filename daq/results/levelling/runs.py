"""Levelling runs as a field book reduces them: rise and fall, sight balance and misclosure."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from daq.formats.levelling.remarks import curvature_warnings
from daq.formats.levelling.rows import StaffReading
from daq.formats.rows import ControlPoint
from daq.results.levelling.types import Closure, Run, RunSetup
from daq.results.levelling.weights import sigma_of

_LIMIT_SIGMAS = 3.0
_REPEAT_SIGMAS = 6.0  # Of one reading. Two sound ones differ by more once in 45,000 times.


@dataclass(frozen=True, slots=True)
class _Staff:
    """The mean of one set-up's readings to one mark."""

    below_mm: float  # How far the mark is below the line of sight.
    variance_mm2: float
    distance_mm: float | None


@dataclass(frozen=True, slots=True)
class _Height:
    height_mm: float
    # Gathered along the run up to here, so that two places differ by the variance between them.
    # A benchmark's own variance adds to that, and is therefore held as a negative one.
    variance_mm2: float


class _Setup:
    def __init__(self, rows: Sequence[StaffReading], sigma_level_mm: float | None) -> None:
        self.name, self.rows = rows[0].setup, rows
        by_target: dict[str, list[StaffReading]] = defaultdict(list)
        for row in rows:
            by_target[row.target].append(row)
        self.staffs = {name: _mean(each, sigma_level_mm) for name, each in by_target.items()}
        self.warnings = [
            text for each in by_target.values() for text in _disagreement(each, sigma_level_mm)
        ]

    def named(self, role: str) -> str | None:
        return next((row.target for row in self.rows if row.role == role), None)

    def backsight(self, before: "_Setup | None") -> str:
        """As the level says, or else the first target that the set-up before has read too."""
        shared = (name for name in self.staffs if before and name in before.staffs)
        return self.named("back") or next(shared, self.rows[0].target)

    def foresight(self, backsight: str) -> str | None:
        """As the level says, or else the last new target."""
        if self.named("back") or self.named("fore"):
            return self.named("fore")
        return next((name for name in reversed(self.staffs) if name != backsight), None)


def levelling_runs(
    instrument: str,
    rows: Iterable[StaffReading],
    control: Iterable[ControlPoint] = (),
    sigma_level_mm: float | None = None,
) -> list[Run]:
    """`rows` are one level's readings, in the order in which they were taken."""
    by_setup: dict[str, list[StaffReading]] = defaultdict(list)
    for row in rows:
        by_setup[row.setup].append(row)
    benchmarks = {
        point.name: _Height(height_mm, -((point.sigma_mm[2] or 0.0) ** 2))
        for point in control
        if (height_mm := point.xyz_mm[2]) is not None
    }
    setups = [_Setup(each, sigma_level_mm) for each in by_setup.values()]
    return [_run(instrument, chain, benchmarks) for chain in _chains(setups)]


def _chains(setups: Sequence[_Setup]) -> list[list[tuple[_Setup, str]]]:
    """Each set-up with its backsight. A chain breaks where the set-up before has not read that."""
    chains: list[list[tuple[_Setup, str]]] = []
    for before, setup in zip([None, *setups], setups, strict=False):
        backsight = setup.backsight(before)
        if before is None or backsight not in before.staffs:
            chains.append([])
        chains[-1].append((setup, backsight))
    return chains


def _run(
    instrument: str, chain: Sequence[tuple[_Setup, str]], benchmarks: Mapping[str, _Height]
) -> Run:
    start = end = chain[0][1]
    origin = benchmarks.get(start, _Height(0.0, 0.0))
    here = _Height(origin.height_mm, -origin.variance_mm2)
    # Control is of use once the run has touched it, which need not be at its start.
    known = {**benchmarks, start: here} if start in benchmarks else {start: here}
    closure, on_control = None, start in benchmarks
    steps, lengths_mm = [], []
    last_setup = chain[-1][0]
    foresights = [*(backsight for _, backsight in chain[1:]), last_setup.foresight(chain[-1][1])]
    for (setup, backsight), foresight in zip(chain, foresights, strict=True):
        step = RunSetup(
            setup=setup.name, backsight=backsight, foresight=foresight, dh=None, balance=None
        )
        steps.append(step)
        if foresight is None or foresight == backsight:
            continue
        back, fore = setup.staffs[backsight], setup.staffs[foresight]
        step["dh"] = dh_mm = back.below_mm - fore.below_mm
        if back.distance_mm and fore.distance_mm:
            step["balance"] = back.distance_mm - fore.distance_mm
            lengths_mm.append(back.distance_mm + fore.distance_mm)
        variance_mm2 = here.variance_mm2 + back.variance_mm2 + fore.variance_mm2
        end, here = foresight, _Height(here.height_mm + dh_mm, variance_mm2)
        if end in known:
            closure = _closure(end, here, known[end])
        elif end in benchmarks and not on_control:
            known |= _as_seen_from(benchmarks, end, here)
            on_control = True
        known.setdefault(end, here)
    balances_mm = [step["balance"] for step in steps if step["dh"] is not None]
    has_distances = None not in balances_mm
    rows = [row for setup, _ in chain for row in setup.rows]
    disagreements = [text for setup, _ in chain for text in setup.warnings]
    return Run(
        instrument=instrument,
        start=start,
        end=end,
        dh=here.height_mm - origin.height_mm,
        height=here.height_mm if start in benchmarks else None,
        length=math.fsum(lengths_mm) if has_distances else None,
        balance=math.fsum(filter(None, balances_mm)) if has_distances else None,
        closure=closure,
        setups=steps,
        warnings=[*disagreements, *curvature_warnings(rows)],
    )


def _as_seen_from(
    benchmarks: Mapping[str, _Height], touched: str, here: _Height
) -> dict[str, _Height]:
    """The benchmarks in the heights of a run that began at zero, and has now reached one."""
    first = benchmarks[touched]
    shift_mm, variance_mm2 = (
        here.height_mm - first.height_mm,
        here.variance_mm2 + first.variance_mm2,
    )
    return {
        name: _Height(each.height_mm + shift_mm, variance_mm2 + each.variance_mm2)
        for name, each in benchmarks.items()
        if name != touched
    }


def _closure(point: str, levelled: _Height, known: _Height) -> Closure:
    misclosure_mm = levelled.height_mm - known.height_mm
    limit_mm = _LIMIT_SIGMAS * math.sqrt(levelled.variance_mm2 - known.variance_mm2)
    return Closure(
        point=point, misclosure=misclosure_mm, limit=limit_mm, within=abs(misclosure_mm) <= limit_mm
    )


def _mean(rows: Sequence[StaffReading], sigma_level_mm: float | None) -> _Staff:
    weights = [sigma_of(row, sigma_level_mm) ** -2 for row in rows]
    distances_mm = [row.distance_mm for row in rows if row.distance_mm]
    return _Staff(
        below_mm=fmean([row.reading_mm + row.target_height_mm for row in rows], weights),
        variance_mm2=1 / sum(weights),
        distance_mm=fmean(distances_mm) if distances_mm else None,
    )


def _disagreement(rows: Sequence[StaffReading], sigma_level_mm: float | None) -> Iterator[str]:
    below_mm = [row.reading_mm + row.target_height_mm for row in rows]
    spread_mm = max(below_mm) - min(below_mm)
    if spread_mm > _REPEAT_SIGMAS * max(sigma_of(row, sigma_level_mm) for row in rows):
        yield (
            f"the readings from {rows[0].setup} to {rows[0].target} differ by {spread_mm:.2f} mm. "
            "If the level was carried between them, exclude the later ones and begin a new set-up"
        )
