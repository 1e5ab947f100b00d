"""A lattice, its types and each magnet's own fiducials, put together as components."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from daq.formats.lattice.elements import Element, Lattice, Placed, occurrences
from daq.formats.lattice.survey import read_survey
from daq.formats.lattice.tables import OwnFiducial, read_own_fiducials, read_poses
from daq.formats.lattice.tfs import is_tfs
from daq.formats.source import ReadOptions, Source
from daq.formats.toml import load_toml, validate
from daq.job.definitions.component import Component, Fiducial, Ideal
from daq.job.definitions.component_types import ComponentType, ComponentTypes
from daq.results.alignment.evaluation import FEWEST_FIDUCIALS, tolerance_of
from daq.results.alignment.marks import Marks, ideal_pose
from daq.results.beamline.types import IdealComponent, LatticeResult
from processing.alignment import OFFSETS, Pose
from processing.alignment.pose import roll_pitch_yaw
from processing.errors import listed


@dataclass(frozen=True, slots=True, kw_only=True)
class LineComponent:
    component: Component  # A job can hold it, if it has three fiducials.
    fiducials: Marks  # In its own frame, with a sigma for each axis.
    own_fiducials: list[str]
    type_name: str
    s_mm: float
    element: Element
    occurrence: int | None  # Which element of that name it is, if the name repeats.

    @property
    def name(self) -> str:
        return self.component.name

    @property
    def ideal(self) -> Pose:
        return ideal_pose(self.component.ideal)


@dataclass(frozen=True, slots=True, kw_only=True)
class BeamLine:
    components: list[LineComponent]  # In order of s.
    unfitted: dict[str, int]
    unused_types: list[str]
    circumference_mm: float | None
    gaps: int
    warnings: list[str]


def load_line(
    lattice_file: Source, types_file: Source, fiducials_file: Source | None, options: ReadOptions
) -> BeamLine:
    if is_tfs(lattice_file):
        lattice = read_survey(lattice_file, options.encoding)
    else:
        lattice = read_poses(lattice_file, options)
    types = load_toml(types_file, ComponentTypes, with_line=True).type
    if lattice.elements[0].keyword is None and (asking := [t.name for t in types if t.keyword]):
        raise lattice_file.error(
            f"has no column `keyword`, by which the type {asking[0]!r} is chosen; "
            "add it, or choose by `match` alone"
        )
    rows, of_table = read_own_fiducials(fiducials_file, options) if fiducials_file else ([], ())
    own: dict[str, list[OwnFiducial]] = defaultdict(list)
    for row in rows:
        own[row.component.upper()].append(row)
    components, unfitted = _components(lattice, types, own)
    if not components:
        known = listed(unfitted, 20)
        raise types_file.error(
            f"no type fits any element of {lattice_file.name}, which has {known}"
        )
    _require_own_targets(lattice, components)
    warnings = [*lattice.warnings, *of_table, *_too_few_fiducials(components)]
    if fiducials_file:
        warnings += _strangers(fiducials_file, rows, components)
    used = {each.type_name for each in components}
    return BeamLine(
        components=sorted(components, key=lambda each: each.s_mm),
        unfitted=unfitted,
        unused_types=[each.name for each in types if each.name not in used],
        circumference_mm=lattice.circumference_mm,
        gaps=lattice.gaps,
        warnings=warnings,
    )


def lattice_document(line: BeamLine) -> LatticeResult:
    return LatticeResult(
        components={each.name: _ideal_component(each) for each in line.components},
        unfitted=line.unfitted,
        unused_types=line.unused_types,
        circumference=line.circumference_mm,
        gaps=line.gaps,
        warnings=line.warnings,
    )


def ideal_at(pose: Pose) -> Ideal:
    roll, pitch, yaw = roll_pitch_yaw(pose.rotation).tolist()
    x, y, z = pose.origin_mm.tolist()
    return Ideal(position=(x, y, z), roll=roll, pitch=pitch, yaw=yaw, angle_unit="rad")


def _ideal_component(each: LineComponent) -> IdealComponent:
    places_mm = each.ideal.to_outer(each.fiducials.xyz_mm)
    limits = {offset: tolerance_of(each.component, offset) for offset in OFFSETS}
    return IdealComponent(
        type=each.type_name,
        s=each.s_mm,
        position=each.ideal.origin_mm.tolist(),
        rotation=each.ideal.rotation.tolist(),
        fiducials=dict(zip(each.fiducials.names, places_mm.tolist(), strict=True)),
        own_fiducials=each.own_fiducials,
        tolerance={offset: limit for offset, limit in limits.items() if limit},
        adjusters=[adjuster.name for adjuster in each.component.adjuster],
    )


def _components(
    lattice: Lattice, types: Sequence[ComponentType], own: Mapping[str, list[OwnFiducial]]
) -> tuple[list[LineComponent], dict[str, int]]:
    """With the count of the other elements, by keyword."""
    components = []
    unfitted: Counter[str] = Counter()
    for element, occurrence in zip(lattice.elements, occurrences(lattice.elements), strict=True):
        chosen = _type_of(element, types)
        if chosen is None:
            unfitted[element.keyword or "no keyword"] += 1
            continue
        if element.problem:
            raise lattice.source.error(f"{element.name}: {element.problem}", element.line)
        name = f"{element.name}[{occurrence}]" if occurrence else element.name
        own_rows = _spelt_as_in_type(own.get(name.upper(), []), chosen)
        fiducials = _fiducials(name, chosen, own_rows)
        where = lattice.source.at(element.line)
        pose = element.geometry.frame(chosen.origin)
        components.append(
            LineComponent(
                component=_component(name, pose, chosen, fiducials, where),
                fiducials=fiducials,
                own_fiducials=[f"{name}.{row.name}" for row in own_rows],
                type_name=chosen.name,
                s_mm=element.geometry.s_mm(chosen.origin),
                element=element,
                occurrence=occurrence,
            )
        )
    return components, dict(unfitted.most_common())


def _type_of(element: Element, types: Sequence[ComponentType]) -> ComponentType | None:
    """The first that fits. A table of poses may also name the type outright."""
    keyword = element.keyword or ""
    may_be_named = isinstance(element.geometry, Placed)
    named = (each for each in types if may_be_named and each.name.upper() == keyword.upper())
    fitting = (each for each in types if each.fits(element.name, keyword))
    return next(named, None) or next(fitting, None)


def _spelt_as_in_type(own: Sequence[OwnFiducial], chosen: ComponentType) -> list[OwnFiducial]:
    """A row `a` would otherwise stand beside the type's `A`, which is the one that is measured."""
    names = [each.name for each in chosen.fiducial]
    by_upper_case = {name.upper(): name for name in names}
    return [
        row
        if row.name in names
        else replace(row, name=by_upper_case.get(row.name.upper(), row.name))
        for row in own
    ]


