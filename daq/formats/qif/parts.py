"""The measured parts of a QIF 2 or 3 file, and where each one's features keep their points."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

_POINT_FEATURES = ("PointFeatureMeasurement", "PointFeatureActual")  # QIF 3, QIF 2.


@dataclass(frozen=True, slots=True)
class PointList:
    """Points of one feature, not yet read."""

    name: str  # The feature's, or the set's id if no feature uses it.
    feature_id: str | None
    element: Element  # A MeasuredPointSet, a PointList of QIF 2, or a point feature.
    reference: Element | None = None  # Names a stretch of a set that several features share.

    @property
    def id(self) -> str:
        return self.element.get("id") or self.feature_id or ""


@dataclass(frozen=True, slots=True)
class Part:
    """One MeasurementResults."""

    number: int  # From one, in the file's order.
    id: str
    serial_number: str
    point_lists: list[PointList]
    point_features: list[PointList]

    def find(self, wanted: str) -> list[PointList]:
        """By a feature's name, else by a feature's or a set's id."""
        for lists in (self.point_lists, self.point_features):
            if named := [each for each in lists if each.name == wanted]:
                return named
        for lists in (self.point_lists, self.point_features):
            if numbered := [each for each in lists if wanted in (each.feature_id, each.id)]:
                return numbered
        return []


@dataclass(frozen=True, slots=True)
class _Feature:
    name: str
    element: Element


def measured_parts(root: Element) -> list[Part]:
    """The parts that have points."""
    items = {item.get("id"): item for item in root.iterfind("Features/FeatureItems/*")}
    serial_numbers = {
        component.get("id"): component.findtext("SerialNumber", "").strip()
        for component in root.iter("ActualComponent")
    }
    parts = []
    for number, results in enumerate(list(root.iter("MeasurementResults")) or [root], 1):
        features = _features(results, items)
        component = results.findtext("ActualComponentIds/Id", "").strip()
        lists = [*_point_sets(results, features), *_inline_lists(features)]
        points = list(_point_features(features))
        if lists or points:
            serial_number = serial_numbers.get(component, "")
            parts.append(Part(number, results.get("id", ""), serial_number, lists, points))
    return parts


def _features(results: Element, items: dict[str | None, Element]) -> list[_Feature]:
    """Features that were measured under one name are told apart by their ids, and not pooled."""
    elements = [
        *(e for e in results.iterfind(".//MeasuredFeatures/*") if e.tag != "FeatureActuals"),
        *results.iterfind(".//FeatureActuals/*"),
    ]
    names = [_name(element, items) for element in elements]
    with_points = Counter(
        name for name, e in zip(names, elements, strict=True) if e.find("PointList") is not None
    )
    return [
        _Feature(f"{name} #{element.get('id')}" if with_points[name] > 1 else name, element)
        for name, element in zip(names, elements, strict=True)
    ]


def _name(feature: Element, items: dict[str | None, Element]) -> str:
    item = items.get(feature.findtext("FeatureItemId", "").strip(), feature)
    name = feature.findtext("FeatureName") or item.findtext("FeatureName") or ""
    return " ".join(name.split()) or feature.get("id", "")


def _point_sets(results: Element, features: list[_Feature]) -> Iterator[PointList]:
    """A set that serves one feature is kept whole."""
    users: dict[str, list[tuple[_Feature, Element]]] = {}
    for feature in features:
        for reference in feature.element.iterfind("PointList/*"):
            users.setdefault((reference.text or "").strip(), []).append((feature, reference))
    for point_set in results.iter("MeasuredPointSet"):
        set_id = point_set.get("id", "")
        uses = users.get(set_id, [])
        owners = {(feature.name, feature.element.get("id")) for feature, _ in uses}
        if len(owners) <= 1:
            name, feature_id = next(iter(owners), (set_id, None))
            yield PointList(name, feature_id, point_set)
            continue
        for feature, reference in uses:
            yield PointList(feature.name, feature.element.get("id"), point_set, reference)


def _inline_lists(features: list[_Feature]) -> Iterator[PointList]:
    for feature in features:
        for point_list in feature.element.iterfind("PointList[MeasurePoint]"):
            yield PointList(feature.name, feature.element.get("id"), point_list)


def _point_features(features: list[_Feature]) -> Iterator[PointList]:
    for feature in features:
        if feature.element.tag in _POINT_FEATURES and feature.element.find("Location") is not None:
            yield PointList(feature.name, feature.element.get("id"), feature.element)
