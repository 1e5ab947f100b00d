"""A fit's residuals and tests, in the caller's names and units.

The global test and the minimal detectable blunder are those of
Baarda, *A Testing Procedure for Use in Geodetic Networks* (1968). The variance factors are
Foerstner's estimate of variance components (1979), taken once and not iterated.
"""

import math

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.blunders import Screening
from processing.network.datum.frame import controlled
from processing.network.distributions import chi_squared_exceeded, normal_exceeded
from processing.network.problem import Fit
from processing.network.results import GlobalTest, Residuals, VarianceFactor
from processing.network.solver.equations import Equations
from processing.network.solver.precision import NO_CHECK, UNCHECKED
from processing.network.solver.rows import NONE, kind_names

_POWER = 0.8  # Baarda's customary chance of finding a blunder of the detectable size.


def global_test(fit: Fit, confidence: float) -> GlobalTest | None:
    if fit.dof < 1:
        return None
    tail = (1 - confidence) / 2
    lower = math.sqrt(chi_squared_exceeded(1 - tail, fit.dof) / fit.dof)
    upper = math.sqrt(chi_squared_exceeded(tail, fit.dof) / fit.dof)
    return GlobalTest(lower, upper, lower <= fit.sigma0 <= upper)


def variance_factors(equations: Equations, fit: Fit) -> tuple[VarianceFactor, ...]:
    """Each group's share of the sum of squares over its share of the redundancy."""
    groups = equations.group_numbers
    counts = np.bincount(groups[fit.used])
    redundancy = np.bincount(groups, fit.precision.redundancy)
    squares = np.bincount(groups, fit.residual * fit.normals.weights.times(fit.residual))
    instruments, kinds = ("", *dict.fromkeys(equations.network.instruments)), kind_names()
    found = np.flatnonzero(redundancy > 0.01)
    instrument, kind = np.divmod(found, len(kinds))
    return tuple(
        map(
            VarianceFactor,
            map(instruments.__getitem__, instrument.tolist()),
            map(kinds.__getitem__, kind.tolist()),
            counts[found].tolist(),
            redundancy[found].tolist(),
            (squares[found] / redundancy[found]).tolist(),
        )
    )


def checked_marks(equations: Equations, fit: Fit) -> BoolArray:
    """A reading that nothing checks leaves its target in doubt; if that is control, its station."""
    rows = np.flatnonzero(fit.used & (fit.precision.redundancy < NO_CHECK))
    if not len(rows):
        return np.ones(len(equations.network.marks), bool)
    labels, given = equations.labels, controlled(equations.network)
    rows = rows[(labels.target[rows] != NONE) & (labels.station[rows] != NONE)]
    station, target = labels.station[rows], labels.target[rows]
    known = np.asarray((given | ~equations.network.needed).all(axis=1))
    checked = np.ones(len(known), bool)
    station_in_doubt = known[target] | (labels.setup[rows] == NONE)
    checked[target] = False
    checked[station[station_in_doubt]] = False
    checked[known] = True
    return checked


def residual_table(equations: Equations, screening: Screening) -> Residuals:
    return _table_of(equations.in_survey_order, equations, screening)


def flagged_table(equations: Equations, screening: Screening) -> Residuals:
    """The flagged rows of `residual_table`."""
    rows = equations.in_survey_order
    return _table_of(rows[screening.flagged[rows]], equations, screening)


def _table_of(rows: IntArray, equations: Equations, screening: Screening) -> Residuals:
    network, labels, fit = equations.network, equations.labels, screening.fit
    sigma, angular, target = labels.sigma[rows], labels.angular[rows], labels.target[rows]
    sign = 1.0 - 2.0 * equations.flipped[rows]
    residual = fit.residual[rows] * sigma * sign
    variance = fit.precision.test_variance[rows]
    rejected = ~fit.used[rows]
    redundancy_or_zero = variance * (variance > UNCHECKED)
    sensitivity = np.sqrt(np.where(rejected, variance, 1 / redundancy_or_zero))
    names = np.array(network.marks + network.setups + ("",) if len(rows) else (), object)
    setup, stood_over = labels.setup[rows], labels.station[rows]
    station = np.where(setup == NONE, stood_over, setup + len(network.marks))
    shown = np.append(~screening.unconfirmed, False)
    shown_row = np.where(shown, np.cumsum(shown) - 1, NONE)
    return Residuals(
        id=labels.id[rows],
        station=names[station],
        target=names[target],
        kind=np.array(kind_names(), object)[labels.kind[rows]],
        angular=angular,
        residual=residual,
        residual_mm=residual * np.where(angular, _lever_mm(rows, equations, fit), 1.0),
        sigma=sigma,
        redundancy=fit.precision.redundancy[rows],
        w=fit.w[rows] * sign,
        detectable=(screening.critical_w + normal_exceeded(1 - _POWER)) * sigma * sensitivity,
        flagged=screening.flagged[rows],
        rejected=rejected | np.append(screening.unconfirmed, False)[target],
        station_mark=shown_row[stood_over],
        target_mark=shown_row[target],
    )


def _lever_mm(rows: IntArray, equations: Equations, fit: Fit) -> FloatArray:
    """How far a radian moves the target. An angle prior has none, and counts as zero."""
    linear, labels = fit.normals.linear, equations.labels
    if not len(rows):
        return np.empty(0)
    in_bundle = np.einsum("rik,rik->rk", linear.bundle[:, :3], linear.bundle[:, :3])
    in_general = np.einsum("gi,gi->g", linear.general[:, 6:], linear.general[:, 6:])
    steepness = np.sqrt(np.concatenate([in_bundle.ravel(), in_general])[rows])
    length_mm = linear.length_mm[rows]
    lever_mm = np.where(length_mm < np.inf, length_mm, 0.0)
    return np.where(labels.sight[rows] != NONE, 1 / (steepness * labels.sigma[rows]), lever_mm)
