"""A probing strategy: its patch from a drawing's sizes or from points so far, and its JSON."""

import math
from dataclasses import replace

import numpy as np

from daq.errors import DaqError
from daq.results.features.types import StrategyResult
from daq.units import GON_PER_RAD, RAD_PER_GON
from processing.arrays import FloatArray
from processing.features import Shape, fit
from processing.inspection.feature import probed_patch
from processing.inspection.pattern import Patch
from processing.strategy import Layout, Strategy

ANGLES = ("direction", "apex-angle")
_SIZES: dict[Shape, tuple[str, ...]] = {
    "line": ("length",),
    "plane": ("length", "width"),
    "circle": ("diameter",),
    "sphere": ("diameter",),
    "cylinder": ("diameter", "length"),
    "cone": ("diameter", "length", "apex-angle"),
}
_LARGEST = 1e9  # Far beyond any part, and its square is still far from overflow.


def nominal_patch(shape: Shape, sizes: dict[str, float]) -> Patch:
    """At the origin, with its axis or normal along z; a line runs along x."""
    if set(sizes) != set(_SIZES[shape]):
        wanted = " and ".join(f"--{name}" for name in _SIZES[shape])
        raise DaqError(f"give a {shape}'s size by {wanted} alone, or its points by --after")
    for name, size in sizes.items():
        if not 1 / _LARGEST < size < _LARGEST:
            raise DaqError(f"--{name} must be a number above zero, not {size}")
    patch = Patch(
        shape=shape,
        point_mm=np.zeros(3),
        direction=np.eye(3)[0 if shape == "line" else 2],
        diameter_mm=sizes.get("diameter", 0.0),
        apex_angle_rad=sizes.get("apex-angle", 0.0) * RAD_PER_GON,
        length_mm=sizes.get("length", 0.0),
        width_mm=sizes.get("width", 0.0),
    )
    if shape == "cone" and patch.apex_angle_rad / 2 > math.atan2(
        patch.diameter_mm, patch.length_mm
    ):
        raise DaqError("this cone would pass its apex: --diameter is taken half way along it")
    return patch


def measured_patch(shape: Shape, points_mm: FloatArray) -> Patch:
    """As far along as the points reach, and all round, starting from their middle."""
    found = fit(shape, points_mm)
    towards = points_mm.mean(axis=0) - found.point_mm
    has_middle = shape in ("circle", "cylinder", "cone") and towards.any()
    return probed_patch(found, points_mm, towards if has_middle else None)


def within_arc(patch: Patch, arc_gon: float | None) -> Patch:
    if arc_gon is None:
        return patch
    if patch.flat or not 0 < arc_gon <= 400:
        raise DaqError("--arc is for round shapes, and is above 0 and at most 400 gon")
    return replace(patch, arc_rad=math.tau * (arc_gon / 400))


def strategy_document(
    shape: Shape, layout: Layout, measured: int, strategy: Strategy, warnings: list[str]
) -> StrategyResult:
    return StrategyResult(
        shape=shape,
        layout=layout,
        measured=measured,
        count=len(strategy.points_mm),
        points=strategy.points_mm.tolist(),
        sigma={
            name.replace("-", "_"): sigma * (GON_PER_RAD if name in ANGLES else 1.0)
            for name, sigma in strategy.sigmas.items()
        },
        warnings=warnings,
    )
