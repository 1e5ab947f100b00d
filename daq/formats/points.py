"""Measured points from a table, with or without a header, or from a NIST .ds file."""

from dataclasses import replace

import numpy as np

from daq.formats import layouts
from daq.formats.cells import NOT_FINITE, is_number
from daq.formats.cloud import PointCloud
from daq.formats.gsi_blocks import gsi_coordinates, is_gsi
from daq.formats.qif_points import is_qif, read_qif
from daq.formats.source import DEFAULT_OPTIONS, ReadOptions, Source, quoted
from daq.formats.table import Table, read_table, summarised
from processing.arrays import FloatArray


def read_points(
    source: Source,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    feature: str | None = None,
    keep_unit: bool = False,
) -> PointCloud:
    """Read points in mm, or with `keep_unit` in the unit of the file's x column.

    `feature` chooses one feature of a table, or one point set of a QIF file.
    """
    if is_qif(source):
        return read_qif(source, options, feature)
    if is_gsi(source) and feature is None:
        return _from_gsi(source, options)
    table = read_table(source, layouts.POINTS, options)
    cloud, unit = _from_table(table), table.units["x"].unit
    if feature is not None:
        cloud = _select(source, cloud, feature)
    if not keep_unit:
        return cloud
    radius = None if cloud.tip_radius is None else cloud.tip_radius / unit.factor
    return replace(cloud, xyz=cloud.xyz / unit.factor, tip_radius=radius, unit=unit.symbol)


def _from_gsi(source: Source, options: ReadOptions) -> PointCloud:
    warnings: list[str] = []
    points = gsi_coordinates(source, options, warnings)
    for line, point in points.items():
        if None in point.xyz_mm:
            raise source.error(f"{quoted(point.name)} lacks a coordinate", line)
    return PointCloud(
        xyz=np.array([point.xyz_mm for point in points.values()], float),
        names=tuple(point.name for point in points.values()),
        warnings=summarised(warnings),
    )


def _from_table(table: Table) -> PointCloud:
    has_z = "z" in table.numbers and not np.isnan(table.numbers["z"]).all()
    xyz = np.zeros((len(table.lines), 3))
    for index, axis in enumerate("xyz" if has_z else "xy"):
        xyz[:, index] = table.filled(axis)
    if not table.has_header:
        _check_bare_table(table, xyz)
    names, features = table.texts.get("name"), table.texts.get("feature")
    radius = table.numbers.get("tip_radius")
    return PointCloud(
        xyz=xyz,
        has_z=has_z,
        names=tuple(names) if names else None,
        features=tuple(features) if features else None,
        approach=_approach(table),
        tip_radius=np.array(radius) if radius else None,
        warnings=summarised(table.warnings),
    )


def _approach(table: Table) -> FloatArray | None:
    present = [key for key in "ijk" if key in table.numbers]
    if 0 < len(present) < 3:
        table.warnings.append(f"{table.source.name}: ignored {present[0]}: a vector needs i, j, k")
    return np.column_stack([table.numbers[key] for key in "ijk"]) if len(present) == 3 else None


def _check_bare_table(table: Table, xyz: FloatArray) -> None:
    """Without a header only the numbers can show that the columns are not as assumed."""
    source, count = table.source, len(xyz)
    first_line = source.head().partition("\n")[0].partition("\r")[0].strip().rstrip(",;")
    if first_line.isdecimal() and int(first_line) != count:
        raise source.error(f"announces {first_line} points, but {count} follow", 1)
    names = table.texts.get("name", [])
    for row, name in enumerate(names[:1000]):
        numbers_a_point = name.isdigit() and names.index(name) == row
        if name.lower() in NOT_FINITE or (is_number(name) and not numbers_a_point):
            cause = "is a coordinate or a name; add a header that says which columns are x, y, z"
            raise table.error(row, f"cannot tell whether {quoted(name)} {cause}")
    if not names and "z" in table.numbers and np.array_equal(xyz[:, 0], np.arange(1, count + 1)):
        table.warnings.append(
            f"{source.name}: the first column counts 1, 2, 3 and is read as x; "
            "if it numbers the points, add the header name,x,y"
        )


def _select(source: Source, cloud: PointCloud, feature: str) -> PointCloud:
    parts = cloud.by_feature()
    if feature not in parts:
        known = ", ".join(map(quoted, list(parts)[:30])) or "none"
        raise source.error(f"has no feature {quoted(feature)}; it has {known}")
    return parts[feature]
