"""What the titles and comments of a table say about its units and axes."""

import re
from collections.abc import Iterable, Iterator

from daq.formats.quantities import Kind, Unit, find_unit
from daq.formats.source import Source, quoted
from daq.formats.tables.text_rows import NumberedRow

_LONGEST_DECLARATION = 200
_UNITS = r"units?|(?:längen|winkel|maß|mass)?einheit(?:en)?|unit[ée]s?|unidad(?:es)?|unità"
_DECLARATION = re.compile(
    rf"(?:\b(?:{_UNITS})\b\s*[:=]?|\b(?:angles|lengths|distances|coordinates|values|dimensions|"
    r"koordinaten|maße|werte)(?: are)?(?: in\b|\s*[:=]))(?=(.*))",
    re.IGNORECASE,
)
_SETTING = re.compile(rf"\W*(?:\w+ )?(?:{_UNITS})\s*[:=](.*)", re.IGNORECASE)
_SURVEY_FOOT = re.compile(r"(?:u\.?s\.?[ _-]*(?:survey)?|survey)[ _-]*(?:feet|foot|ft)", re.I)
_CURVED = r"(?:[cz][yi]lindri|sph[eéä]ri|esf[eé]ri|sferi|polar|polair)\w*"
_CURVED_AXES = re.compile(
    rf"\b(?:ax[ei]s|achsen|coord\w*|koordinaten\w*|system|csys|frame|type|mode)[\s:=(\[\"']+"
    rf"({_CURVED})|\b({_CURVED}) (?:coord|koord|ax[ei]s)|\b((?:zylinder|kugel|polar)koordinaten)",
    re.IGNORECASE,
)
_RADIUS_HEADINGS = frozenset(("r", "radius", "rho"))
_ANGLE_HEADINGS = frozenset(("theta", "phi", "angle", "winkel", "θ", "φ"))


def declared_units(notes: Iterable[NumberedRow], kind: Kind) -> Iterator[tuple[int, Unit]]:
    """Each unit of this kind that a line such as "Units: m, deg" names, with that line."""
    for line, cells in notes:
        for rest in _DECLARATION.findall(_text(cells)):
            yield from ((line, unit) for unit in _units_in(rest, kind))


def is_declaration(cells: list[str]) -> bool:
    """Whether a line among the rows sets units or axes, rather than mentions them in passing."""
    text = _text(cells)
    if _SETTING.fullmatch(text) or _CURVED_AXES.search(text):
        return True
    firsts = (
        _words(rest)[:1] for rest in _DECLARATION.findall(text) if not re.match(r" *\d", rest)
    )
    return any(_names_a_unit(word) for first in firsts for word in first)


def unknown_units(source: Source, notes: Iterable[NumberedRow]) -> Iterator[str]:
    """A warning for each line that sets the units to something that we cannot read."""
    for line, cells in notes:
        setting = _SETTING.fullmatch(_text(cells))
        if setting and _words(setting[1]) and not _names_a_unit(setting[1]):
            yield f"{source.at(line)}: {quoted(setting[1].strip())} is no known unit; ignored"


def require_cartesian(source: Source, notes: Iterable[NumberedRow], warnings: list[str]) -> None:
    """Refuse radii and angles. Programs differ in where their angles start, and in the unit."""
    advice = "not x, y, z; export the points again with Cartesian axes"
    for line, cells in notes:
        text = _text(cells)
        if curved := _CURVED_AXES.search(text):
            raise source.error(f"the axes are {curved[curved.lastindex or 0]}, {advice}", line)
        words = {word.lower() for word in _words(text)}
        if words & _RADIUS_HEADINGS and words & _ANGLE_HEADINGS and not words >= {"x", "y"}:
            warnings.append(
                f"{source.at(line)}: the axes seem to be a radius and an angle, {advice}"
            )


def _text(cells: list[str]) -> str:
    return " ".join(cells)[:_LONGEST_DECLARATION].strip()


def _words(text: str) -> list[str]:
    """Without "in", unless it stands alone and so means inches."""
    words = re.findall(r"[^\W\d_]+|°", _SURVEY_FOOT.sub("usft", text))
    return [word for word in words if word.lower() != "in"] or words


def _units_in(text: str, kind: Kind) -> list[Unit]:
    words = _words(text)
    if re.search(r"[(\[]in[)\]]|[:=] *in\b *(?:[,;]|$)|^ *in *[,;]", text, re.IGNORECASE):
        words.append("in")
    units = (find_unit(kind, word) for word in words)
    return [unit for unit in units if unit and unit.symbol != "km"]  # In a title, a chainage.


def _names_a_unit(text: str) -> bool:
    return any(_units_in(text, kind) for kind in (Kind.LENGTH, Kind.ANGLE, Kind.TEMPERATURE))
