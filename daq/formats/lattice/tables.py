"""The plain tables of a beam line: poses, each magnet's own fiducials, and offsets against s."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from daq.formats.lattice.elements import Element, Lattice, Placed
from daq.formats.quantities import Kind, find_unit
from daq.formats.source import ReadOptions, Source, quoted
from daq.formats.tables.cells import is_number
from daq.formats.tables.grid import open_grid
from daq.formats.tables.layouts import COORDINATES, Column, Layout
from daq.formats.tables.table import Table, read_table, summarised
from processing.alignment import Pose
from processing.arrays import FloatArray

_NAME = Column("name", Kind.TEXT, "component element magnet", "point id", required=True)
_S = Column("s", Kind.LENGTH, "chainage dcum", "distance")
_XYZ = tuple(Column(axis, Kind.LENGTH, required=True) for axis in "xyz")
_POSES = Layout(
    "poses",
    (
        _NAME,
        *_XYZ,
        Column("yaw", Kind.ANGLE, required=True),
        Column("pitch", Kind.ANGLE),
        Column("roll", Kind.ANGLE),
        _S,
        Column("keyword", Kind.TEXT, "", "type class family"),
    ),
)
_FIDUCIALS = Layout(
    "fiducials",
    (
        Column("component", Kind.TEXT, "element magnet", required=True),
        Column("name", Kind.TEXT, "fiducial", "point target", required=True),
        *_XYZ,
        *(column for column in COORDINATES.columns if column.key.startswith("sigma")),
    ),
)
_OFFSETS = Layout("offsets", (_NAME, replace(_S, required=True)))
_WITH_UNIT = re.compile(r"(.+?)\s*[\[({]\s*(.*?)\s*[\])}]|(.+?)[\s_/]+(\w+)")
_SAMPLED_ROWS = 200  # In which a column must show a number, to be one of offsets.
_LARGEST_MM = 1e11


@dataclass(frozen=True, slots=True, kw_only=True)
class OwnFiducial:
    """In its component's frame."""

    component: str
    name: str
    xyz_mm: FloatArray
    sigma_mm: FloatArray  # (3,), with NaN where none is given.
    line: int


@dataclass(frozen=True, slots=True, kw_only=True)
class OffsetTable:
    names: list[str]
    s_mm: FloatArray
    columns: dict[str, FloatArray]  # In mm, with NaN for an empty cell.
    warnings: tuple[str, ...]


def read_poses(source: Source, options: ReadOptions) -> Lattice:
    """Without a column s, it counts along the straight lines from row to row."""
    table = read_table(source, _POSES, options)
    xyz_mm = _filled(table, "x", "y", "z")
    angles_rad = _filled(table, "roll", "pitch", "yaw")
    steps_mm = np.linalg.norm(np.diff(xyz_mm, axis=0, prepend=xyz_mm[:1]), axis=1)
    s_mm = _filled(table, "s")[:, 0] if "s" in table.numbers else steps_mm.cumsum()
    keywords = table.texts.get("keyword")
    elements = [
        Element(
            name=name,
            keyword=keywords[row] if keywords else None,
            line=table.lines[row],
            geometry=Placed(Pose.from_angles(xyz_mm[row], *angles_rad[row]), float(s_mm[row])),
        )
        for row, name in enumerate(table.names("name"))
    ]
    return Lattice(source=source, elements=elements, warnings=summarised(table.warnings))


def read_own_fiducials(
    source: Source, options: ReadOptions
) -> tuple[list[OwnFiducial], tuple[str, ...]]:
    """A name may be written `A` or `Q1.A`, and is given as `A`. The warnings come second."""
    table = read_table(source, _FIDUCIALS, options)
    components = table.names("component")
    names = [
        re.sub(rf"(?i)^{re.escape(component)}\.", "", name)
        for component, name in zip(components, table.names("name"), strict=True)
    ]
    _require_unique(table, (f"{c}.{n}".upper() for c, n in zip(components, names, strict=True)))
    xyz_mm = _filled(table, "x", "y", "z")
    keys = ("sigma", "sigma_x", "sigma_y", "sigma_z")
    common, *by_axis = (table.column_within(k, 0, _LARGEST_MM, "is no sigma") for k in keys)
    sigmas_mm = np.column_stack([np.where(np.isnan(own), common, own) for own in by_axis])
    rows = [
        OwnFiducial(
            component=components[row],
            name=names[row],
            xyz_mm=xyz_mm[row],
            sigma_mm=sigmas_mm[row],
            line=line,
        )
        for row, line in enumerate(table.lines)
    ]
    return rows, summarised(table.warnings)


def read_offsets(source: Source, options: ReadOptions) -> OffsetTable:
    """Every column of lengths beside `name` and `s` is one of offsets, unless it is a sigma."""
    keys = list(dict.fromkeys(_offset_headings(source, options)))
    columns = (*_OFFSETS.columns, *(Column(key, Kind.LENGTH) for key in keys))
    table = read_table(source, replace(_OFFSETS, columns=columns, numbered_headings=True), options)
    offsets = {key: _bounded(table, key) for key in keys if not np.isnan(table.column(key)).all()}
    if not offsets:
        raise source.error("has no offsets; add a column such as `left` beside name and s")
    _require_unique(table, table.names("name"))
    return OffsetTable(
        names=table.names("name"),
        s_mm=_filled(table, "s")[:, 0],
        columns=offsets,
        warnings=summarised(table.warnings),
    )


def _offset_headings(source: Source, options: ReadOptions) -> Iterator[str]:
    grid = open_grid(source, _OFFSETS, options, [])
    taken = {heading.index for heading in grid.headings}
    sample = [cells for _, cells in islice(grid.body, _SAMPLED_ROWS)]
    for index, heading in enumerate(grid.header[1] if grid.header else ()):
        cells = [row[index].strip() for row in sample if index < len(row) and row[index].strip()]
        is_text = cells and not any(map(is_number, cells))
        key = _without_length_unit(heading.strip())
        if key and index not in taken and not is_text and not key.lower().startswith("sigma"):
            yield key


def _without_length_unit(heading: str) -> str | None:
    """None for a column of angles."""
    parts = _WITH_UNIT.fullmatch(heading)
    if parts is None:
        return heading
    name, unit = parts[1] or parts[3], parts[2] or parts[4] or ""
    if find_unit(Kind.LENGTH, unit):
        return name
    return None if find_unit(Kind.ANGLE, unit) else parts[1] or heading


def _bounded(table: Table, key: str) -> FloatArray:
    return table.column_within(key, -_LARGEST_MM, _LARGEST_MM, "is too large")


def _filled(table: Table, *keys: str) -> FloatArray:
    """(rows, keys). A column that the file lacks is zero, but an empty cell is refused."""
    for key in keys:
        if key in table.numbers:
            table.filled(key)
    return np.nan_to_num(np.column_stack([_bounded(table, key) for key in keys]))


def _require_unique(table: Table, names: Iterable[str]) -> None:
    first_rows: dict[str, int] = {}
    for row, name in enumerate(names):
        if (first := first_rows.setdefault(name, row)) != row:
            cause = f"{quoted(name)} is already on line {table.lines[first]}; keep one"
            raise table.error(row, cause)
