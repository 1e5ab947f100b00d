"""Reading the XML input of GNU Gama's gama-local (.gkf) as a survey."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from daq.formats.frame import AXES, Frame
from daq.formats.gama.pointings import assemble
from daq.formats.gama.points import Point, control_of, read_points
from daq.formats.gama.readings import Group, GroupReader, Reading
from daq.formats.gama.tree import Element, read_tree
from daq.formats.source import Source
from processing.errors import listed
from processing.network import Correlation, Datum, Observation, Options, Survey
from processing.network.kinds import KINDS

_NEEDED_AXES = {kind: model.axes for kind, model in KINDS.items()} | {"hz": "xy", "zenith": "xyz"}


@dataclass(frozen=True, slots=True)
class GamaNetwork:
    survey: Survey  # In the adjustment's axes; `frame` leads back to the file's.
    frame: Frame
    unobserved: tuple[str, ...]  # Points to adjust that no usable observation reaches.
    warnings: tuple[str, ...]


def read_gama(source: Source) -> GamaNetwork:
    network = _only(read_tree(source), "network")
    clockwise = network.choice("angles", ("left-handed", "right-handed")) == "left-handed"
    frame = Frame(network.choice("axes-xy", AXES), clockwise)
    parameters = _parameters(network)
    body = _only(network, "points-observations")
    points = read_points(_point_elements(body))
    reader = GroupReader(body, frame, parameters.number("sigma-apr", 10.0))
    groups = [reader.read(child) for child in body.children if child.tag != "point"]
    senseless = dict.fromkeys(_drop_senseless(groups))  # A vector is three readings.
    warnings = (*senseless, *_drop_unusable(groups, points), *_drop_lone_directions(groups))
    warnings += tuple(_unapplied_heights(body))
    observed = {end for group in groups for reading in group.readings for end in reading.ends}
    if not observed:
        raise body.error("; ".join(["holds no usable observation", *warnings]))
    used = {name: point for name, point in points.items() if name in observed}
    unobserved = tuple(n for n, point in points.items() if point.is_adjusted and n not in used)
    survey = _survey(groups, used, frame, _options(parameters))
    return GamaNetwork(survey, frame, unobserved, warnings)


def _only(parent: Element, tag: str) -> Element:
    found = list(parent.named(tag))
    if len(found) != 1:
        raise parent.error(f"must hold one <{tag}>, not {len(found)}")
    return found[0]


def _parameters(network: Element) -> Element:
    if not any(network.named("parameters")):
        return Element("parameters", {}, network.source, network.line)
    parameters = _only(network, "parameters")
    if parameters.has("latitude") or parameters.has("ellipsoid"):
        raise parameters.error(
            "asks for a reduction to the ellipsoid, but this adjustment is flat; "
            "remove latitude and ellipsoid if that is good enough"
        )
    return parameters


def _options(parameters: Element) -> Options:
    confidence = parameters.number("conf-pr", 0.95)
    if not 0 < confidence < 1:
        raise parameters.error("needs a conf-pr between 0 and 1")
    apriori = parameters.choice("sigma-act", ("aposteriori", "apriori")) == "apriori"
    return Options(sigma_scale="apriori" if apriori else "aposteriori", confidence=confidence)


def _point_elements(body: Element) -> Iterator[Element]:
    for child in body.children:
        yield from [child] if child.tag == "point" else child.named("point")


def _unapplied_heights(body: Element) -> Iterator[str]:
    vectors = [vec for group in body.named("vectors") for vec in group.named("vec")]
    raised = [vec for vec in vectors if vec.number("from_dh", 0.0) != vec.number("to_dh", 0.0)]
    if raised:
        yield (
            f"{body.source.at(raised[0].line)}: as in Gama, from_dh and to_dh of a <vec> are not "
            f"applied ({len(raised)} have them); give dz from mark to mark"
        )


def _drop_senseless(groups: list[Group]) -> Iterator[str]:
    for group in groups:
        faults = {reading: _fault(reading) for reading in group.readings}
        group.readings = [reading for reading, fault in faults.items() if not fault]
        for reading, fault in faults.items():
            if fault:
                element = reading.element
                yield (
                    f"{element.source.at(element.line)}: the <{element.tag}> from "
                    f"{reading.station} to {reading.target} is left out: {fault}"
                )


def _fault(reading: Reading) -> str | None:
    if len(set(reading.ends)) < len(reading.ends):
        return "it names one point at both of its ends"
    return "its length is zero" if reading.kind.endswith("distance") and not reading.value else None


def _drop_unusable(groups: list[Group], points: dict[str, Point]) -> Iterator[str]:
    """As in Gama, only coordinates that were declared fixed or unknown take part."""
    dropped: list[Reading] = []
    lacking: dict[str, None] = {}
    for group in groups:
        kept: list[Reading] = []
        for reading in group.readings:
            axes = _NEEDED_AXES[reading.kind]
            ends = [e for e in reading.ends if e not in points or not points[e].takes_part(axes)]
            lacking |= dict.fromkeys(ends)
            (dropped if ends else kept).append(reading)
        group.readings = kept
    if dropped:
        yield _left_out(dropped, f"no <point> fixes or adjusts what they need of {listed(lacking)}")


def _drop_lone_directions(groups: list[Group]) -> Iterator[str]:
    dropped: list[Reading] = []
    for group in groups:
        directions = [reading for reading in group.readings if reading.kind == "hz"]
        if len({reading.target for reading in directions}) == 1:
            dropped += directions
            group.readings = [reading for reading in group.readings if reading.kind != "hz"]
    if dropped:
        yield _left_out(dropped, "a set of directions needs two different targets")


def _left_out(readings: list[Reading], reason: str) -> str:
    first = readings[0].element
    return f"{first.source.at(first.line)}: observations left out ({len(readings)}): {reason}"


def _survey(
    groups: list[Group], points: dict[str, Point], frame: Frame, options: Options
) -> Survey:
    setups, sights = assemble(groups, set(points))
    ids = {r: number for number, sight in enumerate(sights) for r in sight.readings.values()}
    others = [r for r in chain.from_iterable(group.readings for group in groups) if r not in ids]
    ids |= {reading: number for number, reading in enumerate(others, len(sights))}
    inner = tuple((name, point.datum_axes) for name, point in points.items() if point.datum_axes)
    return Survey(
        pointings=tuple(sight.as_pointing(number) for number, sight in enumerate(sights)),
        setups=tuple(setups),
        levelled=True,
        observations=tuple(_observation(reading, ids[reading]) for reading in others),
        correlations=tuple(_correlations(groups, ids)),
        control=tuple(control_of(points, frame)),
        datum=Datum(kind="control", inner=inner),
        options=options,
    )


def _observation(reading: Reading, number: int) -> Observation:
    return Observation(
        kind=reading.kind,
        station=reading.station,
        target=reading.target,
        backsight=reading.backsight,
        value=reading.value,
        sigma=reading.sigma,
        instrument_height_mm=reading.heights_mm[0],
        target_height_mm=reading.heights_mm[1],
        id=number,
    )


def _correlations(groups: list[Group], ids: dict[Reading, int]) -> Iterator[Correlation]:
    for readings, covariance in chain.from_iterable(group.correlated for group in groups):
        kept = [place for place, reading in enumerate(readings) if reading in ids]
        if len(kept) > 1:
            yield Correlation(
                members=tuple((ids[readings[place]], readings[place].kind) for place in kept),
                covariance=tuple(map(tuple, covariance[np.ix_(kept, kept)].tolist())),
            )
