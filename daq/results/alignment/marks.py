"""Named points with their joint covariance: a component's fiducials, or a survey of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from daq.errors import DaqError
from daq.job.definitions.component import Component, Ideal
from daq.results.inspection.evaluation import Inspection
from processing import Refusal
from processing.alignment import Pose
from processing.alignment.transformation import turn_covariance
from processing.arrays import FloatArray
from processing.inspection.elements import unit

_EXACT_MM = 1e-7  # What rounding leaves of the sigma of a coordinate that sets the datum.


@dataclass(frozen=True, slots=True)
class Marks:
    names: tuple[str, ...]
    xyz_mm: FloatArray  # (n, 3)
    covariance: FloatArray  # (3n, 3n), or (n, 3, 3) for independent points; zeros if unknown.
    dof: float = math.inf  # Finite when the covariance was scaled by residuals.
    without_sigma: frozenset[str] = frozenset()  # Their zeros mean "not given", and not "fixed".

    def select(self, names: Sequence[str]) -> "Marks":
        row_of = {name: row for row, name in enumerate(self.names)}
        rows = [row_of[name] for name in names]
        terms = _terms(rows)
        blocks = self.covariance.ndim == 3
        covariance = self.covariance[rows] if blocks else self.covariance[np.ix_(terms, terms)]
        return Marks(tuple(names), self.xyz_mm[rows], covariance, self.dof, self.without_sigma)

    @property
    def sigmas_mm(self) -> FloatArray:
        """(n, 3)"""
        return np.sqrt(self.covariance.diagonal(axis1=-2, axis2=-1)).reshape(-1, 3)


def fiducials_of(component: Component, inspection: Inspection | None = None) -> Marks:
    """The fiducials in the component's frame, which for inspected ones is the part's frame.

    One with an adapter is the target on top of that.
    Raises `NotReady` while the inspection lacks points.
    """
    each = component.fiducial
    xyz_mm = np.array([fiducial.position or (0.0, 0.0, 0.0) for fiducial in each])
    covariance = np.diag(np.repeat([(fiducial.sigma or 0.0) ** 2 for fiducial in each], 3))
    features = {row: fiducial.feature for row, fiducial in enumerate(each) if fiducial.feature}
    dof = math.inf
    if features:
        rows, terms = list(features), _terms(list(features))
        inspected = _inspected(component, inspection, list(features.values()))
        xyz_mm[rows], dof = inspected.xyz_mm, inspected.dof
        covariance[np.ix_(terms, terms)] = inspected.covariance
    for row, fiducial in enumerate(each):
        if fiducial.adapter and fiducial.axis:
            xyz_mm[row] += fiducial.adapter * unit(np.array(fiducial.axis))
    without_sigma = frozenset(one.name for one in each if not (one.sigma or one.feature))
    return Marks(tuple(fiducial.name for fiducial in each), xyz_mm, covariance, dof, without_sigma)


@lru_cache(maxsize=4096)  # More than a large ring has components.
def ideal_pose(ideal: Ideal) -> Pose:
    return ideal.pose(ideal.angle_unit)


def ideal_coordinates(component: Component, fiducials: Marks) -> Marks:
    """Where the fiducials belong in the site's frame."""
    ideal = ideal_pose(component.ideal)
    covariance = turn_covariance(ideal.rotation, fiducials.covariance)
    return Marks(fiducials.names, ideal.to_outer(fiducials.xyz_mm), covariance, fiducials.dof)


def weigh_fixed_points(one: Marks, other: Marks) -> tuple[Marks, Marks]:
    """Give each coordinate that is fixed, and exact on both sides, the median sigma.

    An adjustment writes a sigma of zero for its fixed points. That is its datum, and no claim that
    they are perfect: taken at its word, they would outweigh all the rest. The stand-in goes to the
    side that has sigmas, so that each side's share of the uncertainty keeps its meaning.
    """
    variances = one.sigmas_mm**2 + other.sigmas_mm**2
    exact = variances < _EXACT_MM**2
    if variances.all() and (exact.all() or not exact.any()):
        return one, other
    if exact.all():  # Sigmas of rounding alone, as from simulated readings, weigh nothing.
        return _with_no_variance(one), _with_no_variance(other)
    forgotten = one.without_sigma & other.without_sigma
    fixed = exact & np.array([[name not in forgotten] for name in one.names])
    stand_in = fixed * np.median(variances[~exact])
    if other.covariance.any():
        return one, _with_more_variance(other, stand_in)
    return _with_more_variance(one, stand_in), other


def _with_no_variance(marks: Marks) -> Marks:
    return replace(marks, covariance=np.zeros_like(marks.covariance))


def _with_more_variance(marks: Marks, variances_mm2: FloatArray) -> Marks:
    """`variances_mm2` is (n, 3)."""
    blocks = marks.covariance.ndim == 3
    more = variances_mm2[:, :, None] * np.eye(3) if blocks else np.diag(variances_mm2.ravel())
    return replace(marks, covariance=marks.covariance + more)


def require_sigmas_for_all_or_none(one: Marks, other: Marks) -> None:
    """A coordinate that is exact on both sides would outweigh all the rest."""
    exact = (one.sigmas_mm + other.sigmas_mm) == 0
    if exact.any() and not exact.all():
        row, axis = np.argwhere(exact)[0]
        raise Refusal(
            f"{one.names[row]} has no sigma_{'xyz'[axis]} on either side; "
            "give sigmas for every common point, or for none; a fixed point has sigma 0"
        )


def _inspected(component: Component, inspection: Inspection | None, features: list[str]) -> Marks:
    if inspection is None or inspection.plan.frame is None:
        raise DaqError(
            f"{component.name} takes fiducials from features, so it needs an inspection "
            "whose plan has a [frame]"
        )
    plan = inspection.plan
    for name in features:
        if plan.named(name).shape not in ("sphere", "circle"):
            raise DaqError(f"{component.name}: a fiducial needs a centre, and {name!r} has none")
    centres = inspection.centres(features)
    machine = [plan.machine_uncertainty(inspection.reach_mm(name)).sigma ** 2 for name in features]
    return Marks(
        tuple(features),
        centres.value.reshape(-1, 3),
        centres.covariance + np.diag(np.repeat(machine, 3)),
        min(centres.along(axis).dof for axis in np.eye(len(centres.value))),
    )


def _terms(rows: list[int]) -> list[int]:
    return [3 * row + axis for row in rows for axis in range(3)]
