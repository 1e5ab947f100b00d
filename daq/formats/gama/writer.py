"""Writing a levelled survey as input for GNU Gama's gama-local, with x east and y north."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from daq.errors import DaqError
from daq.formats.gama.points import MM_PER_M
from daq.formats.gama.readings import RAD_PER_CC
from daq.formats.gama.tree import NAMESPACE
from daq.formats.source import quoted
from daq.units import GON_PER_RAD
from processing.network import FIXED, FREE, Adjustment, Control, Observation, Pointing, Survey
from processing.network.checks import SIGHT_KINDS
from processing.network.sightlines import face_one_readings, is_face_two, reading_sigmas
from processing.network.unusable import as_adjusted

_TAGS = {
    "hz": "direction",
    "zenith": "z-angle",
    "angle": "angle",
    "azimuth": "azimuth",
    "distance": "s-distance",
    "horizontal_distance": "distance",
}
_ANGULAR = ("hz", "zenith", "angle", "azimuth")
_GROUP_TAGS = (
    dict.fromkeys(_TAGS, "obs")
    | dict.fromkeys(("x", "y", "z"), "coordinates")
    | dict.fromkeys(("dx", "dy", "dz"), "vectors")
    | {"height_difference": "height-differences"}
)


@dataclass(frozen=True, slots=True)
class _Entry:
    """One number to write."""

    row: Observation  # Its kind may be `hz` or `zenith` too.
    member: tuple[int, str]  # As a `Correlation` calls it.
    setup: str = ""
    sign: float = 1.0  # Negative if reducing it to face I turned its sense.

    @property
    def unit(self) -> float:
        return RAD_PER_CC if self.row.kind in _ANGULAR else 1.0


def write_gama(survey: Survey, adjustment: Adjustment, notes: Sequence[str] = ()) -> str:
    """The solved part of `survey`, with `adjustment` for Gama's approximate coordinates."""
    survey = as_adjusted(survey, adjustment)
    held = _held_station(survey, adjustment)
    entries = [e for e in _entries(survey, adjustment, held) if _is_solved(e.row, adjustment)]
    root = Element("gama-local", xmlns=NAMESPACE)
    network = SubElement(root, "network", {"axes-xy": "en", "angles": "left-handed"})
    if notes:
        SubElement(network, "description").text = "; ".join(notes)
    options = survey.options
    parameters = {"sigma-act": options.sigma_scale, "conf-pr": str(options.confidence)}
    SubElement(network, "parameters", {"sigma-apr": "1"} | parameters)
    body = SubElement(network, "points-observations")
    body.extend(_points(survey, adjustment, held))
    body.extend(_groups(entries, survey))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _held_station(survey: Survey, adjustment: Adjustment) -> str | None:
    """The set-up whose own frame is the datum, if one is."""
    kind = survey.datum.kind
    if kind == "station" or (kind == "auto" and not survey.control):
        return survey.datum.station or next(iter(adjustment.stations), None)
    return None


def _is_solved(row: Observation, adjustment: Adjustment) -> bool:
    return all(end in adjustment.index for end in (row.station, row.target, row.backsight) if end)


def _entries(survey: Survey, adjustment: Adjustment, held: str | None) -> Iterator[_Entry]:
    _check_levelled(survey, adjustment)
    for pointing in survey.pointings:
        if pose := adjustment.stations.get(pointing.station):
            yield from _pointing_entries(pointing, pose.mark, oriented=pointing.station == held)
    bars = (bar.as_observation() for bar in survey.scale_bars)
    for row in (*bars, *survey.observations, *_weighted_control(survey)):
        yield _Entry(row, (row.id, row.kind))


def _check_levelled(survey: Survey, adjustment: Adjustment) -> None:
    levelled = {setup.name: not any(setup.angle_sigmas_rad[:2]) for setup in survey.setups}
    for name in adjustment.stations:
        if not levelled.get(name, survey.levelled):
            raise DaqError(
                f"Gama knows only levelled stations, and {name} is not one; "
                "if the instruments were levelled, say so in the job's settings"
            )