def _fiducials(component: str, chosen: ComponentType, own: Sequence[OwnFiducial]) -> Marks:
    """A component's own values replace those of the same name, and others are added."""
    places = {each.name: np.array(each.position) for each in chosen.fiducial}
    sigmas = {each.name: np.full(3, each.sigma or np.nan) for each in chosen.fiducial}
    for row in own:
        places[row.name], sigmas[row.name] = row.xyz_mm, row.sigma_mm
    names = tuple(f"{component}.{name}" for name in places)
    sigmas_mm = np.reshape(list(sigmas.values()), (-1, 3))
    covariance = np.diag(np.nan_to_num(sigmas_mm).ravel() ** 2)
    marks = Marks(names, np.reshape(list(places.values()), (-1, 3)), covariance)
    unstated = np.flatnonzero(np.isnan(sigmas_mm).any(axis=1))
    return replace(marks, without_sigma=frozenset(names[row] for row in unstated))


def _component(name: str, pose: Pose, chosen: ComponentType, marks: Marks, where: str) -> Component:
    largest_sigmas = marks.sigmas_mm.max(axis=1).tolist()  # A `Fiducial` has one for all axes.
    fiducials = tuple(
        validate({"name": target, "position": xyz, "sigma": sigma or None}, Fiducial, where)
        for target, xyz, sigma in zip(
            marks.names, marks.xyz_mm.tolist(), largest_sigmas, strict=True
        )
    )
    unchecked = Component.model_construct(
        name=name,
        ideal=ideal_at(pose),
        tolerance=chosen.tolerance,
        fiducial=fiducials,
        adjuster=chosen.adjuster,
    )
    if len(fiducials) < FEWEST_FIDUCIALS:  # Its pose is still of use, for setting out.
        return unchecked
    return validate(dict(unchecked), Component, where)


def _require_own_targets(lattice: Lattice, components: Sequence[LineComponent]) -> None:
    owners: dict[str, LineComponent] = {}
    for each in components:
        for name in (each.name, *each.fiducials.names):
            if (other := owners.setdefault(name, each)) is not each:
                cause = f"the name {name} already belongs to {other.name} on line"
                advice = "rename the element or the fiducial"
                raise lattice.source.error(
                    f"{cause} {other.element.line}; {advice}", each.element.line
                )


def _too_few_fiducials(components: Sequence[LineComponent]) -> Iterator[str]:
    if short := [each.name for each in components if len(each.fiducials.names) < FEWEST_FIDUCIALS]:
        yield f"{listed(short)} cannot be aligned with fewer than three fiducials; add to the type"


def _strangers(
    source: Source, rows: Sequence[OwnFiducial], components: Sequence[LineComponent]
) -> Iterator[str]:
    """A misspelt name would leave its magnet with the type's values."""
    known = {each.name.upper() for each in components}
    if strangers := [row for row in rows if row.component.upper() not in known]:
        names = listed(dict.fromkeys(row.component for row in strangers))
        yield (
            f"{source.at(strangers[0].line)}: left out the fiducials of {names}, since the line "
            "has no such component; a name that repeats is written as Q[1], Q[2]"
        )
