"""Putting an `Adjustment` together."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import compress

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.network.arrays import Network, numbered
from processing.network.blunders import UNCONFIRMED
from processing.network.earth import Earth
from processing.network.on_demand import Later
from processing.network.problem import Fit
from processing.network.report import statistics
from processing.network.report.covariance import Covariance
from processing.network.report.warnings import doubts, local_warnings
from processing.network.results import Adjustment, OnSphere, Pose, Timing, Unsolved
from processing.network.solver.sphere import MarksOnSphere
from processing.network.solving import Solution
from processing.network.survey import Survey


class Clock:
    """Time since the call began, and the part of it that went into starting values."""

    def __init__(self) -> None:
        self._began = time.perf_counter()
        self.approximate_s = 0.0

    def elapsed_s(self) -> float:
        return time.perf_counter() - self._began

    @contextmanager
    def approximating(self) -> Iterator[None]:
        before_s = self.elapsed_s()
        try:
            yield
        finally:
            self.approximate_s += self.elapsed_s() - before_s


def report(
    survey: Survey,
    solution: Solution,
    warnings: tuple[str, ...],
    clock: Clock,
    *,
    in_haste: bool = False,
) -> Adjustment:
    """`in_haste`, the poses, and the tables of all observations, are made only when read."""
    problem, screening, options = solution.problem, solution.screening, survey.options
    solve_s = clock.elapsed_s() - clock.approximate_s - problem.statistics_s
    network, fit = problem.network, screening.fit
    scale = fit.sigma0 if options.sigma_scale == "aposteriori" and fit.dof else 1.0
    covariance = Covariance(problem, fit, scale**2)
    fixed, shown = network.given_sigma_mm == 0, ~screening.unconfirmed
    xyz_mm = np.where(network.needed, fit.state.xyz_mm, np.where(fixed, network.given_mm, np.nan))
    grave = tuple(doubts(solution))
    sphere = _on_sphere(network, fit, xyz_mm, shown, scale)
    earth = sphere.earth if sphere else None
    poses = _Poses(network, xyz_mm, fit.state.rotation, covariance.of_setups, earth)
    residuals = Later(partial(statistics.residual_table, problem.equations, screening))
    factors = Later(partial(statistics.variance_factors, problem.equations, fit))
    return Adjustment(
        marks=network.marks if shown.all() else tuple(compress(network.marks, shown.tolist())),
        xyz_mm=xyz_mm.compress(shown, axis=0),
        covariance_mm2=covariance.of_marks.compress(shown, axis=0),
        fixed=fixed.compress(shown, axis=0),
        sighted=_sighted(network)[shown],
        checked=statistics.checked_marks(problem.equations, fit)[shown],
        stations=poses if in_haste else dict(poses),
        residuals=residuals if in_haste else residuals.compute(),
        sigma0=fit.sigma0,
        dof=fit.dof,
        sigma_scale=scale,
        global_test=statistics.global_test(fit, options.confidence),
        critical_w=screening.critical_w,
        variance_factors=factors if in_haste else factors.compute(),
        datum=problem.gauge.description,
        defect=problem.gauge.defect,
        iterations=fit.iterations,
        unsolved=unsolved(solution),
        warnings=(*warnings, *grave, *local_warnings(solution, survey)),
        doubts=grave,
        sphere=sphere,
        _covariance_of=covariance,
        _fitted=(problem, fit),
        # Last, so that the clock has seen all the work above.
        timing=Timing(
            clock.approximate_s, solve_s, clock.elapsed_s() - clock.approximate_s - solve_s
        ),
    )


def unsolved(solution: Solution) -> tuple[Unsolved, ...]:
    marks, unconfirmed = solution.problem.network.marks, solution.screening.unconfirmed
    reasons = {marks[mark]: UNCONFIRMED for mark in np.flatnonzero(unconfirmed)}
    return tuple(Unsolved(*item) for item in {**solution.part.reasons, **reasons}.items())


def _on_sphere(
    network: Network, fit: Fit, xyz_mm: FloatArray, shown: BoolArray, scale: float
) -> OnSphere | None:
    if network.earth is None:
        return None
    marks = MarksOnSphere.of(network.earth, network, fit.state)
    return OnSphere(
        earth=marks.earth,
        sigma_refraction=scale * fit.refraction.variance**0.5 if fit.refraction else None,
        cartesian_mm=marks.earth.cartesian(xyz_mm[shown]),
        height_mm=np.where(np.isnan(xyz_mm[:, 2]), np.nan, marks.height_mm)[shown],
    )


def _sighted(network: Network) -> BoolArray:
    sighted = np.zeros(len(network.marks), bool)
    for ends in (network.sights.target, *(ties.marks for ties in network.ties.values())):
        sighted[ends] = True
    return sighted


class _Poses(Mapping[str, Pose]):
    """By set-up name. Each is made when it is asked for; a reading needs one of thousands."""

    def __init__(
        self,
        network: Network,
        xyz_mm: FloatArray,
        rotation: FloatArray,
        covariance: FloatArray,
        earth: Earth | None,
    ) -> None:
        self._network, self._numbers = network, numbered(network.setups)
        self._xyz_mm = xyz_mm[network.setup_mark]
        self._rotation, self._covariance, self._earth = rotation, covariance, earth

    def __getitem__(self, name: str) -> Pose:
        row = self._numbers[name]
        mark = self._network.marks[self._network.setup_mark[row]]
        return Pose(
            mark, self._xyz_mm[row], self._rotation[row], self._covariance[row], self._earth
        )

    def __contains__(self, name: object) -> bool:
        return name in self._numbers

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)
