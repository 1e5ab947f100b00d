"""Points and their names as a DXF drawing in mm."""

import io
from collections.abc import Sequence

from ezdxf import units, zoom
from ezdxf.filemanagement import new

from daq.formats.progress import counted
from daq.formats.rows import ControlPoint
from daq.formats.tables.sheets import plain_text

_LAYER_COLOURS = {"POINTS": 7, "POINTS_WITHOUT_Z": 1, "NAMES": 3}
_CROSS = 3
_LABELS_PER_EXTENT = 150


def to_dxf(points: Sequence[ControlPoint], warnings: list[str]) -> bytes:
    placed = [
        (point.name, (x, y, z or 0.0), "POINTS_WITHOUT_Z" if z is None else "POINTS")
        for point in points
        for x, y, z in [point.xyz_mm]
        if x is not None and y is not None
    ]
    if len(placed) < len(points):
        warnings.append(f"left out {len(points) - len(placed)} points that lack x or y")
    xs, ys = ([place[axis] for _, place, _ in placed] or [0.0] for axis in (0, 1))
    extent_mm = max(max(xs) - min(xs), max(ys) - min(ys)) or 1000.0
    label_mm = extent_mm / _LABELS_PER_EXTENT

    drawing = new("R2010", units=units.MM)
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = _CROSS, label_mm / 2
    for layer, colour in _LAYER_COLOURS.items():
        drawing.layers.add(layer, color=colour)
    space = drawing.modelspace()
    for name, place, layer in counted(placed, "drawing"):
        space.add_point(place, dxfattribs={"layer": layer})
        if name:
            attributes = {"layer": "NAMES", "insert": place}
            space.add_text(_literal(name), height=label_mm, dxfattribs=attributes)
    zoom.center(space, ((min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2), (extent_mm * 1.2,) * 2)
    text = io.StringIO()
    drawing.write(text)
    return drawing.encode(text.getvalue())


def _literal(name: str) -> str:
    """CAD programs read %%d as a degree sign and ^I as a tab."""
    text = plain_text(name).replace("^", "^ ")
    return text.replace("%", "%%%") if "%%" in text else text
