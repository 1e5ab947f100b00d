"""Measured points from a file of any family, which the file itself shows."""

from dataclasses import replace

import numpy as np

from daq.formats.cloud import PointCloud, Sense
from daq.formats.points.axis_text import is_axis_text, read_axis_text
from daq.formats.points.pcdmis import is_bare_pcdmis, is_pcdmis, read_pcdmis, workbook_as_text
from daq.formats.points.statistics import without_statistics
from daq.formats.points.table import read_point_table
from daq.formats.quantities import MM, Unit
from daq.formats.readers import holds_only_coordinates, read_coordinates
from daq.formats.signatures import is_qif
from daq.formats.source import DEFAULT_OPTIONS, ReadOptions, Source, quoted
from daq.formats.tables.table import summarised


def read_points(
    source: Source,
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    feature: str | None = None,
    part: str | None = None,
    vectors: Sense | None = None,
    keep_unit: bool = False,
) -> PointCloud:
    """Read points in mm, or with `keep_unit` in the unit of the file's x column.

    Args:
        feature: One feature of a table, or one feature or point set of a QIF file.
        part: One of several measured parts, which are never pooled.
        vectors: What i, j, k are, in a file that does not say.
    """
    if is_qif(source):
        from daq.formats.qif.points import read_qif  # Only QIF need wait for the XML parser.

        cloud, unit = read_qif(source, options, feature, part), MM
    else:
        cloud, unit = _read_text(workbook_as_text(source, options), options, part, feature)
        cloud = without_statistics(cloud, unit, source.name)
        if feature is not None:
            cloud = _select(source, cloud, feature)
    if vectors and cloud.approach is not None and not cloud.sense_assumed:
        cloud = cloud.with_warnings(
            f"{source.name}: --vectors is not used, since the file settles what its vectors are"
        )
    cloud = cloud.with_sense(vectors)
    if not keep_unit:
        return cloud
    radius = None if cloud.tip_radius is None else cloud.tip_radius / unit.factor
    return replace(cloud, xyz=cloud.xyz / unit.factor, tip_radius=radius, unit=unit.symbol)


def is_point_file(source: Source) -> bool:
    """Whether the file is of a family that holds measured points, and never another table."""
    return is_qif(source) or is_axis_text(source) or is_bare_pcdmis(source)


def _read_text(
    source: Source, options: ReadOptions, part: str | None, feature: str | None
) -> tuple[PointCloud, Unit]:
    """The points in mm, and the unit in which they were written."""
    if holds_only_coordinates(source):
        found = _from_coordinates(source, options), MM
    elif is_axis_text(source):
        found = read_axis_text(source, options)
    elif is_pcdmis(source):
        found = read_pcdmis(source, options)
    else:
        return read_point_table(source, options, part, feature)
    if part is not None:
        raise source.error("names no parts; leave out --part")
    return found


def _from_coordinates(source: Source, options: ReadOptions) -> PointCloud:
    """Of a field book, a Gama or IDL file, or an adjustment's result."""
    loaded = read_coordinates(source, options)
    points = [point for point in loaded.rows if None not in point.xyz_mm]
    if not points:
        raise source.error("holds no point with all three coordinates")
    left_out = [
        f"{source.name}: left out {quoted(point.name)}, which lacks a coordinate"
        for point in loaded.rows
        if None in point.xyz_mm
    ]
    return PointCloud(
        xyz=np.array([point.xyz_mm for point in points], float),
        names=tuple(point.name for point in points),
        warnings=summarised([*loaded.warnings, *left_out]),
    )


def _select(source: Source, cloud: PointCloud, feature: str) -> PointCloud:
    features = cloud.by_feature()
    if feature not in features:
        known = ", ".join(map(quoted, list(features)[:30])) or "none"
        raise source.error(f"has no feature {quoted(feature)}; it has {known}")
    return features[feature]
