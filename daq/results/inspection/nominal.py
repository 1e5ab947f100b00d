"""A plan's nominal geometry in the terms of `processing`, and the probing that follows from it."""

import math
from dataclasses import replace

import numpy as np

from daq.errors import DaqError
from daq.job.definitions.fields import Vector
from daq.job.definitions.plan import Feature, Plan
from processing import Refusal
from processing.alignment import Pose
from processing.arrays import FloatArray
from processing.features import Shape
from processing.inspection import Datums, Element
from processing.inspection.elements import unit
from processing.inspection.feature import KINDS
from processing.inspection.path import Step, probing_path
from processing.inspection.pattern import Patch

_KEYS_FOR_PROBING: dict[Shape, tuple[str, ...]] = {
    "line": ("point", "direction", "across", "length"),
    "plane": ("point", "direction", "across", "length", "width"),
    "circle": ("point", "direction", "diameter", "side"),
    "sphere": ("point", "diameter", "side"),
    "cylinder": ("point", "direction", "diameter", "length", "side"),
    "cone": ("point", "direction", "diameter", "apex_angle", "length", "side"),
}


def nominal_element(feature: Feature) -> Element:
    """In the part's frame."""
    direction = unit(np.array(feature.direction)) if feature.direction else np.zeros(3)
    return Element(KINDS[feature.shape], np.array(feature.point), direction)


def datums_of(plan: Plan) -> Datums | None:
    if (frame := plan.frame) is None:
        return None
    names = (frame.primary, *frame.secondary, frame.origin)
    nominal = {name: nominal_element(plan.named(name)) for name in names}
    return Datums(frame.primary, frame.secondary, frame.origin, nominal)


def on_machine(plan: Plan, direction: Vector | None, pose: Pose | None = None) -> FloatArray | None:
    """A nominal direction in the machine's frame, going by the plan's placement."""
    rotation = (pose or plan.placement.pose(plan.angle_unit)).rotation
    return None if direction is None else rotation @ unit(np.array(direction))


def missing_for_probing(feature: Feature) -> list[str]:
    keys = ("direction",) if feature.probe_at else _KEYS_FOR_PROBING[feature.shape]
    return [key for key in keys if getattr(feature, key) is None]


def probing_points(
    plan: Plan, name: str, pose: Pose | None = None
) -> tuple[FloatArray, FloatArray]:
    """Nominal surface points and outward normals in the machine's frame, each (n, 3).

    `pose` is where the part lies, once that is known better than the plan's placement says.
    """
    patch, places = _pattern(plan, plan.named(name), pose)
    return patch.surface(places)


def probing_steps(
    plan: Plan, name: str, pose: Pose | None = None, tip_radius_mm: float | None = None
) -> list[Step]:
    """Moves and touches for a driven machine, from the safe height and back to it."""
    tip_radius_mm = plan.probe_radius if tip_radius_mm is None else tip_radius_mm
    if plan.safe_z is None or tip_radius_mm is None:
        raise DaqError(f"the plan {plan.name!r} needs safe_z and probe_radius to drive a machine")
    patch, places = _pattern(plan, plan.named(name), pose)
    try:
        return probing_path(
            patch,
            places,
            tip_radius_mm=tip_radius_mm,
            clearance_mm=plan.clearance,
            safe_z_mm=plan.safe_z,
        )
    except Refusal as refusal:
        raise DaqError(f"feature {name!r}: {refusal}") from None


def with_arc(plan: Plan, feature: Feature, patch: Patch) -> Patch:
    arc_rad = min(plan.radians(feature.arc), math.tau) if feature.arc else math.tau
    return replace(patch, arc_rad=arc_rad)


def _pattern(plan: Plan, feature: Feature, pose: Pose | None) -> tuple[Patch, FloatArray]:
    if missing := missing_for_probing(feature):
        raise DaqError(f"feature {feature.name!r} needs {', '.join(missing)} to plan its points")
    pose = pose or plan.placement.pose(plan.angle_unit)
    listed = pose.to_outer(np.array(feature.probe_at or [feature.point]))
    patch = Patch(
        shape=feature.shape,
        point_mm=listed[0],
        direction=pose.rotation @ np.array(feature.direction or (0.0, 0.0, 1.0)),
        across=on_machine(plan, feature.across, pose),
        diameter_mm=feature.diameter or 0.0,
        apex_angle_rad=plan.radians(feature.apex_angle or 0.0),
        length_mm=feature.length or 0.0,
        width_mm=feature.width or 0.0,
        opening_mm=feature.opening,
        inner=feature.side == "inner",
    )
    if feature.probe_at:
        return patch, (listed - listed[0]) @ patch.axes[:2].T
    patch = with_arc(plan, feature, patch)
    return patch, patch.spread(plan.points_needed(feature))
