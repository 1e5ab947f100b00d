"""A QIF file as a tree of elements without namespaces, and the numbers and units in it."""

import re
from typing import TextIO
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from daq.formats.quantities import Kind, find_unit
from daq.formats.source import Source, quoted
from processing.arrays import FloatArray

MAX_NESTING = 64
MAX_ELEMENTS = 2_000_000
_DECLARED_ENCODING = re.compile(r"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


def read_tree(source: Source, encoding: str | None) -> Element:
    declared = _DECLARED_ENCODING.match(source.head())  # The parser itself knows few encodings.
    with source.open_text(encoding or (declared[1] if declared else "utf-8")) as stream:
        return _parse(source, stream)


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


def mm_per_unit(source: Source, unit: Element | None, default: float | None) -> float:
    if unit is None:
        if default is None:
            raise source.error("states no length unit in FileUnits; name it with --length-unit")
        return default
    if unit.find("UnitConversion/Factor") is not None:
        factor = float(numbers(source, unit, "UnitConversion/Factor", 1)[0])
        if factor > 0:
            return factor * 1000
    elif known := find_unit(Kind.LENGTH, unit.findtext("UnitName", "")):
        return known.factor
    raise source.error(f"the unit {quoted(unit.findtext('UnitName', ''))} has no factor to metres")


def numbers(source: Source, parent: Element, tag: str, count: int) -> FloatArray:
    where = f"{tag} of {parent.tag} {parent.get('id', '')}".rstrip()
    try:
        values = np.fromstring(parent.findtext(tag, "").strip(), sep=" ")
    except ValueError:
        raise source.error(f"{where} holds something that is not a number") from None
    if len(values) != count or not np.isfinite(values).all():
        raise source.error(f"{where} should hold {count} finite numbers")
    return values


def whole_number(source: Source, text: str) -> int:
    if not (text.strip().isdecimal() and len(text) < 10):
        raise source.error(f"{quoted(text)} is no count or index of points")
    return int(text)
