"""Each component of a line against the survey, and relative to its neighbours."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from daq.job.definitions.component import Component
from daq.results.alignment.evaluation import MAY_BE_MIRRORED, alignment_document
from daq.results.alignment.marks import Marks, weigh_fixed_points
from daq.results.alignment.types import AlignmentResult
from daq.results.beamline.line import LineComponent
from daq.results.beamline.measured import Measured
from daq.results.beamline.types import RelativeOffsets
from daq.results.inspection.verdicts import doubted, judged
from daq.units import RAD_PER_GON
from processing.alignment import OFFSETS, Pose
from processing.alignment.transformation import turn_covariance
from processing.arrays import FloatArray
from processing.beamline.neighbours import Shift, relative_shift, shift_of_origin
from processing.inspection import Uncertainty
from processing.lazy import scipy

_FROM_JSON_UNITS: FloatArray = np.repeat([1.0, RAD_PER_GON], 3)


@dataclass(frozen=True, slots=True)
class Located:
    """A component against the design. It may not have been measured yet."""

    part: LineComponent
    survey: Marks  # Of those of its fiducials that were measured.
    result: AlignmentResult
    doubts: list[str]  # Of the survey.

    @classmethod
    def of(cls, part: LineComponent, measured: Measured) -> "Located":
        survey = measured.marks([name for name in part.fiducials.names if name in measured.names])
        result = alignment_document(part.component, part.fiducials, survey)
        return cls(part, survey, result, measured.doubts(survey.names) if result["offsets"] else [])

    def against(self, other_ideal: Component) -> AlignmentResult:
        return alignment_document(other_ideal, self.part.fiducials, self.survey)

    @property
    def is_placed(self) -> bool:
        return self.result["offsets"] is not None

    @property
    def fits(self) -> bool:
        """Whether it is placed, and its own fiducials say nothing against that."""
        return self.result.get("rigid", False) and MAY_BE_MIRRORED not in self.result["warnings"]

    @property
    def is_trusted(self) -> bool:
        return self.fits and not self.doubts

    @property
    def offsets(self) -> FloatArray:
        """(6,) in mm and radians."""
        offsets = self.result["offsets"]
        assert offsets
        values: FloatArray = np.array([offsets[name]["value"] for name in OFFSETS])
        return values * _FROM_JSON_UNITS

    @property
    def shift_mm(self) -> FloatArray:
        """(3,) of its origin, in the site's axes."""
        return self.part.ideal.rotation @ self.offsets[:3]


def relative_offsets(
    line: Sequence[Located], measured: Measured, circumference_mm: float | None
) -> Iterator[tuple[str, RelativeOffsets]]:
    """By name, for each placed component that has a placed neighbour on either side."""
    placed = [each for each in line if each.is_placed]
    if len(placed) < 3:
        return
    shifts = {each.part.name: _shift(each) for each in placed}
    for middle in range(len(placed)) if circumference_mm else range(1, len(placed) - 1):
        three = [placed[(middle + step) % len(placed)] for step in (-1, 0, 1)]
        before, own, after = (each.part for each in three)
        gaps_mm = own.s_mm - before.s_mm, after.s_mm - own.s_mm
        if circumference_mm:
            gaps_mm = gaps_mm[0] % circumference_mm, gaps_mm[1] % circumference_mm
        joint = None
        if measured.correlations == "full":
            joint = measured.marks([name for e in three for name in e.survey.names]).covariance
        vector_mm, covariance = relative_shift([shifts[e.part.name] for e in three], gaps_mm, joint)
        doubts = [f"{each.part.name} is in doubt" for each in three if not each.is_trusted]
        dof = min(map(_dof, three))
        checks = []
        for axis in own.ideal.rotation.T[1:]:
            sigma_mm = math.sqrt(max(axis @ covariance @ axis, 0.0))
            check = judged((float(axis @ vector_mm), Uncertainty(sigma_mm, dof)), 0.0, None)
            checks.append(doubted(check, doubts))
        neighbours = [before.name, after.name]
        yield own.name, RelativeOffsets(neighbours=neighbours, across=checks[0], up=checks[1])


def _shift(located: Located) -> Shift:
    """With the weights and the scaling of the component's own fit."""
    own = located.part.fiducials.select(located.survey.names)
    own, survey = weigh_fixed_points(own, located.survey)
    turned = Pose.from_angles(np.zeros(3), *located.offsets[3:])
    rotation = located.part.ideal.rotation @ turned.rotation
    of_survey = survey.covariance
    if of_survey.ndim == 3:
        of_survey = scipy.linalg.block_diag(*of_survey)
    covariance = of_survey + turn_covariance(rotation, own.covariance)
    is_weighted = bool(covariance.any())
    if not is_weighted:
        covariance = np.eye(len(covariance))
    if not (is_weighted and located.result["rigid"]):
        covariance = covariance * located.result["sigma0"] ** 2
    return shift_of_origin(located.shift_mm, own.xyz_mm @ rotation.T, covariance)


def _dof(located: Located) -> float:
    offsets = located.result["offsets"]
    assert offsets
    return min(offsets[name]["dof"] or math.inf for name in ("across", "up"))
