"""Unit and axis errors: when nothing fits, try the usual mix-ups and name the one that does.

Angle units are tried by solving a sample again. The control is compared with the network that the
observations give by themselves, both (points, 3), by Procrustes analysis: the best rigid fit, with
or without a change of scale or a mirror (Schoenemann, Psychometrika 31, 1966).
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.errors import Ambiguous, Refusal
from processing.network.arrays import Network
from processing.network.datum.frame import controlled, plumb_setups
from processing.network.diagnosis.occupied_control import check_occupied_control
from processing.network.earth import Earth
from processing.network.solver.rows import NONE
from processing.network.solving import Solution, is_sound
from processing.network.survey import FREE, Datum, Survey

Solver = Callable[[Survey], Solution]
_FEWEST_DOF = 3  # With less redundancy a wrong unit may fit by chance.
_SAMPLE_TARGETS = 20  # Four times what the relative orientation of two stations needs.
_TELLING_COUNT = 50  # So many readings all round miss a tenth of the circle once in 200 surveys.
_ANGLE_UNITS = ((1 / 0.9, "degrees", "gon"), (0.9, "gon", "degrees"))
_GROSS = 0.01  # Of the control's extent.
_LENGTH_RATIOS = {1000.0: "metres read as mm", 25.4: "inches read as mm", 304.8: "feet read as mm"}


def doubts_control(solution: Solution) -> bool:
    """Whether gross misfits involve the control, or most of the measured lengths."""
    equations, clean = solution.problem.equations, solution.screening.clean
    network, flagged = equations.network, solution.screening.flagged
    if not (flagged.any() and controlled(network).any()):
        return False
    linear = clean.normals.linear
    gross = flagged & (linear.as_angles(clean.residual) > _GROSS / 10)
    lengths = equations.read & ~equations.labels.angular & (linear.length_mm < np.inf)
    control = np.zeros(equations.block_count, bool)
    control[: len(network.marks)] = controlled(network).any(axis=1)
    coordinates = flagged & (equations.labels.station == NONE)
    of_control = (gross & equations.touching(control)) | coordinates
    return bool(of_control.any() or gross[lengths].sum() > lengths.sum() / 2)


def doubts_units(network: Network) -> bool:
    """Whether the hz readings exceed a full turn, or shun its last tenth as degrees would."""
    hz = network.sights.values[0] + np.pi * network.sights.face_two
    hz = hz[~np.isnan(hz)]
    if len(hz) < _SAMPLE_TARGETS:
        return False
    shuns_last_tenth = len(hz) >= _TELLING_COUNT and hz.max() <= 0.9 * 2 * np.pi
    return bool(shuns_last_tenth or hz.max() >= 2.001 * np.pi)


def explain_units(survey: Survey, solver: Solver) -> str | None:
    """`solver` must accept a network without scale."""
    sample = _sample(survey)
    if _fits_as_read(sample, solver):
        return None
    for factor, right, wrong in _ANGLE_UNITS:
        if _attempt(_with_angles_scaled(sample, factor), solver):
            return f"the angles fit only as {right}, but were read as {wrong}: state their unit"
    return None


def explain_control(
    survey: Survey, solver: Solver, *, sound: bool, finding: str | None = None
) -> str | None:
    """Compares the control with the figure that the observations give by themselves.

    If the adjustment was `sound`, what a few blunders could explain is left to their flags.
    `finding` is what loosening the control has already shown, if anything.
    Raises `UnusableObservations` if the cause is a pointing to a station's own place.
    """
    control = {
        point.name: point.xyz_mm
        for point in survey.control
        if None not in point.xyz_mm and FREE not in point.sigma_mm
    }
    if survey.datum.kind in ("station", "free") or len(control) < 2:
        return None
    if not (bare := _attempt(_without_control(survey), solver, fewest_dof=0)):
        return None
    network = bare.problem.network
    check_occupied_control(survey, bare, control)
    rows = [row for row, name in enumerate(network.marks) if name in control]
    rows = [row for row in rows if network.needed[row].all()]
    if len(rows) < 2:
        return None
    names = [network.marks[row] for row in rows]
    figure = _ControlComparison(
        bare.screening.clean.state.xyz_mm[rows],
        np.array([control[name] for name in names], float),
        scaled=not bare.problem.gauge.scale_is_open,
        plumb=bool(plumb_setups(network).any()),
    )
    loosest_mm = max(max(point.sigma_mm) for point in survey.control if point.name in control)
    return figure.explain(names, 10 * loosest_mm, sound, finding)


def _fits_as_read(sample: Survey, solver: Solver) -> bool:
    try:
        return _convincing(sample, solver, _FEWEST_DOF) is not None
    except Refusal as refusal:  # Two stations that face one wall often fit in two ways.
        return isinstance(refusal, Ambiguous)


def _attempt(survey: Survey, solver: Solver, fewest_dof: int = _FEWEST_DOF) -> Solution | None:
    try:
        return _convincing(survey, solver, fewest_dof)
    except Refusal:
        return None


def _convincing(survey: Survey, solver: Solver, fewest_dof: int) -> Solution | None:
    solution = solver(replace(survey, options=replace(survey.options, reject=True)))
    equations = solution.problem.equations
    most = 2 * len(equations.network.sights.id) > len(survey.pointings)
    enough = most and solution.screening.clean.dof >= fewest_dof
    return solution if enough and is_sound(solution) else None


def _without_control(survey: Survey) -> Survey:
    observations = tuple(row for row in survey.observations if row.kind not in ("x", "y", "z"))
    return replace(
        survey,
        control=(),
        observations=observations,
        datum=Datum(kind="station"),
        earth=_about_first_station(survey.earth),
    )


def _about_first_station(earth: Earth | None) -> Earth | None:
    return earth and replace(earth, origin_mm=(0.0, 0.0))


def _sample(survey: Survey) -> Survey:
    """The first station and its closest partner, since a search through nonsense is slow."""
    if len({p.station for p in survey.pointings}) < 2:
        return survey
    first = survey.pointings[0].station
    seen = {p.target for p in survey.pointings if p.station == first}
    partners = Counter(p.station for p in survey.pointings if p.target in seen)
    pair = {first, *(station for station, _ in partners.most_common(2))}
    ends = Counter(p.target for p in survey.pointings if p.station in pair)
    shared = {target for target, _ in ends.most_common(_SAMPLE_TARGETS) if target in seen}
    pointings = tuple(p for p in survey.pointings if p.station in pair and p.target in shared)
    return Survey(
        pointings=pointings,
        setups=survey.setups,
        levelled=survey.levelled,
        earth=_about_first_station(survey.earth),
        centring_mm=survey.centring_mm,
    )


def _with_angles_scaled(survey: Survey, factor: float) -> Survey:
    pointings = tuple(
        replace(
            p,
            hz_rad=p.hz_rad and p.hz_rad * factor,
            zenith_rad=p.zenith_rad and p.zenith_rad * factor,
        )
        for p in survey.pointings
    )
    return replace(survey, pointings=pointings)


class _ControlComparison:
    """Control points as measured and as given."""

    def __init__(
        self, measured: FloatArray, given: FloatArray, *, scaled: bool, plumb: bool
    ) -> None:
        self._measured, self._given, self._scaled, self._plumb = measured, given, scaled, plumb

    def explain(
        self, names: list[str], tolerance_mm: float, sound: bool, finding: str | None
    ) -> str | None:
        every = np.arange(len(names))
        size_mm = _spread(self._given)
        limit = max(_GROSS, tolerance_mm / size_mm if size_mm else 0.0)
        if self._misfit(every, rescale=not self._scaled) < limit:
            return None
        lead = "the control disagrees with the observations: "
        if self._misfit(every, rescale=True) < limit:
            ratio = size_mm / _spread(self._measured)
            if unit := _unit_message(ratio):
                return lead + unit
            if (
                finding and abs(ratio - 1) < 2 * _GROSS
            ):  # Three points can mimic a small scale error.
                return finding
            odd = f"it is {ratio:.4g} times the size that the measured lengths give"
            return None if sound else lead + odd
        if self._misfit(every, rescale=not self._scaled, mirror=True) < limit:
            return lead + (
                "it is their mirror image. Its x and y are swapped, its axes are left-handed, or "
                "hz runs counter-clockwise"
            )
        in_plan = self._misfit(every, rescale=not self._scaled, plan=True)
        tilted = self._misfit(every, rescale=not self._scaled, tilt=True)
        if self._plumb and tilted < min(limit, in_plan):
            return lead + (
                "it fits only if z is not up, though the stations are levelled. Its axes are "
                "swapped or mirrored, its frame is tilted, or the stations were not levelled"
            )
        if sound:
            return None
        culprits = [
            name
            for row, name in enumerate(names if len(names) > 3 else [])
            if self._misfit(np.delete(every, row), rescale=not self._scaled) < limit / 10
        ]
        if len(culprits) == 1:
            return lead + f"all fits but {culprits[0]}. Check its name and coordinates"
        if finding:
            return finding
        if self._plumb and in_plan < limit:
            return lead + (
                "it fits in plan, but its heights do not. Check that they are not rounded, in "
                "another unit, or counted downwards"
            )
        return lead + "they agree among themselves, so check the control's names and coordinates"

    def _misfit(
        self,
        rows: IntArray,
        *,
        rescale: bool,
        mirror: bool = False,
        tilt: bool = False,
        plan: bool = False,
    ) -> float:
        """What the best placing leaves, as a share of the control's size."""
        measured, given = (xyz[rows] - xyz[rows].mean(axis=0) for xyz in self._both(mirror))
        if plan:
            measured[:, 2] = given[:, 2] = 0.0
        if not (_spread(given) and _spread(measured)):
            return np.inf
        if rescale:
            measured *= _spread(given) / _spread(measured)
        turned = slice(2 if self._plumb and not tilt else 3)
        left, _, right = np.linalg.svd(measured[:, turned].T @ given[:, turned])
        left[:, -1] *= np.linalg.det(left @ right)
        measured[:, turned] = measured[:, turned] @ left @ right
        return float(np.linalg.norm(measured - given, axis=1).max()) / _spread(given)

    def _both(self, mirror: bool) -> tuple[FloatArray, FloatArray]:
        return self._measured, self._given[:, [1, 0, 2]] if mirror else self._given


def _spread(xyz: FloatArray) -> float:
    return float(np.sqrt(xyz.var(axis=0).sum()))


def _unit_message(ratio: float) -> str | None:
    for factor, mix_up in _LENGTH_RATIOS.items():
        if abs(ratio * factor - 1) < 0.02:
            return f"it is {factor:g} times too small for the measured lengths ({mix_up}?)"
        if abs(ratio / factor - 1) < 0.02:
            return f"it is {factor:g} times too large for the measured lengths (their {mix_up}?)"
    return None
