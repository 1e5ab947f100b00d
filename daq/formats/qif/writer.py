"""Coordinates and measured points as QIF results."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from daq.formats.cloud import PointCloud
from daq.formats.qif.document import QifDocument, add, doubles, refer
from daq.formats.rows import ControlPoint


def coordinates_to_qif(points: Sequence[ControlPoint], warnings: list[str]) -> bytes:
    document = QifDocument()
    for point in points:
        if len(xyz := [value for value in point.xyz_mm if value is not None]) == 3:
            feature = document.new(document.features, "PointFeatureMeasurement")
            add(feature, "FeatureName", point.name)
            add(feature, "Location", doubles(xyz))
    if incomplete := len(points) - len(document.features):
        warnings.append(f"left out {incomplete} points that lack a coordinate")
    return document.to_xml()


def cloud_to_qif(cloud: PointCloud) -> bytes:
    """One point set for each feature, under the feature's name."""
    document = QifDocument()
    for name, part in (cloud.by_feature() or {"": cloud}).items():
        if name:
            feature = document.new(document.features, "OtherShapeFeatureMeasurement")
            add(feature, "FeatureName", name)
            refer(add(feature, "PointList", n="1"), "WholePointSetId", add_points(document, part))
        else:
            add_points(document, part)
    return document.to_xml()


def add_points(document: QifDocument, cloud: PointCloud) -> Element:
    """Points with a tip radius are ball centres; all others are taken as on the surface."""
    points = document.new(document.point_sets, "MeasuredPointSet")
    points.set("count", str(len(cloud.xyz)))
    add(points, "Points", doubles(cloud.xyz.flat))
    if cloud.approach is not None and np.isfinite(cloud.approach).all():
        add(points, "Normals", doubles((0 - cloud.approach).flat))
    radii = np.nan_to_num([0.0] if cloud.tip_radius is None else cloud.tip_radius)
    if radii.all() or not radii.any():
        add(points, "Compensated", "false" if radii.any() else "true")
    else:
        add(points, "Compensations", " ".join("false" if radius else "true" for radius in radii))
    if radii.any():
        add(points, "ProbeRadii", doubles(radii))
    return points
