"""Gathering what the live results say of one component, once for each change of them."""

import asyncio
from collections.abc import Iterator, Sequence

from daq.acquisition.refusals import NotFound
from daq.acquisition.runtime import Runtime
from daq.job.inputs import loaded_inputs
from daq.job.known import known_points
from daq.job.naming import Naming
from daq.job.records import IdealRecord
from daq.job.state import JobState
from daq.results.alignment.types import Components
from daq.results.live.catalogue import COMPONENTS, MAP, SETOUT, STATIONS, Content
from daq.results.live.store import Result, has_failed
from daq.results.live.types import LiveSetout, NetworkMap
from daq.results.watch.site import ComponentSite, Unwatchable
from daq.results.watch.types import OccupiedStations

_NEEDED = (COMPONENTS, SETOUT, STATIONS)


async def current_revisions(runtime: Runtime, patience_s: float) -> tuple[int, ...]:
    """Wait until the results include every record, and all are of the same one."""
    live, head = runtime.live, runtime.journal.head

    def are_current() -> bool:
        seqs = {result.seq if (result := live.newest(kind)) else -1 for kind in _NEEDED}
        return len(seqs) == 1 and seqs.pop() >= head

    if not await live.changes.until(are_current, patience_s):
        raise Unwatchable(live.problem or "the results are behind the journal")
    results = (live.newest(kind) for kind in (*_NEEDED, MAP))
    return tuple(result.revision if result else 0 for result in results)


async def gather_site(runtime: Runtime, name: str) -> ComponentSite:
    """Call it straight after `current_revisions`."""
    live = runtime.live
    components, setout = live.newest(COMPONENTS), live.newest(SETOUT)
    stations, network = live.newest(STATIONS), live.newest(MAP)
    loaded = await runtime.journal.query(loaded_inputs)

    def gathered() -> ComponentSite:
        marks = list(_points(network))
        return _site(name, loaded, _sound(components), _sound(setout), _sound(stations), marks)

    return await asyncio.to_thread(gathered)


def _site(
    name: str,
    loaded: JobState,
    components: Components,
    setout: LiveSetout,
    stations: OccupiedStations,
    marks: Sequence[tuple[str, Sequence[float | None]]],
) -> ComponentSite:
    result = next((each for each in components["components"] if each["name"] == name), None)
    if result is None or name not in loaded.components:
        raise NotFound(f"no component is named {name}; load its file first")
    now = result["now"]
    if now is None:
        raise Unwatchable(f"the fiducials of {name} are not known: {result['problem']}")
    readings = (each for each in setout["setout"] if each["target"] in now["fiducials"])
    ideal = known_points(loaded, IdealRecord, Naming(loaded))
    return ComponentSite(
        component=loaded.components[name],
        moves=result["moves"],
        now=now,
        stations={each["instrument"]: each for each in stations["stations"]},
        setout={(each["station"], each["target"]): each for each in readings},
        set_out_to={point.name: point.xyz_mm for point in ideal},
        marks=marks,
    )


def _points(network: Result[NetworkMap] | None) -> Iterator[tuple[str, list[float | None]]]:
    """The map only serves to tell a wrong target, so it may lag or be missing."""
    content = network.content() if network else None
    if content and not has_failed(content):
        for name, kind, xyz, *_ in content["marks"]:
            if kind in ("control", "point"):
                yield name, xyz


def _sound(result: Result[Content] | None) -> Content:
    assert result
    content = result.content()
    if has_failed(content):
        raise Unwatchable(content["problem"])
    return content
