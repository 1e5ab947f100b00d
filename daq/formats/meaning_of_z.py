"""Whether the z that a file says it holds is the z that it is used as."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from daq.errors import DaqError
from daq.formats.rows import ControlPoint, Loaded, StatedZ

IN_A_GRID = "its x and y are a grid's and its z is a height, so they are not Cartesian"
Z_IN_WORDS = {
    "cartesian": "z is Cartesian, not a height",
    "height": "x and y are the grid's, and z is the height above the sphere",
}

_SYSTEMS = {"cartesian": "Cartesian coordinates", "height": "grid coordinates with heights"}


def grid_remarks(file: str, stated: StatedZ | None) -> tuple[str, ...]:
    return (f"{file}: {IN_A_GRID}",) if stated == "height" else ()


def mismatch(stated: StatedZ | None, used: StatedZ | None) -> str | None:
    """None stands for a file that does not say, and for a flat frame."""
    if stated is None or used is None or stated == used:
        return None
    return f"it holds {_SYSTEMS[stated]}, but the adjustment is in {_SYSTEMS[used]}"


def remarks_that_matter(remarks: Iterable[str], used: StatedZ | None) -> tuple[str, ...]:
    """On a sphere, a grid is either just what is wanted, or a `mismatch`."""
    return tuple(each for each in remarks if not (used and each.endswith(IN_A_GRID)))


def used_as(
    points: Loaded[ControlPoint], used: StatedZ | None, path: Path | None
) -> Loaded[ControlPoint]:
    """Refuse the other system: 100 m from the origin, the two differ by 0.78 mm."""
    if cause := mismatch(points.z_is, used):
        raise DaqError(f"{path}: {cause}; give both in one system (see --coordinates)")
    return replace(points, warnings=remarks_that_matter(points.warnings, used))


def stated_in_cells(cells: Iterable[str], rows: Iterable[ControlPoint]) -> StatedZ | None:
    """From a table's column `z_is`. A point that was only levelled suits either system."""
    words = {cell.lower() for cell, row in zip(cells, rows, strict=False) if is_placed(row)}
    if "height" in words:
        return "height"
    return "cartesian" if "cartesian" in words else None


def is_placed(point: ControlPoint) -> bool:
    return point.xyz_mm[:2] != (None, None)
