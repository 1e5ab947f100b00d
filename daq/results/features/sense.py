"""Warnings for results that rest on what a file's i, j, k were taken to be."""

import numpy as np

from daq.formats.cloud import PointCloud
from processing.features import Shape, Side

ADVICE = "if they are surface normals, add --vectors normal; --vectors approach confirms it"
READ_AS = "i,j,k are read as the approach, towards the material"

_HOLLOW_AND_SOLID = {"sphere": ("a socket (inner)", "a ball (outer)")}
_BORE_AND_SHAFT = ("a bore (inner)", "a shaft (outer)")


def has_vectors(cloud: PointCloud) -> bool:
    return cloud.approach is not None and bool(np.nan_to_num(cloud.approach).any())


def is_round(shape: Shape) -> bool:
    return shape not in ("line", "plane")


def assumed_sense_warning(subject: str, shape: Shape, side: Side | None, radius_mm: float) -> str:
    """Say what the assumed sense has made of `subject`, a fit that allows for the tip's radius."""
    if not is_round(shape):
        return f"{READ_AS}, so {subject} is moved {radius_mm:g} mm along them; {ADVICE}"
    hollow, solid = _HOLLOW_AND_SOLID.get(shape, _BORE_AND_SHAFT)
    return f"{READ_AS}, which makes {subject} {hollow if side == 'inner' else solid}; {ADVICE}"
