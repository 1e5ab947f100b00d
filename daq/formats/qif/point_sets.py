"""One list of points in a QIF file: a point set of QIF 3, or a feature's PointList of QIF 2."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from daq.formats.cloud import PointCloud
from daq.formats.qif.tree import mm_per_unit, numbers, whole_number
from daq.formats.source import Source
from processing.arrays import FloatArray

_TRUE, _FALSE = ("true", "1"), ("false", "0")


def point_set(source: Source, element: Element, file_mm_per_unit: float) -> PointCloud:
    """A MeasuredPointSet, in mm."""
    name = f"point set {element.get('id', '')}"
    if any(child.tag in ("BinaryPoints", "BinaryCompensated") for child in element):
        raise source.error(f"{name} is binary; export the file with points as text")
    count = whole_number(source, element.get("count", ""))
    scale = mm_per_unit(source, element.find("Units/LinearUnit"), file_mm_per_unit)
    xyz = numbers(source, element, "Points", 3 * count).reshape(-1, 3)
    has_own_frame = any(child.tag in ("CoordinateSystemId", "TranformId") for child in element)
    frame_warning = f"{source.name}: {name} is in a frame of its own, and is left in it"
    return PointCloud(
        xyz=xyz * scale,
        approach=_approach(source, element, "Normals", count),
        tip_radius=_tip_radii(source, element, count) * scale,
        warnings=(frame_warning,) if has_own_frame else (),
    )


def referenced(source: Source, points: PointCloud, reference: Element) -> PointCloud:
    """The stretch of a set that a feature's PointList names, counted from one."""
    span = (reference.get("range") or reference.get("index", "")).split()
    if not span:
        return points
    first, last = max(whole_number(source, span[0]), 1), whole_number(source, span[-1])
    if not first <= last <= len(points.xyz):
        raise source.error(f"point set {reference.text} has no points {first} to {last}")
    return points.take(range(first - 1, last))


def measure_points(source: Source, point_list: Element, scale: float) -> PointCloud:
    """The MeasurePoints of QIF 2, in mm."""
    points = point_list.findall("MeasurePoint")
    announced = point_list.get("n") or point_list.get("N")
    if announced and whole_number(source, announced) != len(points):
        raise source.error(f"a PointList announces {announced} points, but holds {len(points)}")
    return joined([_measure_point(source, point, scale) for point in points])


def joined(clouds: Sequence[PointCloud]) -> PointCloud:
    """One list of all their points. A vector or radius that only some have is NaN for the rest."""
    approach = [
        np.full_like(cloud.xyz, np.nan) if cloud.approach is None else cloud.approach
        for cloud in clouds
    ]
    radii = [
        np.full(len(cloud.xyz), np.nan) if cloud.tip_radius is None else cloud.tip_radius
        for cloud in clouds
    ]
    has_approach = any(cloud.approach is not None for cloud in clouds)
    has_radii = any(cloud.tip_radius is not None for cloud in clouds)
    return PointCloud(
        xyz=np.concatenate([cloud.xyz for cloud in clouds]),
        features=tuple(name for cloud in clouds for name in cloud.features or ()) or None,
        approach=np.concatenate(approach) if has_approach else None,
        tip_radius=np.concatenate(radii) if has_radii else None,
        warnings=tuple(dict.fromkeys(warning for cloud in clouds for warning in cloud.warnings)),
    )


def _measure_point(source: Source, point: Element, scale: float) -> PointCloud:
    tells_of_tip = any(child.tag in ("Compensated", "ProbeRadius") for child in point)
    return PointCloud(
        xyz=numbers(source, point, "Point", 3).reshape(1, 3) * scale,
        approach=_approach(source, point, "Normal", 1),
        tip_radius=_tip_radii(source, point, 1) * scale if tells_of_tip else None,
    )


def _approach(source: Source, element: Element, tag: str, count: int) -> FloatArray | None:
    """QIF's normals point out of the material, against the probe."""
    if element.find(tag) is None:
        return None
    return 0 - numbers(source, element, tag, 3 * count).reshape(-1, 3)


def _tip_radii(source: Source, element: Element, count: int) -> FloatArray:
    """The radius that is still to be allowed for: zero once compensated, NaN if unknown."""
    radii = np.full(count, np.nan)
    for tag, size in (("ProbeRadius", 1), ("ProbeRadii", count)):
        if element.find(tag) is not None:
            radii[:] = numbers(source, element, tag, size)
    text = element.findtext("Compensated") or element.findtext("Compensations", "")
    flags = text.lower().split()
    if len(flags) not in (1, count) or not set(flags) <= {*_TRUE, *_FALSE}:
        raise source.error(f"{element.tag} {element.get('id')} does not say if it is compensated")
    return np.where([flag in _TRUE for flag in flags], 0.0, radii)
