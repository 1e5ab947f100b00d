"""Starting values where set-ups aim at different heights over one mark, so that no rays meet.

A *rise* is target height minus instrument height, in mm. The stations are oriented as if each
target had one mean height; then the marks are intersected with the true rises.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.errors import Refusal
from processing.network.arrays import Network, Sights, Start, State
from processing.network.sightlines import UP, directions
from processing.network.start import approximate
from processing.network.start.intersection import Lines, intersect
from processing.network.start.thresholds import FIRM_CUT_RAD, WILD_RAD
from processing.network.start.vectors import times

_ROUNDS = 30  # Of taking out the means of set-ups and of targets in turn; a few usually do.
_SAME_HEIGHT_MM = 1.0  # What a tape reads to.
_BLURRED_SIGMA_RAD = 0.002  # With it, 0.3 m of height at 5 m is not yet a blunder.


def approximate_with_heights(network: Network, known: State | None) -> Start:
    """As `approximate`, with a second try for whatever uneven heights kept it from."""
    try:
        found = approximate(network, known)
    except Refusal:
        if not (rough := _with_even_heights(network)):
            raise
        return _with_intersections(network, rough)
    if _unoriented(found) and (rough := _with_even_heights(network)):
        found = min(found, rough, key=_unoriented)
    return _with_intersections(network, found) if network.sights.rise_mm.any() else found


def _unoriented(start: Start) -> int:
    return int(np.isnan(start.state.rotation[:, 0, 0]).sum())


def _with_even_heights(network: Network) -> Start | None:
    """From one mean height for each target, and angles loose enough to allow for that."""
    sights = network.sights
    uneven_mm = _uneven_heights_mm(sights)
    if np.abs(uneven_mm).max(initial=0.0) > _SAME_HEIGHT_MM:
        sigmas = np.fmax(sights.sigmas, [[_BLURRED_SIGMA_RAD], [_BLURRED_SIGMA_RAD], [0.0]])
        even = replace(sights, rise_mm=sights.rise_mm - uneven_mm, sigmas=sigmas)
        with suppress(Refusal):
            return approximate(replace(network, sights=even))
    return None


def _uneven_heights_mm(sights: Sights) -> FloatArray:
    """What is left of each rise, once every set-up and every target has one height."""
    left_mm = sights.rise_mm
    for _ in range(_ROUNDS if left_mm.any() else 0):
        left_mm = _less_means(_less_means(left_mm, sights.setup), sights.target)
    return left_mm


def _less_means(values: FloatArray, groups: IntArray) -> FloatArray:
    means: FloatArray = np.bincount(groups, values) / np.bincount(groups).clip(1)
    return values - means[groups]


def _with_intersections(network: Network, start: Start) -> Start:
    """Lowered by its rise, each ray of a located set-up passes through the mark itself."""
    sights, state = network.sights, start.state
    origin_mm = state.xyz_mm[network.setup_mark[sights.setup]] - np.outer(sights.rise_mm, UP)
    way = times(state.rotation[sights.setup], directions(*sights.values[:2]))
    wanted = np.asarray(np.isnan(state.xyz_mm).all(axis=1))
    wanted[network.setup_mark] = False
    rows = np.flatnonzero(wanted[sights.target] & np.isfinite(origin_mm + way).all(axis=1))
    if not len(rows):
        return start
    lines = Lines(sights.target[rows], origin_mm[rows], way[rows], sights.values[2, rows])
    xyz_mm, agreed = intersect(
        lines, len(wanted), cut_rad=FIRM_CUT_RAD / 3, gross_rad=WILD_RAD, play=0.0
    )
    xyz_mm = np.where(agreed[:, None], xyz_mm, state.xyz_mm)
    return Start(State(xyz_mm, state.rotation), start.reasons)
