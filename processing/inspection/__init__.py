"""Checks of fitted features against their tolerances."""

from processing.inspection.checks import Check, Uncertainty, combine
from processing.inspection.elements import Element
from processing.inspection.feature import element_of
from processing.inspection.frame import Datums, centres_in_part, part_frame
from processing.inspection.relations import angle, distance, distance_along, position
from processing.inspection.verdict import Verdict, coverage_factor, judge, worst

__all__ = [
    "Check",
    "Datums",
    "Element",
    "Uncertainty",
    "Verdict",
    "angle",
    "centres_in_part",
    "combine",
    "coverage_factor",
    "distance",
    "distance_along",
    "element_of",
    "judge",
    "part_frame",
    "position",
    "worst",
]
