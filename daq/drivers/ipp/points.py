"""Single points of an I++ server as hits: which direction and which tip radius to believe."""

import math

from daq.drivers.interfaces import Hit, Vector
from daq.drivers.ipp.options import Options
from daq.drivers.ipp.paths import dot, scaled, unit
from daq.drivers.ipp.tool import ActiveTool
from daq.protocols.ipp import Point

# A probe that measures the normal differs from the nominal one by a few degrees.
_AGREEMENT = math.cos(math.radians(45))
_ADVICE = 'if that is its habit, set reported_ijk = "approach" or "unused"'
_CONFLICT = (
    "the direction IJK that the machine reported disagrees with the commanded one, "
    f"which was kept; {_ADVICE}"
)
_ON_LINE_MM = 5.0  # Far more than a machine strays, or a tip slides, on its way to a touch.
_ELSEWHERE = (
    "the machine touched far from the commanded line and reports another direction, which was "
    "kept; check the commanded point and the coordinate system"
)
_REVERSED_BEFORE = (
    "this direction may be reversed, since the machine's IJK was opposite to the commanded "
    f"direction when last compared; {_ADVICE}"
)


class PointReader:
    def __init__(self, tool: ActiveTool, options: Options) -> None:
        self._tool = tool
        self._sense = options.reported_ijk
        self._was_reversed = False

    def commanded(self, point: Point, nominal_mm: Vector, normal: Vector) -> Hit:
        """What a server reports as IJK depends on its probe, so the commanded normal stands."""
        reported = self._normal(point)
        if reported is None:
            return self._hit(point, normal, ())
        agreement = dot(reported, normal)
        if agreement < _AGREEMENT and _aside_mm(point.xyz_mm, nominal_mm, normal) > _ON_LINE_MM:
            return self._hit(point, reported, (_ELSEWHERE,))
        self._was_reversed = agreement < -_AGREEMENT
        return self._hit(point, normal, (_CONFLICT,) if agreement < _AGREEMENT else ())

    def reported(self, point: Point) -> Hit:
        """A hit from the jog box, or a position: only the server can tell its direction."""
        normal = self._normal(point)
        doubts = (_REVERSED_BEFORE,) if normal and self._was_reversed else ()
        return self._hit(point, normal, doubts)

    def _normal(self, point: Point) -> Vector | None:
        if point.direction is None or self._sense == "unused":
            return None
        return scaled(unit(point.direction), -1.0 if self._sense == "approach" else 1.0)

    def _hit(self, point: Point, normal: Vector | None, doubts: tuple[str, ...]) -> Hit:
        radius_mm, radius_doubts = self._tool.tip_radius(point.tip_radius_mm)
        if radius_mm and self._tool.radius_mm is None:
            self._tool.radius_mm = radius_mm  # For later points that bring none.
        warnings = doubts + radius_doubts
        return Hit(xyz_mm=point.xyz_mm, normal=normal, tip_radius_mm=radius_mm, warnings=warnings)


def _aside_mm(touch_mm: Vector, nominal_mm: Vector, normal: Vector) -> float:
    """How far a touch is from the line along which the probe was told to come in."""
    along_mm = dot(touch_mm, normal) - dot(nominal_mm, normal)
    return math.sqrt(max(math.dist(touch_mm, nominal_mm) ** 2 - along_mm**2, 0.0))