def _pointing_entries(pointing: Pointing, mark: str, *, oriented: bool) -> Iterator[_Entry]:
    """In face I, since Gama mishandles the other. Held directions are azimuths."""
    values = face_one_readings(pointing).tolist()
    sigmas = reading_sigmas(pointing, pointing.distance_mm or 0.0).tolist()
    for kind, value, sigma in zip(SIGHT_KINDS, values, sigmas, strict=True):
        if not math.isnan(value):
            row = Observation(
                kind="azimuth" if oriented and kind == "hz" else kind,
                station=mark,
                target=pointing.target,
                value=value,
                sigma=sigma,
                instrument_height_mm=pointing.instrument_height_mm,
                target_height_mm=pointing.target_height_mm,
            )
            sign = -1.0 if kind == "zenith" and is_face_two(pointing) else 1.0
            yield _Entry(row, (pointing.id, kind), pointing.station, sign)


def _binding_control(survey: Survey) -> tuple[Control, ...]:
    return survey.control if survey.datum.kind in ("auto", "control") else ()


def _weighted_control(survey: Survey) -> Iterator[Observation]:
    for point in _binding_control(survey):
        for axis, value, sigma in zip("xyz", point.xyz_mm, point.sigma_mm, strict=True):
            if value is not None and FIXED < sigma < FREE:
                yield Observation(kind=axis, target=point.name, value=value, sigma=sigma)


def _points(survey: Survey, adjustment: Adjustment, held: str | None) -> Iterator[Element]:
    fixed = dict(zip(adjustment.marks, adjustment.fixed.tolist(), strict=True))
    if held:
        fixed[adjustment.stations[held].mark] = [True] * 3
    # Corrections to adjusted coordinates are zero, so these stay where any datum put them.
    inner = dict(survey.datum.inner or ((name, "xyz") for name in adjustment.marks))
    for name, xyz_mm in zip(adjustment.marks, adjustment.xyz_mm.tolist(), strict=True):
        given = {a: value for a, value in zip("xyz", xyz_mm, strict=True) if not math.isnan(value)}
        fix = "".join(axis for axis, is_held in zip("xyz", fixed[name], strict=True) if is_held)
        if fix not in ("", "xy", "z", "xyz"):
            raise DaqError(f"Gama fixes x and y together, but {name} is fixed in {fix}")
        in_datum = inner.get(name, "") if adjustment.defect and not held else ""
        adj = "".join(a.upper() if a in in_datum else a for a in given if a not in fix)
        roles = {role: axes for role, axes in (("fix", fix), ("adj", adj)) if axes}
        values = {axis: _metres(value) for axis, value in given.items()}
        yield Element("point", {"id": _checked(name)} | values | roles)


def _checked(name: str) -> str:
    if not name.isprintable() or name != " ".join(name.split()):
        raise DaqError(f"Gama cannot hold the name {quoted(name)}; rename the point")
    return name


def _groups(entries: list[_Entry], survey: Survey) -> Iterator[Element]:
    """One group for each set-up's readings and each other kind, joined where correlated."""
    setups = {entry.member: entry.setup for entry in entries if entry.setup}
    homes: dict[tuple[int, str], str] = {}
    for correlation in survey.correlations:
        by_directions_first = sorted(correlation.members, key=lambda member: member[1] != "hz")
        homes |= dict.fromkeys(correlation.members, setups.get(by_directions_first[0], ""))
    groups: dict[tuple[str, str], list[_Entry]] = {}
    for entry in entries:
        key = _GROUP_TAGS[entry.row.kind], homes.get(entry.member, entry.setup)
        groups.setdefault(key, []).append(entry)
    for (tag, _), members in groups.items():
        yield _group(tag, members, survey)


