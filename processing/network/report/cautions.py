"""What a surveyor should know before believing a result."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from processing.errors import listed
from processing.network.arrays import Network
from processing.network.blunders import Screening
from processing.network.datum.frame import controlled, plumb_setups
from processing.network.problem import Problem
from processing.network.solver.equations import Equations
from processing.network.solver.rows import NONE
from processing.network.solving import Solution
from processing.network.survey import Options

EARTH_RADIUS_MM = 6.371e9
_NEAREST_FOCUS_MM = 300
_MOST_NAMED = 5


def cautions(solution: Solution, options: Options) -> Iterator[str]:
    problem, screening = solution.problem, solution.screening
    yield from _of_blunders(problem.equations, screening, options)
    yield from _of_control(problem.equations, screening)
    yield from _of_length_units(problem.equations, screening)
    yield from _of_size(screening)
    yield from _of_scatter(problem.network, screening)
    yield from _of_curvature(problem, screening)
    yield from _of_heights(problem)
    yield from _of_placing(solution)


def _of_placing(solution: Solution) -> Iterator[str]:
    if solution.placed_twice:
        yield (
            "the control is ambiguous: it fits the network turned another way as well. Shown is "
            "the way with its open coordinates on the positive side; to decide, give one more "
            "x or y"
        )
    state = solution.screening.clean.state
    if len(state.rotation) and (state.rotation[:, 2, 2] < -0.5).all():
        yield (
            "every instrument is upside down in the control's frame: the control is probably "
            "mirrored (x and y swapped, or left-handed axes)"
        )


def _of_blunders(equations: Equations, screening: Screening, options: Options) -> Iterator[str]:
    fit, clean = screening.fit, screening.clean
    if not options.reject and (out := np.flatnonzero(equations.read & ~fit.used)).size:
        names = listed(equations.describe(row) for row in out.tolist())
        yield f"no solution converges with these gross blunders, so they are left out: {names}"
    elif fit.sigma0 > 2 * max(clean.sigma0, 1):
        yield (
            f"flagged observations distort the result: without them sigma0 would be "
            f"{clean.sigma0:.2f}, not {fit.sigma0:.2f}. Reject or correct them"
        )
    for row, others in list(screening.rivals.items())[:_MOST_NAMED]:
        names = listed(equations.describe(other) for other in (row, *others))
        yield f"one of these is wrong, and the data cannot tell which: {names}. Measure them again"


def _of_control(equations: Equations, screening: Screening) -> Iterator[str]:
    """When a control point's observers all disagree with it, they are not the likely culprits."""
    if not screening.flagged.any():
        return
    network, labels = equations.network, equations.labels
    for mark in np.flatnonzero(controlled(network).any(axis=1)):
        rows = equations.read & (labels.target == mark) & (labels.setup != NONE)
        against = len(set(labels.setup[rows & screening.flagged]))
        if against >= 2 and against > len(set(labels.setup[rows])) / 2:
            yield (
                f"{against} stations disagree with control point {network.marks[mark]}: "
                "check its coordinates, or whether it has moved"
            )


def _of_length_units(equations: Equations, screening: Screening) -> Iterator[str]:
    clean, labels = screening.clean, equations.labels
    rows = np.flatnonzero(screening.flagged & ~labels.angular)
    adjusted_mm = clean.normals.linear.length_mm[rows]
    ratio = np.abs(1 - clean.residual[rows] * labels.sigma[rows] / adjusted_mm)
    if (off := rows[np.abs(np.abs(np.log10(ratio)) - 3) < 0.01]).size:
        yield (
            f"{equations.describe(off[0])} and the other lengths differ by a factor of 1000: "
            "metres and millimetres are mixed"
        )


def _of_size(screening: Screening) -> Iterator[str]:
    """Angles alone fit control or a scale bar in metres just as well, at a thousandth the size."""
    longest_mm = float(np.nanmax(screening.clean.normals.linear.length_mm, initial=0.0))
    if len(screening.clean.state.rotation) and 0 < longest_mm < _NEAREST_FOCUS_MM:
        yield (
            f"the longest sight is {longest_mm:.3g} mm, nearer than a telescope can focus: "
            "are the control and the lengths in metres? If so, say so in their headings"
        )


def _of_scatter(network: Network, screening: Screening) -> Iterator[str]:
    fit = screening.clean
    if fit.dof and fit.sigma0 > 2 and fit.sum_of_squares > special.chdtri(fit.dof, 1e-4):
        level = ", the levelling" if plumb_setups(network).any() else ""
        yield (
            f"the observations scatter {fit.sigma0:.1f} times as much as their sigmas say, and no "
            f"single blunder explains it: check the sigmas{level}, the control, and that no "
            "station moved"
        )


def _of_heights(problem: Problem) -> Iterator[str]:
    network = problem.network
    if problem.gauge.tilt_is_open and network.sights.rise_mm.any():
        yield (
            "instrument and target heights run along z, which nothing makes plumb here: level a "
            "station, or give control"
        )


def _of_curvature(problem: Problem, screening: Screening) -> Iterator[str]:
    """Levelled instruments follow the Earth, which falls away from our flat frame."""
    network, fit = problem.network, screening.clean
    plumb = plumb_setups(network)
    sights = network.sights
    zenith = plumb[sights.setup] & ~np.isnan(sights.values[1])
    if np.count_nonzero(np.bincount(sights.setup[zenith])) < 2:
        return
    plan = fit.state.xyz_mm[network.setup_mark[plumb], :2]
    span_mm = float(np.hypot(*(plan.max(axis=0) - plan.min(axis=0))))
    tilt_sigma = network.angle_sigmas_rad[plumb, :2].min()
    if span_mm / EARTH_RADIUS_MM > np.hypot(np.median(sights.sigmas[1, zenith]), tilt_sigma):
        yield (
            f"the levelled stations span {span_mm / 1000:.0f} m, over which the Earth curves by "
            f"{span_mm**2 / (2 * EARTH_RADIUS_MM):.2f} mm. The frame is flat: adjust the stations "
            "as unlevelled, or give their tilt a sigma"
        )
