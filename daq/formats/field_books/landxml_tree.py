"""The elements of a LandXML file that bear on a survey, with their lines, and its units."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from daq.formats.field_books.values import number, packed_degrees_rad
from daq.formats.source import ReadOptions, Source, quoted
from daq.protocols.angles import FOOT_MM, RAD_PER_UNIT

MAX_DEPTH = 64
MAX_ELEMENTS = 2_000_000

_KEPT_SECTIONS = ("Units", "CgPoints", "Survey")  # Surfaces and alignments may be huge.
_DECLARED_ENCODING = re.compile(r"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_PACKED_DEGREES = "decimal dd.mm.ss"
_ANGLE_UNITS = {"radians": "rad", "grads": "gon", "decimal degrees": "deg"}
_MM_PER_UNIT = {
    "millimeter": 1.0,
    "centimeter": 10.0,
    "meter": 1e3,
    "kilometer": 1e6,
    "inch": 25.4,
    "foot": FOOT_MM["international"],
    "USSurveyFoot": FOOT_MM["us"],
    "mile": 5280 * FOOT_MM["international"],
}


@dataclass(slots=True, eq=False)
class Node:
    tag: str
    attributes: dict[str, str]
    line: int
    parent: "Node | None" = None
    children: list["Node"] = field(default_factory=list)
    text: str = ""

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "").strip()

    def child(self, tag: str) -> "Node | None":
        return next((child for child in self.children if child.tag == tag), None)

    def descendants(self, *tags: str) -> Iterator["Node"]:
        for child in self.children:
            if child.tag in tags:
                yield child
            yield from child.descendants(*tags)

    def lineage(self) -> Iterator["Node"]:
        """The element, then those around it, from which it inherits."""
        yield self
        if self.parent:
            yield from self.parent.lineage()


@dataclass(frozen=True, slots=True)
class Units:
    mm_per_unit: float
    angle_unit: str
    direction_unit: str  # Of azimuths.

    def length_mm(self, node: Node, attribute: str) -> float | None:
        text = node.get(attribute)
        return number(text, attribute) * self.mm_per_unit if text else None

    def angle_rad(self, node: Node, attribute: str) -> float | None:
        text = node.get(attribute)
        unit = self.direction_unit if attribute == "azimuth" else self.angle_unit
        if not text:
            return None
        if unit == _PACKED_DEGREES:
            return packed_degrees_rad(text, attribute)
        return number(text, attribute) * RAD_PER_UNIT[_ANGLE_UNITS[unit]]


def read_tree(source: Source, options: ReadOptions, warnings: list[str]) -> Node:
    """The root element. Entities and external references are refused."""
    declared = _DECLARED_ENCODING.match(source.head())
    encoding = declared[1] if declared and not declared[1].lower().startswith("utf") else None
    text = source.text(options.encoding or encoding, warnings)
    blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
    builder = _Builder(source, blank_lines)
    try:
        builder.parser.feed(text.strip().removesuffix("\x1a"))
        builder.parser.close()
    except ParseError as error:
        cause = str(error).partition(": line")[0]
        raise source.error(f"not valid XML: {cause}", error.position[0] + blank_lines) from None
    except DefusedXmlException:
        raise source.error("XML entities are not read; write their text in place") from None
    return builder.open[0]


def read_units(source: Source, root: Node) -> Units:
    """Angles are in radians unless the file says otherwise, as the schema lays down."""
    stated = next(root.descendants("Metric", "Imperial"), None)
    if stated is None:
        raise source.error("has no <Units>, so its numbers could mean anything; export it again")
    length_unit = stated.get("linearUnit")
    angle_units = [stated.get(name) or "radians" for name in ("angularUnit", "directionUnit")]
    if length_unit not in _MM_PER_UNIT:
        raise source.error(f"{quoted(length_unit)} is no linearUnit of LandXML", stated.line)
    for unit in angle_units:
        if unit not in (*_ANGLE_UNITS, _PACKED_DEGREES):
            raise source.error(f"{quoted(unit)} is no angular unit of LandXML", stated.line)
    return Units(_MM_PER_UNIT[length_unit], *angle_units)


class _Builder:
    """The parser's target. The root stays in `open` when the parse is over."""

    def __init__(self, source: Source, lines_before: int) -> None:
        self.source = source
        self.open: list[Node] = []
        self.parser = DefusedXMLParser(target=self)
        self._expat = self.parser.parser
        self._lines_before = lines_before
        self._passed_over = 0  # The depth within a section that is not kept.
        self._count = 0

    def start(self, qualified_tag: str, attributes: dict[str, str]) -> None:
        tag = qualified_tag.rpartition("}")[2]
        if self._passed_over or (len(self.open) == 1 and tag not in _KEPT_SECTIONS):
            self._passed_over += 1
            return
        line = self._expat.CurrentLineNumber + self._lines_before
        self._count += 1
        if len(self.open) >= MAX_DEPTH or self._count > MAX_ELEMENTS:
            limits = f"{MAX_DEPTH} levels or {MAX_ELEMENTS} elements"
            raise self.source.error(f"more than the limit of {limits}; split it", line)
        node = Node(tag, attributes, line, self.open[-1] if self.open else None)
        if node.parent:
            node.parent.children.append(node)
        self.open.append(node)

    def end(self, _tag: str) -> None:
        if self._passed_over:
            self._passed_over -= 1
        elif len(self.open) > 1:
            self.open.pop()

    def data(self, text: str) -> None:
        if not self._passed_over and self.open[-1].tag.endswith("Point"):
            self.open[-1].text += text
