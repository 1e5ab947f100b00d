"""What a job is given: its files, its settings, and word that something has been moved."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import Field
from typing_extensions import TypedDict

from daq.acquisition.refusals import NotFound, NotNow
from daq.acquisition.requests import Body, Length, LengthSigma
from daq.acquisition.runtime import Runtime
from daq.errors import DaqError
from daq.formats.readers import read_targets
from daq.formats.rows import Distance
from daq.formats.source import ReadOptions, Source
from daq.job import contents
from daq.job.inputs import loaded_inputs, read_input, require_own_fiducials
from daq.job.records import (
    MODELS,
    DistancesRecord,
    InputKind,
    MovedRecord,
    SettingsRecord,
    UnloadRecord,
)
from daq.job.settings import JobSettings
from daq.names import Name
from daq.web.common import API, Json, Position, Running
from daq.web.schemas import DocumentedRoute

router = APIRouter(prefix=API, tags=["job"], route_class=DocumentedRoute)

_RAW_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": {}}}}


class Upload(Body):
    name: Name = "upload"
    angle_unit: str | None = None
    length_unit: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(Upload.model_fields) - {"name"}))


class TargetUpload(Upload):
    instrument: Name


class BarEnds(Body):
    start: Name = Field(alias="from")
    end: Name = Field(alias="to")

    def joins(self, bar: Distance) -> bool:
        return {bar.start, bar.end} == {self.start, self.end}


class ScaleBar(BarEnds):
    length: Annotated[Length, Field(gt=0)]
    sigma: LengthSigma | None = None


class Move(Body):
    since: Position | None = Field(
        default=None,
        description="The first pointing after the move, if that was measured before this is said.",
    )


class FileLoaded(TypedDict):
    seq: int
    warnings: list[str]


@router.post("/files/targets", response_model=FileLoaded, openapi_extra=_RAW_BODY)
async def load_targets(
    upload: Annotated[TargetUpload, Query()], request: Request, runtime: Running
) -> Json:
    """Load an instrument's target list from the file in the body."""
    session = runtime.instruments.session(upload.instrument)
    source = Source(upload.name, await request.body())
    targets = await asyncio.to_thread(read_targets, source, upload.options())
    await session.set_targets(list(targets.rows))
    return Json(FileLoaded(seq=runtime.journal.head, warnings=[*targets.warnings]))


@router.post("/files/{kind}", response_model=FileLoaded, openapi_extra=_RAW_BODY)
async def load_file(
    kind: InputKind, upload: Annotated[Upload, Query()], request: Request, runtime: Running
) -> Json:
    """Load the file in the body. It replaces the last of its kind, or the component of its name."""
    source = Source(upload.name, await request.body())
    record = await asyncio.to_thread(read_input, kind, source, upload.options())
    record = record.adding(file=upload.name)
    async with runtime.instruments.amending:
        if kind == "component":
            require_own_fiducials([record], await runtime.journal.query(loaded_inputs))
        record = await runtime.instruments.record(record)
    return Json(FileLoaded(seq=record.seq, warnings=[*record.warnings]))


@router.delete("/files/{kind}", response_model=UnloadRecord)
async def unload_file(
    kind: InputKind,
    runtime: Running,
    name: Annotated[Name | None, Query(description="Of a component.")] = None,
) -> Json:
    """Take a file out of the job again. No reading is lost."""
    loaded = await runtime.journal.query(loaded_inputs)
    if kind == "component" and name not in loaded.components:
        known = ", ".join(loaded.components) or "none"
        raise NotFound(f"give a component's name as ?name=; this job has {known}")
    if kind != "component" and not loaded.own.latest(MODELS[kind]):
        raise NotFound(f"{runtime.journal.node} has no {kind} loaded")
    unloading = UnloadRecord(what=kind, name=name if kind == "component" else None)
    return Json(await runtime.instruments.record(unloading))


@router.post("/distances", response_model=DistancesRecord)
async def add_scale_bar(bar: ScaleBar, runtime: Running) -> Json:
    """Add a scale bar to those loaded, in place of any between the same two targets."""
    if bar.start == bar.end:
        raise DaqError(f"a scale bar joins two targets, and both ends are named {bar.start}")
    added = Distance(bar.start, bar.end, bar.length, bar.sigma)
    async with runtime.instruments.amending:
        others = [each for each in await _scale_bars(runtime) if not bar.joins(each)]
        return Json(await runtime.instruments.record(contents.distances([*others, added])))


@router.post("/distances/remove", response_model=DistancesRecord)
async def remove_scale_bar(ends: BarEnds, runtime: Running) -> Json:
    """Take out the scale bar between two targets."""
    async with runtime.instruments.amending:
        bars = await _scale_bars(runtime)
        others = [each for each in bars if not ends.joins(each)]
        if others == bars:
            raise NotFound(f"no scale bar joins {ends.start} and {ends.end}")
        return Json(await runtime.instruments.record(contents.distances(others)))


@router.patch("/settings", response_model=SettingsRecord)
async def change_settings(changes: JobSettings, runtime: Running) -> Json:
    """Change how the job is adjusted. Keys that are left out stay as they are."""
    stated = changes.model_dump(exclude_unset=True)
    async with runtime.instruments.amending:
        last = (await runtime.journal.query(loaded_inputs)).own.latest(SettingsRecord)
        assert last, "the daemon records its settings when it starts"
        settings = last.settings.changed(stated)
        if conflict := settings.conflict(stated):
            raise DaqError(conflict)
        record = SettingsRecord(settings=settings, instruments=last.instruments)
        return Json(await runtime.instruments.record(record))


@router.post("/components/{name:path}/moved", response_model=MovedRecord)
async def moved(name: str, runtime: Running, body: Move | None = None) -> Json:
    """Say that a component has been moved. Earlier pointings no longer place its fiducials."""
    fiducials = await _fiducials_by_component(runtime)
    if name not in fiducials:
        raise NotFound(f"no component is named {name}; load its file first")
    return await _record_move(runtime, name, fiducials[name], body)


@router.post("/targets/{name:path}/moved", response_model=MovedRecord)
async def target_moved(name: Name, runtime: Running, body: Move | None = None) -> Json:
    """Say that a target has been moved. A fiducial takes its whole component along."""
    fiducials = await _fiducials_by_component(runtime)
    for component, targets in fiducials.items():
        if name in targets:
            return await _record_move(runtime, component, targets, body)
    if name in fiducials:
        raise NotNow(f"{name} is also the name of a component; rename the target")
    return await _record_move(runtime, name, [name], body)


async def _record_move(runtime: Runtime, name: str, targets: list[str], move: Move | None) -> Json:
    since = await runtime.instruments.own_seq(move.since) if move and move.since else None
    record = MovedRecord(name=name, targets=targets).adding(since=since)
    return Json(await runtime.instruments.record(record))


async def _fiducials_by_component(runtime: Runtime) -> dict[str, list[str]]:
    components = (await runtime.journal.query(loaded_inputs)).components
    return {name: component.targets for name, component in components.items()}


async def _scale_bars(runtime: Runtime) -> list[Distance]:
    loaded = await runtime.journal.query(loaded_inputs)
    return contents.distance_rows(loaded.own.latest(DistancesRecord))
