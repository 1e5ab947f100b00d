"""The raw observations and the points of a LandXML file, after the schema of version 1.2."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from daq.formats.field_books.landxml_tree import Node, Units, read_tree, read_units
from daq.formats.field_books.values import RecordError, number, point_name, without_restatements
from daq.formats.rows import ControlPoint, Pointing
from daq.formats.setups import Setup, Shot, Start, checked_shot, named_pointings, with_rise
from daq.formats.source import ReadOptions, Source, quoted

_RAW, _REDUCED = "RawObservation", "ReducedObservation"
_SETUP, _GROUP = "InstrumentSetup", "ObservationGroup"


@dataclass(frozen=True, slots=True)
class _Book:
    source: Source
    units: Units
    by_id: dict[str, Node]  # The set-ups of instruments and of targets.
    warnings: list[str]

    def warn(self, node: Node, remark: str) -> None:
        self.warnings.append(f"{self.source.at(node.line)}: {remark}")

    def referred(self, node: Node, attribute: str) -> Node | None:
        """The set-up that the element, or its group, refers to."""
        key = _inherited(node, attribute)
        if key and key not in self.by_id:
            raise RecordError(f"its {attribute} {quoted(key)} is not in the file")
        return self.by_id.get(key)


def landxml_has_pointings(source: Source, options: ReadOptions) -> bool:
    return any(read_tree(source, options, []).descendants(_RAW))


def landxml_pointings(
    source: Source, options: ReadOptions, warnings: list[str], control: Sequence[ControlPoint] = ()
) -> list[Pointing]:
    root = read_tree(source, options, warnings)
    by_id: dict[str, Node] = {}
    for node in root.descendants(_SETUP, "TargetSetup"):
        if node.get("id") and by_id.setdefault(node.get("id"), node) is not node:
            raise source.error(f"two set-ups have the id {quoted(node.get('id'))}", node.line)
    book = _Book(source, read_units(source, root), by_id, warnings)
    setups = [
        setup
        for station, observations in _by_station(book, root).items()
        for setup in _setups(book, station, observations)
    ]
    control_names = {point.name for point in control}
    pointings = named_pointings(source, setups, warnings, control_names=control_names)
    if not pointings:
        cause = f" ({warnings[-1]})" if warnings else ""
        raise source.error(f"holds no usable <{_RAW}>; export it with its raw observations{cause}")
    return pointings


def landxml_coordinates(
    source: Source, options: ReadOptions, warnings: list[str]
) -> list[tuple[int, ControlPoint]]:
    root = read_tree(source, options, warnings)
    mm_per_unit = read_units(source, root).mm_per_unit
    points = []
    for node in root.descendants("CgPoint"):
        if not node.text.strip() and node.get("pntRef"):
            continue  # A group of points lists one that is defined elsewhere.
        try:
            place_mm = [number(word, "a coordinate") * mm_per_unit for word in node.text.split()]
            if len(place_mm) not in (2, 3):
                raise RecordError("a point needs a northing and an easting, and may have a height")
            north, east, height = (*place_mm, None)[:3]
            name = point_name(node.get("name"))
            points.append((node.line, ControlPoint(name, (east, north, height))))
        except RecordError as error:
            warnings.append(f"{source.at(node.line)}: skipped: {error}")
    if not points:
        raise source.error("holds no <CgPoint> with a name and coordinates")
    return without_restatements(points)


def _inherited(node: Node, attribute: str) -> str:
    return next((each.get(attribute) for each in node.lineage() if each.get(attribute)), "")


def _is_withdrawn(node: Node) -> bool:
    return node.get("status") == "deleted" or node.get("unused") in ("true", "1")


def _by_station(book: _Book, root: Node) -> dict[Node, list[Node]]:
    """The observations that count, under their <InstrumentSetup>, in the order of the file."""
    observations: defaultdict[Node, list[Node]] = defaultdict(list)
    for node in root.descendants(_RAW, _REDUCED):
        try:
            around = next((each for each in node.lineage() if each.tag == _SETUP), None)
            station = book.referred(node, "setupID") or around
            if station is None or station.tag != _SETUP:
                raise RecordError(f"it belongs to no <{_SETUP}>")
        except RecordError as error:
            book.warn(node, f"skipped: {error}")
            continue
        if not _is_withdrawn(node) and not _is_withdrawn(station):
            observations[station].append(node)
    return observations


def _setups(book: _Book, station: Node, observations: Sequence[Node]) -> Iterator[Setup]:
    """One set-up for each round, since the circle may have been turned between them."""
    try:
        mark = point_name(station.get("stationName"))
        height_mm = book.units.length_mm(station, "instrumentHeight")
    except RecordError as error:
        raise book.source.error(f"<{_SETUP}>: {error}", station.line) from None
    if height_mm is None:
        book.warn(station, f"{quoted(mark)} has no instrumentHeight, so it is taken as zero")
    raw = [node for node in observations if node.tag == _RAW]
    direction = "horizAngle" if any(node.get("horizAngle") for node in raw) else "azimuth"
    rounds: defaultdict[tuple[Node | None, str, str], list[Shot]] = defaultdict(list)
    for node in raw:
        try:
            shot = _shot(book, node, direction, height_mm or 0.0)
            rounds[_round(node)].append(shot)
        except RecordError as error:
            book.warn(node, f"skipped: {error}")
    _warn_of_gaps(book, observations)
    yield Setup(mark, station.line)
    for shots in filter(None, rounds.values()):
        yield Setup(mark, shots[0].line, Start.CONTINUED, shots=shots)


def _round(node: Node) -> tuple[Node | None, str, str]:
    """What the observations on one setting of the circle share. Some groups hold one target."""
    group = node.parent if node.parent and node.parent.tag == _GROUP else None
    if group and group.child("TargetPoint"):
        group = None
    return group, _inherited(node, "setID"), node.get("circlePositionSet")


def _shot(book: _Book, node: Node, direction: str, instrument_height_mm: float) -> Shot:
    units = book.units
    offsets = node.child("OffsetVals")
    if offsets and any(number(text.strip(), key) for key, text in offsets.attributes.items()):
        raise RecordError("it was measured with an offset, so the sight does not end at its point")
    target_height_mm = _target_height_mm(book, node) or 0.0
    hz_rad, zenith_rad = units.angle_rad(node, direction), units.angle_rad(node, "zenithAngle")
    if hz_rad is not None and zenith_rad is None and node.get("directFace") in ("false", "0"):
        hz_rad = (hz_rad + math.pi) % math.tau  # A pointing shows its face by its zenith angle.
    if hz_rad is None and node.get("azimuth"):
        book.warn(node, "its azimuth is left out, as the set-up's other directions are horizAngle")
    slope_mm = units.length_mm(node, "slopeDistance")
    if hz_rad is None and zenith_rad is None and not slope_mm:
        raise RecordError("it has neither an angle nor a slope distance")
    pointing = Pointing(
        "",
        point_name(_target_name(book, node) or _description(node)),
        hz_rad,
        zenith_rad,
        slope_mm,
        instrument_height_mm=instrument_height_mm,
        target_height_mm=target_height_mm,
        horizontal_distance_mm=units.length_mm(node, "horizDistance"),
    )
    pointing = with_rise(pointing, units.length_mm(node, "vertDistance"))
    if pointing.zenith_rad is None and node.get("vertDistance"):
        book.warn(node, "its vertDistance is left out; export it with its zenithAngle")
    return checked_shot(book.source, node.line, pointing)


def _target_height_mm(book: _Book, node: Node) -> float | None:
    holder = node if node.get("targetHeight") else book.referred(node, "targetSetupID")
    return book.units.length_mm(holder, "targetHeight") if holder else None


def _target_points(node: Node) -> list[Node]:
    points = (each.child("TargetPoint") for each in (node, node.parent) if each)
    return [point for point in points if point]


def _target_name(book: _Book, node: Node) -> str:
    names = [point.get("name") or point.get("pntRef") for point in _target_points(node)]
    if target := book.by_id.get(_inherited(node, "targetSetupID")):
        names.append(target.get("stationName"))
    return next(filter(None, names), "")


def _description(node: Node) -> str:
    """Some programs put a target's name here, where others put a code that many points share."""
    return next((point.get("desc") for point in _target_points(node) if point.get("desc")), "")


def _warn_of_gaps(book: _Book, observations: Sequence[Node]) -> None:
    """Say what one set-up's observations leave open."""
    raw = [node for node in observations if node.tag == _RAW]
    targets = {_target_name(book, node) or _description(node) for node in raw}
    for node in observations:
        if node.tag == _REDUCED and (_target_name(book, node) or _description(node)) not in targets:
            book.warn(node, f"skipped a <{_REDUCED}>; export the raw observations")
    described = Counter(
        (_description(node), node.get("directFace")) for node in raw if not _target_name(book, node)
    )
    for (name, _), count in described.items():
        if name and count > 1:
            remark = f"{count} targets have no name but the desc {quoted(name)}, and count as one"
            book.warn(raw[0], remark)
    no_height = [n for n in raw if not (n.get("targetHeight") or _inherited(n, "targetSetupID"))]
    with_zenith = [node for node in no_height if node.get("zenithAngle")]
    if with_zenith and len(no_height) < len(raw):
        book.warn(with_zenith[0], "unlike others it has no targetHeight, so that is taken as zero")
