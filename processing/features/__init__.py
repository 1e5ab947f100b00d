"""Lines, planes, circles, spheres, cylinders and cones from points, with their uncertainty."""

from processing.features.fitting import fit
from processing.features.reliability import Correlation
from processing.features.result import Fit
from processing.features.terms import MINIMUM_POINTS, Method, Shape, Side

__all__ = ["MINIMUM_POINTS", "Correlation", "Fit", "Method", "Shape", "Side", "fit"]
