"""Best-fit transformations, and the offsets of a component from its ideal pose."""

from processing.alignment.offsets import (
    OFFSETS,
    Move,
    adjustable_freedoms,
    adjuster_move,
    locate_component,
)
from processing.alignment.pose import Pose
from processing.alignment.transformation import Transformation, fit_transformation

__all__ = [
    "OFFSETS",
    "Move",
    "Pose",
    "Transformation",
    "adjustable_freedoms",
    "adjuster_move",
    "fit_transformation",
    "locate_component",
]
