"""A QIF 3.0 results document in mm and radians, put together element by element."""

import uuid
from collections.abc import Iterable
from decimal import Decimal
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from daq import __version__
from daq.formats.tables.sheets import plain_text

NAMESPACE = "http://qifstandards.org/xsd/qif3"


class QifDocument:
    """The lists of a results file. `to_xml` puts them in the order that the schema asks for."""

    def __init__(self) -> None:
        self._last_id = 0
        self.features: list[Element] = []
        self.point_sets: list[Element] = []
        self.definitions: list[Element] = []
        self.nominals: list[Element] = []
        self.items: list[Element] = []
        self.measurements: list[Element] = []

    def new(self, into: list[Element], tag: str) -> Element:
        into.append(Element(tag, id=self._new_id()))
        return into[-1]

    def to_xml(self, status: str = "UNDEFINED") -> bytes:
        root = Element("QIFDocument", xmlns=NAMESPACE, versionQIF="3.0.0")
        add(root, "QPId", str(uuid.uuid4()))
        add(root, "Header/Application/Name", f"Alignment DAQ {__version__}")
        standard = self._add_standard(root) if self.definitions else None
        _add_units(add(root, "FileUnits/PrimaryUnits"))
        if standard is not None:
            self._add_characteristics(add(root, "Characteristics"), standard)
        results = add(add(root, "Results/MeasurementResultsSet", n="1"), "MeasurementResults")
        results.set("id", self._new_id())
        _add_list(results, "MeasuredFeatures", self.features)
        _add_list(results, "MeasuredPointSets", self.point_sets)
        _add_list(results, "MeasuredCharacteristics/CharacteristicMeasurements", self.measurements)
        add(results, "InspectionStatus/InspectionStatusEnum", status)
        root.set("idMax", str(self._last_id))
        indent(root)
        xml: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
        return xml + b"\n"

    def _new_id(self) -> str:
        self._last_id += 1
        return str(self._last_id)

    def _add_standard(self, root: Element) -> Element:
        standard = add(add(root, "StandardsDefinitions", n="1"), "Standard", id=self._new_id())
        add(standard, "Organization/StandardsOrganizationEnum", "ISO")
        add(standard, "Designator", "1101")
        return standard

    def _add_characteristics(self, parent: Element, standard: Element) -> None:
        refer(parent, "FormalStandardId", standard)
        _add_list(parent, "CharacteristicDefinitions", self.definitions)
        _add_list(parent, "CharacteristicNominals", self.nominals)
        _add_list(parent, "CharacteristicItems", self.items)


def add(parent: Element, path: str, text: str | None = None, **attributes: str) -> Element:
    """Add a chain of nested elements, the last with the text and attributes."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = text and plain_text(text)
    parent.attrib.update(attributes)
    return parent


def refer(parent: Element, tag: str, target: Element) -> None:
    add(parent, tag, target.attrib["id"])


def decimal(value: float) -> str:
    """QIF's single values are xs:decimal, which has no exponent."""
    return format(Decimal(f"{value:.15g}"), "f")


def doubles(values: Iterable[float]) -> str:
    return " ".join(f"{value:.15g}" for value in values)


def _add_list(parent: Element, path: str, elements: list[Element]) -> None:
    if elements:
        add(parent, path, n=str(len(elements))).extend(elements)


def _add_units(parent: Element) -> None:
    angular = add(parent, "AngularUnit")
    add(angular, "SIUnitName", "radian")
    add(angular, "UnitName", "radian")
    linear = add(parent, "LinearUnit")
    add(linear, "SIUnitName", "meter")
    add(linear, "UnitName", "mm")
    add(linear, "UnitConversion/Factor", "0.001")
