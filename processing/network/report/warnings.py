"""What a surveyor should know before believing a result."""

from collections.abc import Iterator

import numpy as np

from processing.errors import listed
from processing.network.arrays import Network
from processing.network.blunders import Screening
from processing.network.critical_values import scatters_widely
from processing.network.curvature import curvature_warning
from processing.network.datum.frame import controlled, plumb_setups
from processing.network.problem import Problem
from processing.network.report.faces import face_warnings
from processing.network.report.mirroring import mirror_warning
from processing.network.report.refraction import estimate_warnings, refraction_misfit
from processing.network.solver.equations import Equations
from processing.network.solver.rows import NONE
from processing.network.solving import Solution
from processing.network.survey import Datum, Options, Survey

_NEAREST_FOCUS_MM = 300  # Nearer than any theodolite focuses.
_MOST_NAMED = 5  # More would bury the other warnings.


def doubts(solution: Solution) -> Iterator[str]:
    """Signs that all coordinates may be wrong, by more than their sigmas say."""
    problem, screening = solution.problem, solution.screening
    if solution.control_misfit:
        yield solution.control_misfit
    yield from _of_control_frame(solution)
    yield from _of_length_units(problem.equations, screening)
    yield from _of_size(screening)


def local_warnings(solution: Solution, survey: Survey) -> Iterator[str]:
    """What concerns single marks, or shows in the sigmas."""
    problem, screening = solution.problem, solution.screening
    yield from _of_gross_blunders(problem.equations, screening, survey.options)
    yield from face_warnings(problem.equations, screening)
    if wrong_refraction := refraction_misfit(problem.network.earth, screening):
        yield wrong_refraction
    elif not solution.control_misfit:  # Either names the cause, of which these are the symptoms.
        yield from _of_distortion(screening)
        yield from _of_control(problem.equations, screening)
        yield from _of_scatter(problem.network, screening)
    yield from _of_rivals(problem.equations, screening)
    lengths_mm = screening.clean.normals.linear.length_mm
    longest_mm = float(lengths_mm.max(initial=0.0, where=lengths_mm < np.inf))
    if curvature := curvature_warning(problem.network, screening.clean.state, longest_mm):
        yield curvature
    yield from estimate_warnings(problem.network.earth, screening.fit)
    yield from _of_heights(problem)
    yield from _of_datum_points(problem, survey.datum)


def _of_datum_points(problem: Problem, datum: Datum) -> Iterator[str]:
    if problem.gauge.defect and datum.kind != "station":
        solved = set(problem.network.marks)
        if absent := [name for name, _ in datum.inner if name not in solved]:
            yield (
                f"the datum rests on fewer points than were chosen, as {listed(absent)} "
                "is not among the solved marks: check the names"
            )


def _of_control_frame(solution: Solution) -> Iterator[str]:
    if solution.control_is_ambiguous:
        yield (
            "the control is ambiguous: it fits the network turned another way as well. Shown is "
            "the way with its open coordinates on the positive side; to decide, give one more "
            "x or y"
        )
    if mirrored := mirror_warning(solution.problem.network, solution.screening.clean.state):
        yield mirrored


def _of_gross_blunders(
    equations: Equations, screening: Screening, options: Options
) -> Iterator[str]:
    if not options.reject and (out := np.flatnonzero(equations.read & ~screening.fit.used)).size:
        names = listed(equations.describe(row) for row in out.tolist())
        yield f"no solution converges with these gross blunders, so they are left out: {names}"


def _of_distortion(screening: Screening) -> Iterator[str]:
    fit, clean = screening.fit, screening.clean
    if fit.sigma0 > 2 * max(clean.sigma0, 1):
        yield (
            f"flagged observations distort the result: without them sigma0 would be "
            f"{clean.sigma0:.2f}, not {fit.sigma0:.2f}. Reject or correct them"
        )


def _of_rivals(equations: Equations, screening: Screening) -> Iterator[str]:
    disputes = {tuple(sorted([row, *others])) for row, others in screening.rivals.items()}
    for rows in sorted(disputes)[:_MOST_NAMED]:
        names = listed(map(equations.describe, rows))
        yield f"one of these is wrong, and the data cannot tell which: {names}. Measure them again"
    if len(disputes) > _MOST_NAMED:
        yield f"there are {len(disputes) - _MOST_NAMED} more such disputes"


def _of_control(equations: Equations, screening: Screening) -> Iterator[str]:
    """When a control point's observers all disagree with it, they are not the likely culprits.
    When it has but one, a wrong coordinate looks just like a wrong reading.
    """
    if not screening.flagged.any():
        return
    network, labels = equations.network, equations.labels
    unverified = []
    for mark in np.flatnonzero(controlled(network).any(axis=1)):
        rows = equations.read & (labels.target == mark) & (labels.setup != NONE)
        against = len(set(labels.setup[rows & screening.flagged]))
        if against >= 2 and against > len(set(labels.setup[rows])) / 2:
            yield (
                f"{against} stations disagree with control point {network.marks[mark]}: "
                "check its coordinates, or whether it has moved"
            )
        elif against == len(set(labels.setup[rows])) == 1:
            # Readings of one kind that repeat a sight could agree with the control, and clear it.
            disputed = rows & np.isin(labels.kind, labels.kind[rows & screening.flagged])
            if screening.flagged[disputed].all():
                unverified.append(network.marks[mark])
    if unverified:
        yield (
            f"the control's coordinates of {listed(unverified)} may be wrong, rather than "
            "the flagged readings: no second station sights them"
        )


def _of_length_units(equations: Equations, screening: Screening) -> Iterator[str]:
    clean, labels = screening.clean, equations.labels
    rows = np.flatnonzero(screening.flagged & ~labels.angular)
    if not len(rows):
        return
    adjusted_mm = clean.normals.linear.length_mm[rows]
    ratio = np.abs(1 - clean.residual[rows] * labels.sigma[rows] / adjusted_mm)
    if (off := rows[np.abs(np.abs(np.log10(ratio)) - 3) < 0.01]).size:
        yield (
            f"{equations.describe(off[0])} and the other lengths differ by a factor of 1000: "
            "metres and millimetres are mixed"
        )


def _of_size(screening: Screening) -> Iterator[str]:
    """Angles alone fit control or a scale bar in metres just as well, at a thousandth the size."""
    longest_mm = float(np.fmax.reduce(screening.clean.normals.linear.length_mm, initial=0.0))
    if len(screening.clean.state.rotation) and 0 < longest_mm < _NEAREST_FOCUS_MM:
        yield (
            f"the longest sight is {longest_mm:.3g} mm, nearer than a telescope can focus: "
            "are the control and the lengths in metres? If so, say so in their headings"
        )


def _of_scatter(network: Network, screening: Screening) -> Iterator[str]:
    fit = screening.clean
    if scatters_widely(fit):
        level = ", the levelling" if plumb_setups(network).any() else ""
        yield (
            f"the observations scatter {fit.sigma0:.1f} times as much as their sigmas say, and no "
            f"single blunder explains it: check the sigmas{level}, the control, and that no "
            "station moved"
        )


def _of_heights(problem: Problem) -> Iterator[str]:
    network = problem.network
    if problem.gauge.tilt_is_open and network.setups and "height_difference" in network.ties:
        yield (
            "levelled heights run along z, which nothing makes plumb here: level three of the "
            "network's points that are not in one line, level a station, or give control"
        )
    if problem.gauge.tilt_is_open and network.sights.rise_mm.any():
        yield (
            "instrument and target heights run along z, which nothing makes plumb here: level a "
            "station, or give control"
        )
