"""The measured points of a QIF results file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TextIO
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from daq.formats.cloud import PointCloud
from daq.formats.quantities import Kind, find_unit, unit_named
from daq.formats.source import ReadOptions, Source, quoted
from processing.arrays import FloatArray

MAX_NESTING = 64
MAX_ELEMENTS = 2_000_000
_DECLARED_ENCODING = re.compile(r"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


@dataclass(frozen=True, slots=True)
class _Feature:
    name: str
    element: Element


@dataclass(frozen=True, slots=True)
class _PointSet:
    id: str
    xyz_mm: FloatArray
    approach: FloatArray
    tip_radius_mm: FloatArray


def is_qif(source: Source) -> bool:
    return source.head().startswith("<") and "QIFDocument" in source.head()


def read_qif(source: Source, options: ReadOptions, feature: str | None = None) -> PointCloud:
    """All point sets, or those of one feature, given by name or id. A set's own id does too."""
    declared = _DECLARED_ENCODING.match(source.head())  # The parser itself knows few encodings.
    with source.open_text(options.encoding or (declared[1] if declared else "utf-8")) as stream:
        root = _parse(source, stream)
    told = unit_named(Kind.LENGTH, options.length_unit).factor if options.length_unit else None
    mm_per_unit = _mm_per_unit(source, root.find("FileUnits/PrimaryUnits/LinearUnit"), told)
    features = list(_features(root))
    elements = list(root.iter("MeasuredPointSet"))
    if not elements:
        return _point_features(source, features, mm_per_unit)
    sets = {e.get("id", ""): _point_set(source, e, mm_per_unit) for e in elements}
    parts = list(_parts(source, sets, features))
    if feature is not None:
        parts = _chosen(source, parts, feature)
    warnings = tuple(
        f"{source.name}: point set {e.get('id')} is in a frame of its own, and is left in it"
        for e in elements
        if e.find("CoordinateSystemId") is not None or e.find("TranformId") is not None
    )
    approach = np.concatenate([part.approach for _, _, part in parts])
    radius = np.concatenate([part.tip_radius_mm for _, _, part in parts])
    return PointCloud(
        xyz=np.concatenate([part.xyz_mm for _, _, part in parts]),
        features=tuple(name for name, _, part in parts for _ in range(len(part.xyz_mm))),
        approach=None if np.isnan(approach).all() else approach,
        tip_radius=radius if np.nan_to_num(radius).any() else None,
        warnings=warnings,
    )


def _parse(source: Source, stream: TextIO) -> Element:
    depth = 0
    events = iterparse(stream, ("start", "end"), forbid_dtd=True)
    try:
        for count, (event, element) in enumerate(events):
            depth += 1 if event == "start" else -1
            element.tag = element.tag.rpartition("}")[2]
            if depth > MAX_NESTING or count > 2 * MAX_ELEMENTS:
                raise source.error(
                    f"beyond the limit of {MAX_NESTING} levels or {MAX_ELEMENTS} XML elements"
                )
    except DefusedXmlException:
        raise source.error("has a DOCTYPE, whose entities are not expanded; remove it") from None
    except ParseError as error:
        raise source.error(f"not well-formed XML: {error}") from None
    root: Element = element
    return root


def _mm_per_unit(source: Source, unit: Element | None, default: float | None) -> float:
    if unit is None:
        if default is None:
            raise source.error("states no length unit in FileUnits; name it with --length-unit")
        return default
    if unit.find("UnitConversion/Factor") is not None:
        factor = float(_numbers(source, unit, "UnitConversion/Factor", 1)[0])
        if factor > 0:
            return factor * 1000
    elif known := find_unit(Kind.LENGTH, unit.findtext("UnitName", "")):
        return known.factor
    raise source.error(f"the unit {quoted(unit.findtext('UnitName', ''))} has no factor to metres")


def _features(root: Element) -> Iterator[_Feature]:
    items = {item.get("id"): item for item in root.iterfind("Features/FeatureItems/*")}
    for element in root.iterfind(".//MeasuredFeatures/*"):
        item = items.get(element.findtext("FeatureItemId", "").strip(), element)
        name = element.findtext("FeatureName") or item.findtext("FeatureName") or ""
        yield _Feature(" ".join(name.split()) or element.get("id", ""), element)


