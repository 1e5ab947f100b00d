"""The elements of a gama-local XML file, checked against its vocabulary, with their lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from daq.errors import DaqError
from daq.formats.source import Source, quoted
from daq.formats.tables.cells import MAX_MAGNITUDE

MAX_BYTES = 64 * 2**20
NAMESPACE = "http://www.gnu.org/software/gama/gama-local"

_SIGHT = "from to val stdev from_dh to_dh extern"
_DEFAULTS = "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev"
_PARAMETERS = "sigma-apr sigma-act conf-pr tol-abs angular angles algorithm cov-band"

# Element: (its attributes, its children). No element holds itself, which bounds the nesting at 5.
_VOCABULARY = {
    "": ("", "gama-local gama-xml"),
    "gama-local": ("version", "network"),
    "gama-xml": ("version", "network"),
    "network": ("axes-xy angles epoch", "description parameters points-observations"),
    "description": ("", ""),
    "parameters": (f"{_PARAMETERS} latitude ellipsoid", ""),
    "points-observations": (_DEFAULTS, "point obs height-differences coordinates vectors"),
    "point": ("id x y z fix adj", ""),
    "obs": (
        "from from_dh orientation",
        "direction distance s-distance z-angle angle azimuth cov-mat",
    ),
    "direction": (_SIGHT.removeprefix("from "), ""),
    "distance": (_SIGHT, ""),
    "s-distance": (_SIGHT, ""),
    "z-angle": (_SIGHT, ""),
    "azimuth": (_SIGHT, ""),
    "angle": (f"{_SIGHT} bs fs rs bs_dh fs_dh", ""),
    "height-differences": ("", "dh cov-mat"),
    "dh": ("from to val stdev dist extern", ""),
    "coordinates": ("extern", "point cov-mat"),
    "vectors": ("", "vec cov-mat"),
    "vec": ("from to dx dy dz from_dh to_dh extern", ""),
    "cov-mat": ("dim band", ""),
}
_HOLDS_TEXT = ("description", "cov-mat")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    source: Source
    line: int
    children: list["Element"] = field(default_factory=list)
    text_parts: list[str] = field(default_factory=list)

    def error(self, cause: str) -> DaqError:
        return self.source.error(f"<{self.tag}> {cause}", self.line)

    def named(self, tag: str) -> Iterator["Element"]:
        return (child for child in self.children if child.tag == tag)

    def text(self, attribute: str, default: str | None = None) -> str:
        """The attribute, trimmed and with single blanks. Without a default it is required."""
        value = " ".join(self.attributes.get(attribute, "").split()) or default
        if value is None:
            raise self.error(f"needs the attribute {attribute}")
        return value

    def has(self, attribute: str) -> bool:
        return bool(self.text(attribute, ""))

    def choice(self, attribute: str, allowed: tuple[str, ...]) -> str:
        """One of `allowed`, of which the first is the default."""
        value = self.text(attribute, allowed[0])
        if value not in allowed:
            choices = ", ".join(filter(None, allowed))
            raise self.error(f"{attribute}={quoted(value)} is not one of {choices}")
        return value

    def number(self, attribute: str, default: float | None = None) -> float:
        if default is not None and not self.has(attribute):
            return default
        return self.to_number(self.text(attribute), attribute)

    def to_number(self, text: str, what: str) -> float:
        if not _NUMBER.fullmatch(text) or abs(float(text)) >= MAX_MAGNITUDE:
            raise self.error(f"{what} {quoted(text)} is not a number")
        return float(text)


def read_tree(source: Source) -> Element:
    """The file's root element. Entities and external references are refused."""
    if len(source.data) > MAX_BYTES:
        raise source.error(f"a Gama file may hold at most {MAX_BYTES >> 20} MB")
    builder = _Builder(source)
    try:
        builder.parser.feed(source.data)
        builder.parser.close()
    except ParseError as error:
        cause = str(error).partition(": line")[0]
        raise source.error(f"not valid XML: {cause}", error.position[0]) from None
    except DefusedXmlException:
        raise builder.error("XML entities are not read; write their text in place") from None
    except (LookupError, ValueError) as error:
        raise builder.error(f"{error}; save the file as UTF-8") from None
    return builder.open[0].children[0]


class _Builder:
    """The parser's target. It checks as it goes, so a wrong file is refused at once."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.open = [Element("", {}, source, 1)]
        self.parser = DefusedXMLParser(target=self)
        self._expat = self.parser.parser
        self._expat.buffer_text = False  # Held back, text would get the next line's number.

    def error(self, cause: str) -> DaqError:
        return self.source.error(cause, self._expat.CurrentLineNumber)

    def start(self, qualified_tag: str, attributes: dict[str, str]) -> None:
        tag, parent = qualified_tag.removeprefix(f"{{{NAMESPACE}}}"), self.open[-1]
        place = f"inside <{parent.tag}>" if parent.tag else "as the root of a Gama file"
        self._require(tag, _VOCABULARY[parent.tag][1], f"<{tag}> is not allowed {place}")
        for name in attributes:
            if not name.startswith("{"):  # Such as xsi:schemaLocation, which editors add.
                self._require(name, _VOCABULARY[tag][0], f"<{tag}> has no attribute {name}")
        element = Element(tag, attributes, self.source, self._expat.CurrentLineNumber)
        parent.children.append(element)
        self.open.append(element)

    def end(self, _tag: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        element = self.open[-1]
        if element.tag in _HOLDS_TEXT:
            element.text_parts.append(text)
        elif text.strip():
            raise self.error(f"stray text {quoted(text.strip())} inside <{element.tag}>")

    def _require(self, word: str, allowed: str, complaint: str) -> None:
        if word not in allowed.split():
            nearest = get_close_matches(word, allowed.split(), n=1)
            raise self.error(complaint + (f"; did you mean {nearest[0]}?" if nearest else ""))
