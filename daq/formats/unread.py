"""Surveying formats that are known by their content but not read, and what to export instead."""

import re

from daq.formats.source import Source

_XML_PROLOGUE = re.compile(
    r"(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE(?:\[.*?\]|[^>])*+>)*+", re.DOTALL
)
_XML_ELEMENT = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)")
_IDEX_HEADER = re.compile(r"HEADER\s+(?:VERSION|SYSTEM|UNITS)\b[^,;]")
_LGC_KEYWORD = re.compile(r"^[ \t]*\*(?:TITR|OLOC|CALA|POIN|TSTN)(?![^\s%#])", re.MULTILINE)


def xml_root(source: Source) -> str | None:
    """The name of an XML file's root element, without its prefix."""
    head = source.head()
    if not head.startswith("<"):
        return None
    prologue = _XML_PROLOGUE.match(head)
    element = _XML_ELEMENT.match(head, prologue.end() if prologue else 0)
    return element[1] if element else None


def refuse_unread_format(source: Source) -> None:
    """Name the format, where any other reader would only complain of its first line."""
    if xml_root(source) == "JOBFile":
        raise source.error(
            "this is a Trimble JobXML file, which is not read; export the job as LandXML, "
            "SDR33 or M5 instead, or its points as CSV"
        )
    if _IDEX_HEADER.match(source.head()):
        raise source.error(
            "this is a Leica IDEX file, which is not read; export the job as GSI or LandXML "
            "instead, or its points as CSV"
        )
    if _LGC_KEYWORD.search(source.head()):
        raise source.error(
            "this is an input file of CERN's LGC, which is not read; export its observations as "
            "a CSV table of station,target,hz,zenith,distance instead, and its fixed points "
            "(*CALA) as one of name,x,y,z"
        )
