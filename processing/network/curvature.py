"""Where the Earth's curvature, which a flat frame leaves out, exceeds the measuring error.

Over a distance d, a level surface falls by d^2 / 2R, and plumb lines diverge by d / R.
"""

import numpy as np

from processing.network.arrays import Network, State
from processing.network.checks import describe_sight
from processing.network.datum.frame import plumb_setups

EARTH_RADIUS_MM = 6.371e9  # The mean radius.
# Curvature is named once it is as large as a reading that would be flagged; beyond a kilometre,
# where it is 78 mm, once it exceeds the sigma at all.
_TELLING_SIGMAS = 4.0
_FAR_MM = 1e6
_ADVICE = 'adjust with --earth sphere (in a job, earth = "sphere")'


def drop_mm(distance_mm: float) -> float:
    """How far a level surface falls below its tangent plane over this distance."""
    return distance_mm**2 / (2 * EARTH_RADIUS_MM)


def curvature_warning(network: Network, state: State, longest_mm: float) -> str | None:
    """Of the levelled stations' span or of the longest sight, whichever reaches further.

    No sight is longer than `longest_mm`.
    """
    if network.earth:
        return None
    span_mm = _telling_span_mm(network, state)
    sight, reach_mm = _longest_telling_sight(network, state, longest_mm)
    if reach_mm > span_mm:
        return (
            f"the sight {describe_sight(network, sight)} runs {reach_mm / 1000:.0f} m, over which "
            f"the Earth's curvature is {drop_mm(reach_mm):.2f} mm. The frame is flat, so z of far "
            f"targets is too low as a height, by more than its sigma says: {_ADVICE}"
        )
    if span_mm:
        return (
            f"the levelled stations span {span_mm / 1000:.0f} m, over which the Earth curves by "
            f"{drop_mm(span_mm):.2f} mm. The frame is flat, so z is a height, and a straight "
            f"line is not straight in it: {_ADVICE}"
        )
    return None


def _telling_span_mm(network: Network, state: State) -> float:
    """The levelled stations' span if their plumb lines diverge by more than a sigma, else 0."""
    plumb, sights = plumb_setups(network), network.sights
    if not plumb.any():
        return 0.0
    zenith = plumb[sights.setup] & ~np.isnan(sights.values[1])
    if np.count_nonzero(np.bincount(sights.setup[zenith])) < 2:
        return 0.0
    plan_mm = state.xyz_mm[network.setup_mark[plumb], :2]
    span_mm = float(np.hypot(*(plan_mm.max(axis=0) - plan_mm.min(axis=0))))
    tilt_sigma_rad = network.angle_sigmas_rad[plumb, :2].min()
    sigma_rad = np.hypot(np.median(sights.sigmas[1, zenith]), tilt_sigma_rad)
    return span_mm if span_mm / EARTH_RADIUS_MM > sigma_rad else 0.0


def _longest_telling_sight(network: Network, state: State, longest_mm: float) -> tuple[int, float]:
    """The longest sight whose zenith angle the curvature changes markedly, and its length square
    to the standing axis. That is 0 if there is no such sight.
    """
    sights = network.sights
    bound_mm = longest_mm + np.abs(sights.rise_mm).max(initial=0.0)  # From mark to mark.
    least_rad = np.fmin.reduce(sights.sigmas[1], initial=np.inf)
    if bound_mm / (2 * EARTH_RADIUS_MM) < least_rad * (
        1 if bound_mm > _FAR_MM else _TELLING_SIGMAS
    ):
        return 0, 0.0
    lines_mm = state.xyz_mm[sights.target] - state.xyz_mm[network.setup_mark[sights.setup]]
    reach_mm = np.sqrt(np.einsum("ki,ki->k", lines_mm, lines_mm)) * np.sin(sights.values[1])
    allowed_sigmas = np.where(reach_mm > _FAR_MM, 1.0, _TELLING_SIGMAS)
    telling = reach_mm / (2 * EARTH_RADIUS_MM) > allowed_sigmas * sights.sigmas[1]
    telling_mm = np.where(telling, reach_mm, 0.0)
    return int(telling_mm.argmax()), float(telling_mm.max())