def _point_features(source: Source, features: list[_Feature], mm_per_unit: float) -> PointCloud:
    points = [
        feature
        for feature in features
        if feature.element.tag == "PointFeatureMeasurement"
        and feature.element.find("Location") is not None
    ]
    if not points:
        raise source.error("this QIF file holds no measured points; export it with its point sets")
    xyz = np.array([_numbers(source, point.element, "Location", 3) for point in points])
    return PointCloud(xyz=xyz * mm_per_unit, names=tuple(point.name for point in points))


def _point_set(source: Source, element: Element, file_mm_per_unit: float) -> _PointSet:
    name = element.get("id", "")
    if any(child.tag in ("BinaryPoints", "BinaryCompensated") for child in element):
        raise source.error(f"point set {name} is binary; export the file with points as text")
    count = _whole_number(source, element.get("count", ""))
    scale = _mm_per_unit(source, element.find("Units/LinearUnit"), file_mm_per_unit)
    xyz = _numbers(source, element, "Points", 3 * count).reshape(-1, 3)
    approach = np.full((count, 3), np.nan)
    if element.find("Normals") is not None:  # They point out of the material, against the probe.
        approach = 0 - _numbers(source, element, "Normals", 3 * count).reshape(-1, 3)
    return _PointSet(name, xyz * scale, approach, _tip_radii(source, element, count) * scale)


def _tip_radii(source: Source, element: Element, count: int) -> FloatArray:
    """The radius that is still to be allowed for: zero once a point is compensated."""
    radii = np.full(count, np.nan)
    for tag, size in (("ProbeRadius", 1), ("ProbeRadii", count)):
        if element.find(tag) is not None:
            radii[:] = _numbers(source, element, tag, size)
    flags = (element.findtext("Compensated") or element.findtext("Compensations", "")).split()
    if len(flags) not in (1, count):
        raise source.error(f"point set {element.get('id')} does not say if it is compensated")
    return np.where([flag in ("true", "1") for flag in flags], 0.0, radii)


def _parts(
    source: Source, sets: dict[str, _PointSet], features: list[_Feature]
) -> Iterator[tuple[str, str | None, _PointSet]]:
    """Each feature's name, id and points. A set that serves one feature is kept whole."""
    users: dict[str, list[tuple[_Feature, Element]]] = {name: [] for name in sets}
    for feature in features:
        for reference in feature.element.iterfind("PointList/*"):
            users.get((reference.text or "").strip(), []).append((feature, reference))
    for name, points in sets.items():
        owners = {(feature.name, feature.element.get("id")) for feature, _ in users[name]}
        if len(owners) <= 1:
            yield *next(iter(owners), (name, None)), points
            continue
        for feature, reference in users[name]:
            yield feature.name, feature.element.get("id"), _referenced(source, points, reference)


def _referenced(source: Source, points: _PointSet, reference: Element) -> _PointSet:
    span = (reference.get("range") or reference.get("index", "")).split()
    if not span:
        return points
    rows = slice(max(_whole_number(source, span[0]) - 1, 0), _whole_number(source, span[-1]))
    return _PointSet(
        points.id, points.xyz_mm[rows], points.approach[rows], points.tip_radius_mm[rows]
    )


def _chosen(
    source: Source, parts: list[tuple[str, str | None, _PointSet]], wanted: str
) -> list[tuple[str, str | None, _PointSet]]:
    chosen = [part for part in parts if part[0] == wanted]
    chosen = chosen or [part for part in parts if wanted in (part[1], part[2].id)]
    if not chosen:
        known = ", ".join(f"{quoted(name)} (set {points.id})" for name, _, points in parts[:30])
        raise source.error(f"has no feature or point set {quoted(wanted)}; it has {known}")
    return chosen


def _numbers(source: Source, parent: Element, tag: str, count: int) -> FloatArray:
    where = f"{tag} of {parent.tag} {parent.get('id', '')}".rstrip()
    try:
        values = np.fromstring(parent.findtext(tag, "").strip(), sep=" ")
    except ValueError:
        raise source.error(f"{where} holds something that is not a number") from None
    if len(values) != count or not np.isfinite(values).all():
        raise source.error(f"{where} should hold {count} finite numbers")
    return values


def _whole_number(source: Source, text: str) -> int:
    if not (text.strip().isdecimal() and len(text) < 10):
        raise source.error(f"{quoted(text)} is no count or index of points")
    return int(text)
