"""How each family of files shows itself. Apart from the readers, so that asking loads none."""

import re

from daq.formats.source import Source
from daq.formats.unread import xml_root

M5_LINE_START = re.compile(r"^[\s\x02]*For[\s_]M5\s?\|", re.MULTILINE)
SDR_HEADER_START = re.compile(r"^[\s\x02]*00[A-Z]{2}SDR ?[23]", re.MULTILINE)
_GSI_BLOCK_START = re.compile(r"^\*?(?:11|41|21)[0-9.]{4}[+-][^,;\t\r\n]{8}", re.MULTILINE)
_LEVEL_WORD = re.compile(rb"(?:^|[ *])(?:33[0-6]\.[0-9.]{2}[+-]|41[0-9.]{4}\+0*\?\.)", re.MULTILINE)
_LEVEL_VALUE = re.compile(rb"\|R[bfz]? +[-+0-9]")


def is_gama(source: Source) -> bool:
    return source.suffix == ".gkf" or "<gama-" in source.head()


def is_gsi(source: Source) -> bool:
    return source.suffix == ".gsi" or _GSI_BLOCK_START.search(source.head()) is not None


def is_idl(source: Source) -> bool:
    return source.suffix == ".idl"


def is_json(source: Source) -> bool:
    return source.head().startswith("{")


def is_landxml(source: Source) -> bool:
    return xml_root(source) == "LandXML"


def is_level_book(source: Source) -> bool:
    """Whether it is the file of a digital level."""
    if is_m5(source):
        return _LEVEL_VALUE.search(source.data) is not None
    return is_gsi(source) and _LEVEL_WORD.search(source.data) is not None


def is_m5(source: Source) -> bool:
    return M5_LINE_START.search(source.head()) is not None


def is_qif(source: Source) -> bool:
    return source.head().startswith("<") and "QIFDocument" in source.head()


def is_sdr(source: Source) -> bool:
    return SDR_HEADER_START.search(source.head()) is not None


def is_xml(source: Source) -> bool:
    return source.head().startswith(("<?xml", "<!", "<gama", "<QIF")) or source.suffix == ".gkf"
