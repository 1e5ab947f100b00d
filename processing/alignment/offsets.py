"""How far a component is from its ideal pose, and what its adjusters must do about it.

Offsets are actual minus ideal, in the ideal pose's axes: x along, y across (to the left), z up.
Roll, pitch and yaw turn about those axes by the right-hand rule, around the component's origin.

They are the six parameters of a rigid best fit (`transformation`) of the (n, 3) fiducials, in mm.
An adjuster is a line of action, given by its Pluecker coordinates as in screw theory (Ball,
"A Treatise on the Theory of Screws", 1900); its sigma follows by propagation of variances.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.alignment.pose import Pose
from processing.alignment.transformation import Transformation, fit_transformation, turn_covariance
from processing.arrays import FloatArray

OFFSETS = ("along", "across", "up", "roll", "pitch", "yaw")

_SAME_LINE = 1e-6  # Relative. Lines of action that differ by rounding alone count once.


@dataclass(frozen=True, slots=True)
class Move:
    """What to do at one adjuster."""

    distance_mm: float  # Positive along the adjuster's direction.
    sigma_mm: float


def locate_component(
    ideal: Pose,
    fiducials_mm: FloatArray,
    measured_mm: FloatArray,
    *,
    fiducial_covariance: FloatArray | None = None,
    measured_covariance: FloatArray | None = None,
    covariance_dof: float = math.inf,
) -> Transformation:
    """Fit fiducials in the component's frame to their measured places in the site's frame.

    The result's translation and angles are the six offsets. Its source share of the covariance
    is due to the fiducialisation, and its target share to the survey.
    """
    if measured_covariance is not None:
        measured_covariance = turn_covariance(ideal.rotation.T, measured_covariance)
    return fit_transformation(
        fiducials_mm,
        ideal.to_inner(measured_mm),
        source_covariance=fiducial_covariance,
        target_covariance=measured_covariance,
        covariance_dof=covariance_dof,
    )


def adjuster_move(offsets: Transformation, position_mm: FloatArray, direction: FloatArray) -> Move:
    """The travel that brings one point of the component home along one direction."""
    direction = direction / np.linalg.norm(direction)
    way_home_mm = position_mm - offsets.apply(position_mm)
    arm_mm = offsets.rotation @ position_mm
    by_offsets = np.concatenate([direction, np.cross(arm_mm, direction)])  # (6,) derivatives
    variance_mm2 = by_offsets @ offsets.covariance @ by_offsets
    return Move(float(direction @ way_home_mm), math.sqrt(abs(variance_mm2)))


def adjustable_freedoms(positions_mm: FloatArray, directions: FloatArray) -> int:
    """How many of the six offsets these (n, 3) adjusters can set independently."""
    if not len(positions_mm):
        return 0
    arms = positions_mm - positions_mm.mean(axis=0)
    reach_mm = np.abs(arms).max() or 1.0  # Gives moments and directions the same size.
    moments = np.cross(arms / reach_mm, directions)
    lines = np.hstack([directions, moments])  # (n, 6)
    return int(np.linalg.matrix_rank(lines, rtol=_SAME_LINE))
