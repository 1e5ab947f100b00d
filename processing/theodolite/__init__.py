"""A theodolite's own errors and precision, from pointings in both faces."""

from processing.theodolite.axis_errors import AxisErrors, Estimate, estimate_axis_errors
from processing.theodolite.faces import TwoFace, reduce_faces
from processing.theodolite.field_test import Repeatability, Spread, repeatability

__all__ = [
    "AxisErrors",
    "Estimate",
    "Repeatability",
    "Spread",
    "TwoFace",
    "estimate_axis_errors",
    "reduce_faces",
    "repeatability",
]
