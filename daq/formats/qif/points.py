"""The measured points of one part in a QIF 2 or 3 results file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from xml.etree.ElementTree import Element

import numpy as np

from daq.errors import DaqError
from daq.formats.cloud import PointCloud
from daq.formats.qif.parts import Part, PointList, measured_parts
from daq.formats.qif.point_sets import joined, measure_points, point_set, referenced
from daq.formats.qif.tree import mm_per_unit, numbers, read_tree
from daq.formats.quantities import Kind, unit_named
from daq.formats.source import ReadOptions, Source, quoted

_LISTED = 30


def read_qif(
    source: Source, options: ReadOptions, feature: str | None = None, part: str | None = None
) -> PointCloud:
    """A part's lists of points, else its point features; or only one feature, by name or id."""
    root = read_tree(source, options.encoding)
    told = unit_named(Kind.LENGTH, options.length_unit).factor if options.length_unit else None
    scale = mm_per_unit(source, root.find("FileUnits/PrimaryUnits/LinearUnit"), told)
    measured = _one_part(source, measured_parts(root), part, feature)
    lists = _chosen_lists(source, measured, feature)
    if lists[0].element.tag not in ("MeasuredPointSet", "PointList"):
        return _point_features(source, lists, scale)
    cloud = _listed_points(source, lists, scale)
    # We write points without a tip radius as compensated, since QIF has no word for "unknown".
    is_ours = root.findtext("Header/Application/Name", "").startswith("Alignment DAQ")
    if is_ours and cloud.tip_radius is not None and not cloud.tip_radius.any():
        return replace(cloud, tip_radius=None)
    return cloud


def _one_part(source: Source, parts: list[Part], wanted: str | None, feature: str | None) -> Part:
    if not parts:
        raise source.error("this QIF file holds no measured points; export it with its point sets")
    listed = ", ".join(map(_described, parts[:_LISTED]))
    if wanted is None:
        chosen = [part for part in parts if feature is not None and part.find(feature)] or parts
    else:
        chosen = (
            [part for part in parts if str(part.number) == wanted]
            or [part for part in parts if part.serial_number == wanted]
            or [part for part in parts if part.id == wanted]
        )
        if not chosen:
            raise source.error(f"has no part {quoted(wanted)}; it has {listed}")
    if len(chosen) > 1:
        raise source.error(f"holds several parts' results; choose with --part from {listed}")
    return chosen[0]


def _described(part: Part) -> str:
    serial_number = f", serial number {quoted(part.serial_number)}" if part.serial_number else ""
    return f"{part.number} (id {part.id}{serial_number})"


def _chosen_lists(source: Source, part: Part, feature: str | None) -> list[PointList]:
    if feature is None:
        return part.point_lists or part.point_features
    if found := part.find(feature):
        return found
    known = {each.name: f"{quoted(each.name)} (id {each.id})" for each in part.point_features}
    known |= {each.name: f"{quoted(each.name)} (set {each.id})" for each in part.point_lists}
    listed = ", ".join(list(known.values())[:_LISTED])
    raise source.error(f"has no feature or point set {quoted(feature)}; it has {listed}")


def _point_features(source: Source, points: Sequence[PointList], scale: float) -> PointCloud:
    items = Counter(point.element.findtext("FeatureItemId") for point in points)
    for point in points:
        item = point.element.findtext("FeatureItemId")
        if item and items[item] > 1:
            raise source.error(
                f"{quoted(point.name)} is measured {items[item]} times in one set of results; "
                "export each part or run by itself"
            )
    xyz = np.array([numbers(source, point.element, "Location", 3) for point in points])
    return PointCloud(xyz=xyz * scale, names=tuple(point.name for point in points))


def _listed_points(source: Source, lists: Sequence[PointList], scale: float) -> PointCloud:
    """A feature whose points cannot be read is left out by name, unless it is the only one."""

    @cache  # Many features may share one set.
    def read(element: Element) -> PointCloud:
        reader = point_set if element.tag == "MeasuredPointSet" else measure_points
        return reader(source, element, scale)

    clouds: list[tuple[str, PointCloud]] = []
    failures: dict[str, DaqError] = {}
    for each in lists:
        try:
            cloud = read(each.element)
            if each.reference is not None:
                cloud = referenced(source, cloud, each.reference)
        except DaqError as error:
            failures[each.name] = error
        else:
            clouds.append((each.name, replace(cloud, features=(each.name,) * len(cloud.xyz))))
    whole = [cloud for name, cloud in clouds if name not in failures]
    if not whole:
        raise next(iter(failures.values()))
    left_out = [f"{error}; {quoted(name)} is left out" for name, error in failures.items()]
    return joined(whole).with_warnings(*left_out)
