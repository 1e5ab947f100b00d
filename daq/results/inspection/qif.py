"""An inspection's document as QIF results: fitted features, characteristics and verdicts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, cast
from xml.etree.ElementTree import Element

from daq.formats.cloud import PointCloud
from daq.formats.qif.document import QifDocument, add, decimal, doubles, refer
from daq.formats.qif.writer import add_points
from daq.formats.result import read_json
from daq.formats.signatures import is_json
from daq.formats.source import Source
from daq.results.inspection.types import (
    AnyCheck,
    FeatureCheck,
    FeatureFit,
    FeatureResult,
    InspectionResult,
    RelationCheck,
)
from daq.units import RAD_PER_GON

_FORMS = {
    "line": "Straightness",
    "plane": "Flatness",
    "circle": "Circularity",
    "sphere": "Sphericity",
    "cylinder": "Cylindricity",
    "cone": "Conicity",
}
_POSITION_ZONES = {"plane": "NonDiametricalZone", "sphere": "SphericalZone"}
_SIZES = {
    "diameter": "Diameter",
    "distance": "UserDefinedLinear",
    "angle": "UserDefinedAngular",
    "apex_angle": "UserDefinedAngular",
}
_CHECK_STATUS = {"pass": "PASS", "fail": "FAIL", "undecided": "INDETERMINATE", None: "BASIC_OR_TED"}
_PART_STATUS = {"pass": "PASS", "fail": "FAIL", "undecided": "UNKNOWN", "waiting": "NOT_MEASURED"}


@dataclass(frozen=True, slots=True)
class _Characteristic:
    name: str
    check: FeatureCheck | RelationCheck
    features: Sequence[Element]
    shape: str

    @property
    def type(self) -> str:
        kind = self.check["kind"]
        return _SIZES.get(kind) or (_FORMS[self.shape] if kind == "form" else "Position")

    def number(self, key: Literal["value", "nominal", "lower", "upper", "sigma"]) -> str:
        scale = RAD_PER_GON if self.check["kind"] in ("angle", "apex_angle") else 1.0
        if (value := self.check[key]) is None:
            raise ValueError(f"{self.name} lacks its {key}")
        return decimal(value * scale)


def is_inspection(source: Source) -> bool:
    return is_json(source) and {"features", "relations"} <= read_json(source).keys()


def saved_inspection_to_qif(source: Source, warnings: list[str]) -> bytes:
    try:
        return inspection_to_qif(cast(InspectionResult, read_json(source)), warnings)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise source.error("not the unchanged output of `daq inspect --json`") from None


def inspection_to_qif(
    inspection: InspectionResult, warnings: list[str], points: PointCloud | None = None
) -> bytes:
    """Write the document of `daq inspect --json`, in the machine's frame, with any `points`."""
    document = QifDocument()
    probed = points.by_feature() if points else {}
    features = {
        name: _add_feature(document, name, feature, probed.get(name))
        for name, feature in inspection["features"].items()
    }
    for name, check, subjects, shape in _checks(inspection):
        if "problem" in check:
            warnings.append(f"left out {name}: {check['problem']}")
        else:
            elements = [features[subject] for subject in subjects]
            _add_characteristic(document, _Characteristic(name, check, elements, shape))
    return document.to_xml(_PART_STATUS.get(inspection["verdict"] or "", "UNDEFINED"))


def _checks(inspection: InspectionResult) -> Iterator[tuple[str, AnyCheck, list[str], str]]:
    """Each check with its name, its features and, if it has only one, that feature's shape."""
    for name, feature in inspection["features"].items():
        for check in feature["checks"]:
            yield f"{name} {check['kind']}", check, [name], feature["shape"]
    for relation in inspection["relations"]:
        yield relation["name"], relation, relation["between"], ""


def _add_feature(
    document: QifDocument, name: str, feature: FeatureResult, points: PointCloud | None
) -> Element:
    shape = feature["shape"]
    if shape not in _FORMS:
        raise ValueError(f"{shape!r} is no shape")
    element = document.new(document.features, f"{shape.title()}FeatureMeasurement")
    add(element, "FeatureName", name)
    if points:
        refer(add(element, "PointList", n="1"), "WholePointSetId", add_points(document, points))
    if fit := feature["fit"]:
        _add_geometry(element, shape, fit)
    return element


def _add_geometry(element: Element, shape: str, fit: FeatureFit) -> None:
    if shape in ("cylinder", "cone"):
        axis = add(element, "Axis")
        add(axis, "AxisPoint", doubles(fit["point"]))
        add(axis, "Direction", doubles(fit["direction"]))
    else:
        add(element, "Location", doubles(fit["point"]))
        if shape != "sphere":
            add(element, "Direction" if shape == "line" else "Normal", doubles(fit["direction"]))
    if "diameter" in fit:
        add(element, "Diameter", decimal(fit["diameter"]))
    if "apex_angle" in fit:
        add(element, "FullAngle", decimal(fit["apex_angle"] * RAD_PER_GON))


def _add_characteristic(document: QifDocument, characteristic: _Characteristic) -> None:
    prefix = f"{characteristic.type}Characteristic"
    definition = document.new(document.definitions, f"{prefix}Definition")
    (_define_size if characteristic.check["kind"] in _SIZES else _define_zone)(
        definition, characteristic
    )
    nominal = document.new(document.nominals, f"{prefix}Nominal")
    refer(nominal, "CharacteristicDefinitionId", definition)
    if characteristic.check["nominal"] is not None:
        add(nominal, "TargetValue", characteristic.number("nominal"))
    item = document.new(document.items, f"{prefix}Item")
    add(item, "Name", characteristic.name)
    refer(item, "CharacteristicNominalId", nominal)
    _measure(document.new(document.measurements, f"{prefix}Measurement"), item, characteristic)


def _define_size(definition: Element, characteristic: _Characteristic) -> None:
    if characteristic.check["upper"] is None:
        add(definition, "NonTolerance", "MEASURED")
    else:
        tolerance = add(definition, "Tolerance")
        add(tolerance, "MaxValue", characteristic.number("upper"))
        add(tolerance, "MinValue", characteristic.number("lower"))
        add(tolerance, "DefinedAsLimit", "true")
    if characteristic.type != "Diameter":
        add(definition, "WhatToMeasure", characteristic.check["kind"].replace("_", " "))


def _define_zone(definition: Element, characteristic: _Characteristic) -> None:
    add(definition, "ToleranceValue", characteristic.number("upper"))
    if characteristic.type == "Position":
        add(definition, "MaterialCondition", "NONE")
    if characteristic.type in ("Position", "Straightness"):
        add(definition, f"ZoneShape/{_POSITION_ZONES.get(characteristic.shape, 'DiametricalZone')}")


def _measure(measurement: Element, item: Element, characteristic: _Characteristic) -> None:
    check = characteristic.check
    add(measurement, "Status/CharacteristicStatusEnum", _CHECK_STATUS[check["verdict"]])
    refer(measurement, "CharacteristicItemId", item)
    ids = add(measurement, "FeatureMeasurementIds", n=str(len(characteristic.features)))
    for feature in characteristic.features:
        refer(ids, "Id", feature)
    value = add(measurement, "Value", characteristic.number("value"))
    if check["sigma"] is not None and math.isfinite(check["sigma"]):
        # The schema wants the two attributes together; no bias is known.
        value.attrib.update(combinedUncertainty=characteristic.number("sigma"), meanError="0")
