"""A component's fit to the live network, kept for as long as its evidence is the same.

A reading at the far end of a tunnel changes every coordinate, but by nothing that a result
could show. The comparison is with the evidence of the kept fit, so small changes cannot add up.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from daq.job.definitions.component import Component
from daq.results.alignment.evaluation import alignment_document
from daq.results.alignment.marks import Marks
from daq.results.alignment.types import AlignmentResult
from daq.results.network.diagnosis import Solved
from daq.results.network.withholding import is_measured, sigma_dof
from processing.arrays import FloatArray
from processing.network import Earth

_SAME_MM = 1e-5  # A hundredth of the last digit of an adjuster's move.
_SAME_SHARE = 1e-4  # Of a sigma or a variance, which are shown to two or three digits.
_SAME_DOF_SHARE = 1e-3  # The coverage factor then changes by less than 1e-4 of itself.


@dataclass(frozen=True, slots=True)
class Surveyed:
    """The network's word on the fiducials that it has solved, without their correlations."""

    marks: dict[str, str]  # Each fiducial's name in the network.
    xyz_mm: FloatArray  # (n, 3)
    cofactors_mm2: FloatArray  # (n, 3, 3): the covariances before `sigma_scale`.
    sigma_scale: float
    dof: float
    grid: Earth | None = None  # If those are its coordinates.

    @classmethod
    def of(cls, solved: Solved | None, marks: Mapping[str, str]) -> "Surveyed":
        if solved is None:
            return cls({}, np.empty((0, 3)), np.empty((0, 3, 3)), 1.0, math.inf)
        adjustment = solved.adjustment
        seen = {name: mark for name, mark in marks.items() if is_measured(adjustment, mark)}
        rows = [adjustment.index[mark] for mark in seen.values()]
        scale = adjustment.sigma_scale
        cofactors = adjustment.covariance_mm2[rows] / (scale**2 or 1.0)
        return cls(
            seen, adjustment.xyz_mm[rows], cofactors, scale, sigma_dof(solved), grid_of(solved)
        )


def grid_of(solved: Solved | None) -> Earth | None:
    """The job's Earth if its coordinates are a grid's. That is as given, so it stays the same."""
    earth = solved.prepared.survey.earth if solved else None
    return earth if earth and earth.coordinates == "grid" else None


class KeptFit:
    def __init__(
        self, component: Component, fiducials: Marks, surveyed: Surveyed, solved: Solved | None
    ) -> None:
        self._component, self._fiducials, self._surveyed = component, fiducials, surveyed
        joint = np.empty((0, 0))
        self._least_cofactor_mm2 = 0.0
        if solved and surveyed.marks:
            joint = solved.adjustment.joint_covariance(list(surveyed.marks.values()))
            least_mm2 = float(np.linalg.eigvalsh(np.nan_to_num(joint))[0])
            self._least_cofactor_mm2 = max(least_mm2, 0.0) / (surveyed.sigma_scale**2 or 1.0)
        survey = Marks(tuple(surveyed.marks), surveyed.xyz_mm, joint, surveyed.dof)
        self.result: AlignmentResult = alignment_document(
            component, fiducials, survey, surveyed.grid
        )

    def holds_for(self, component: Component, fiducials: Marks, new: Surveyed) -> bool:
        old = self._surveyed
        if component is not self._component or not _are_equal(fiducials, self._fiducials):
            return False
        if (new.marks, new.grid) != (old.marks, old.grid):
            return False
        if not new.marks:
            return True
        # The angles rest on the fiducials' relative places, which are far better known than each
        # place. So a change is measured against the best-known combination of their coordinates.
        same_mm2 = _SAME_SHARE * self._least_cofactor_mm2
        return (
            math.isclose(new.sigma_scale, old.sigma_scale, rel_tol=_SAME_SHARE)
            and math.isclose(new.dof, old.dof, rel_tol=_SAME_DOF_SHARE)
            and bool(np.abs(new.xyz_mm - old.xyz_mm).max() <= _SAME_MM)
            and bool(np.abs(new.cofactors_mm2 - old.cofactors_mm2).max() <= same_mm2)
        )


def _are_equal(one: Marks, other: Marks) -> bool:
    """For the fiducials of one component, which have the same names."""
    return one is other or (
        one.dof == other.dof
        and np.array_equal(one.xyz_mm, other.xyz_mm)
        and np.array_equal(one.covariance, other.covariance)
    )
