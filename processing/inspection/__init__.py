"""Checks of fitted features against their tolerances."""

from processing.inspection.checks import Uncertainty
from processing.inspection.elements import Element
from processing.inspection.feature import element_of
from processing.inspection.frame import Datums, part_frame
from processing.inspection.relations import angle, distance, distance_along, position
from processing.inspection.verdict import Verdict, judge

__all__ = [
    "Datums",
    "Element",
    "Uncertainty",
    "Verdict",
    "angle",
    "distance",
    "distance_along",
    "element_of",
    "judge",
    "part_frame",
    "position",
]
