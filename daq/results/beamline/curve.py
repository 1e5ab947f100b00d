"""The curve to which a line may be aligned: fitted to its components, or saved from before."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from daq.formats.result import read_json
from daq.formats.source import Source
from daq.job.definitions.component import Component
from daq.results.beamline.line import LineComponent, ideal_at
from daq.results.beamline.located import Located
from daq.results.beamline.smoothing import smoothed_column, smoothing_of, unchecked_names
from daq.results.beamline.types import Smoothing
from processing.alignment import Pose
from processing.beamline.elements import level_axes
from processing.beamline.smoothing import Window

Curve: TypeAlias = dict[str, tuple[float, float]]  # Left and up of the design in mm, by component.

_TOLERANCE_OF = {"left": "across", "up": "up"}
_LARGEST_MM = 1e9


def smooth_line(line: Sequence[Located], window: Window) -> Smoothing | None:
    """Only components whose fiducials fit them shape the curve. None if there are none."""
    used = [each for each in line if each.fits]
    if not used:
        return None
    names = [each.part.name for each in used]
    s_mm = np.array([each.part.s_mm for each in used])
    left_and_up_mm = np.array([level_axes(each.part.ideal) @ each.shift_mm for each in used])
    columns = {}
    for offsets_mm, (key, offset) in zip(left_and_up_mm.T, _TOLERANCE_OF.items(), strict=True):
        limits = (getattr(each.part.component.tolerance, offset) for each in used)
        tolerances_mm = np.array([limit or math.inf for limit in limits])
        columns[key] = smoothed_column(names, s_mm, offsets_mm, tolerances_mm, window)
    return smoothing_of(columns, window)


def curve_of(smoothing: Smoothing) -> Curve:
    """Where it only repeats a component's own offset, it is nothing to align to."""
    left, up = (smoothing["columns"][key]["curve"] for key in _TOLERANCE_OF)
    unchecked = set(unchecked_names(smoothing))
    return {name: (left[name], up[name]) for name in left if name not in unchecked}


def read_curve(source: Source) -> Curve:
    """From a saved `daq beamline --json`."""
    curve = {}
    try:
        for row in read_json(source)["components"]:
            if row.get("curve"):
                left_mm, up_mm = map(float, row["curve"])
                curve[row["component"]] = left_mm, up_mm
    except (KeyError, TypeError, ValueError):
        curve = {}
    if not curve or not np.abs(list(curve.values())).max() < _LARGEST_MM:
        raise source.error("holds no curve; save one by `daq beamline --half-width MM --json`")
    return curve


def on_curve(part: LineComponent, left_and_up_mm: tuple[float, float]) -> Component:
    """The component with its ideal pose shifted onto the curve. Its axes stay the design's."""
    origin_mm = part.ideal.origin_mm + np.array(left_and_up_mm) @ level_axes(part.ideal)
    ideal = ideal_at(Pose(part.ideal.rotation, origin_mm))
    return part.component.model_copy(update={"ideal": ideal})
