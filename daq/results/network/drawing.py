"""The marks and rays of a network, in as few bytes as a screen can do with."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from daq.job.naming import is_earlier_place
from daq.results.live.types import Drawing, MapMark, MarkKind
from daq.results.network.sights import sight_rows, worst_of_each_pointing
from daq.results.network.survey import Prepared
from processing.network import Adjustment

_LISTED_SUSPECTS = 50
_DECIMALS = 4  # A tenth of a micrometre, the finest that the page shows.
_CORRELATION_DECIMALS = 2
_AXIS_PAIRS = np.triu_indices(3, 1)  # xy, xz, yz

NO_DRAWING = Drawing(
    marks=[], rays=[], bars=[], suspect_rays=[], suspect_marks=[], suspects=[], suspect_count=0
)


def drawing(prepared: Prepared, adjustment: Adjustment) -> Drawing:
    """In a job, each station stands over a mark of its own name."""
    index, residuals = adjustment.index, adjustment.residuals
    suspects = worst_of_each_pointing(residuals, np.flatnonzero(residuals.flagged))
    suspect_ends = zip(residuals.station[suspects], residuals.target[suspects], strict=True)
    return Drawing(
        marks=list(_marks(adjustment, prepared.level_setups)),
        rays=_rays(prepared, adjustment),
        bars=_numbered(((bar.start, bar.end) for bar in prepared.survey.scale_bars), index),
        suspect_rays=_numbered(suspect_ends, index),
        suspect_marks=sorted({index[name] for name in residuals.target[suspects] if name in index}),
        suspects=sight_rows(prepared, residuals, suspects[:_LISTED_SUSPECTS]),
        suspect_count=len(suspects),
    )


def _marks(adjustment: Adjustment, level_setups: frozenset[str]) -> Iterator[MapMark]:
    covariance, sigma = adjustment.covariance_mm2, adjustment.sigma_mm
    first, second = _AXIS_PAIRS
    scale = sigma[:, first] * sigma[:, second]
    correlation = covariance[:, first, second] / np.where(scale > 0, scale, np.inf)
    longest = np.sqrt(np.linalg.eigvalsh(covariance)[:, -1].clip(0))
    columns = zip(
        adjustment.marks,
        np.all(adjustment.fixed, axis=1).tolist(),
        adjustment.xyz_mm.round(_DECIMALS).tolist(),
        np.where(np.isnan(adjustment.xyz_mm), np.nan, sigma).round(_DECIMALS).tolist(),
        correlation.round(_CORRELATION_DECIMALS).tolist(),
        longest.round(_DECIMALS).tolist(),
        strict=True,
    )
    for name, fixed, xyz, sigmas, correlations, semi_axis in columns:
        if name in adjustment.stations or name in level_setups:
            yield name, "station", xyz, sigmas, None, None
        else:
            yield name, _kind(name, fixed=fixed), xyz, sigmas, correlations, semi_axis


def _kind(name: str, *, fixed: bool) -> MarkKind:
    if is_earlier_place(name):
        return "earlier"
    return "control" if fixed else "point"


def _rays(prepared: Prepared, adjustment: Adjustment) -> list[tuple[int, list[int]]]:
    index = adjustment.index
    sighted: dict[str, set[int]] = defaultdict(set)
    for row in prepared.pointing_rows:
        if row.target in index:
            sighted[row.station].add(index[row.target])
    solved = (station for station in sighted if station in adjustment.stations)
    return [(index[station], sorted(sighted[station])) for station in solved]


def _numbered(lines: Iterable[tuple[str, str]], index: Mapping[str, int]) -> list[list[int]]:
    return [[index[start], index[end]] for start, end in lines if start in index and end in index]