def _group(tag: str, entries: list[_Entry], survey: Survey) -> Element:
    group = Element(tag)
    rows = [entry.row for entry in entries]
    in_components = tag in ("coordinates", "vectors")
    if in_components:
        entries = _in_axis_order(entries)
        group.extend(_components(entry.row for entry in entries))
    else:
        group.extend(map(_scalar, entries))
    if station := next((row.station for row in rows if row.kind == "hz"), None):
        group.set("from", station)
    covariances = _covariances(entries, survey)
    if covariances or in_components:
        group.append(_cov_mat(entries, covariances))
    return group


def _in_axis_order(entries: list[_Entry]) -> list[_Entry]:
    """A file with x north gave y before x; Gama wants x, y, z."""
    ordered = list(entries)
    for place in range(len(ordered) - 1):
        first, second = ordered[place].row, ordered[place + 1].row
        swapped = (first.kind[-1], second.kind[-1]) == ("y", "x")
        follows_its_x = place > 0 and _same_ends(ordered[place - 1].row, first, "x")
        if swapped and _same_ends(second, first, "x") and not follows_its_x:
            ordered[place : place + 2] = ordered[place + 1], ordered[place]
    return ordered


def _same_ends(row: Observation, other: Observation, axis: str) -> bool:
    return row.kind[-1] == axis and (row.station, row.target) == (other.station, other.target)


def _components(rows: Iterable[Observation]) -> list[Element]:
    elements: list[Element] = []
    last = None
    for row in rows:
        if last is None or last.kind >= row.kind or not _same_ends(last, row, last.kind[-1]):
            ends = {"from": row.station, "to": row.target} if row.station else {"id": row.target}
            elements.append(Element("vec" if row.station else "point", ends))
        elements[-1].set(row.kind, _metres(row.value))
        last = row
    for element in elements:
        if ("x" in element.attrib) != ("y" in element.attrib):
            raise DaqError(f"Gama weights x and y together, but {element.get('id')} has only one")
    return elements


def _scalar(entry: _Entry) -> Element:
    row = entry.row
    ends = {"bs": row.backsight, "fs": row.target} if row.backsight else {"to": row.target}
    attributes = ends if row.kind == "hz" else {"from": row.station} | ends
    gon = f"{row.value % math.tau * GON_PER_RAD:.10f}"
    attributes["val"] = gon if row.kind in _ANGULAR else _metres(row.value)
    attributes["stdev"] = f"{row.sigma / entry.unit:.10g}"
    if row.kind in ("zenith", "distance"):
        heights = {"from_dh": row.instrument_height_mm, "to_dh": row.target_height_mm}
        attributes |= {key: _metres(height) for key, height in heights.items() if height}
    return Element(_TAGS.get(row.kind, "dh"), attributes)


def _covariances(entries: list[_Entry], survey: Survey) -> dict[tuple[int, int], float]:
    """By row and column of the group, in Gama's units."""
    places = {entry.member: place for place, entry in enumerate(entries)}
    found = {}
    for correlation in survey.correlations:
        members = [(i, places[m]) for i, m in enumerate(correlation.members) if m in places]
        for i, row in members:
            for j, column in members:
                first, second = entries[row], entries[column]
                scale = first.sign * second.sign / (first.unit * second.unit)
                if correlation.covariance[i][j]:
                    found[row, column] = correlation.covariance[i][j] * scale
    return found


def _cov_mat(entries: list[_Entry], covariances: dict[tuple[int, int], float]) -> Element:
    size = len(entries)
    band = max((column - row for row, column in covariances), default=0)
    cells = {(i, i): (e.row.sigma / e.unit) ** 2 for i, e in enumerate(entries)} | covariances
    lines = (
        " ".join(f"{cells.get((i, j), 0):.12g}" for j in range(i, min(i + band + 1, size)))
        for i in range(size)
    )
    element = Element("cov-mat", dim=str(size), band=str(band))
    element.text = "\n".join(("", *lines, ""))
    return element


def _metres(length_mm: float) -> str:
    return f"{length_mm / MM_PER_M:.9f}"
