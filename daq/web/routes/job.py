"""What a job is given: its files, its settings, and word that something has been moved."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import Field

from daq.acquisition.crew import NotFound
from daq.acquisition.post import NotNow
from daq.errors import DaqError
from daq.formats.readers import read_targets
from daq.formats.rows import Distance
from daq.formats.source import ReadOptions, Source
from daq.job import contents
from daq.job.inputs import InputKind, loaded_inputs, read_input, require_own_fiducials
from daq.job.schema import Record
from daq.job.settings import JobSettings
from daq.jsontext import Document
from daq.names import Name
from daq.runtime import Runtime
from daq.web.common import API, Body, Json, Length, LengthSigma, Running

router = APIRouter(prefix=API, tags=["job"])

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
    since: Annotated[int, Field(ge=1, lt=2**62)] | None = Field(
        default=None,
        description="The first pointing after the move, if that was measured before this is said.",
    )


@router.post("/files/targets", openapi_extra=_RAW_BODY)
async def load_targets(
    upload: Annotated[TargetUpload, Query()], request: Request, runtime: Running
) -> Json:
    """Load an instrument's target list from the file in the body."""
    post = runtime.crew.post(upload.instrument)
    source = Source(upload.name, await request.body())
    targets = await asyncio.to_thread(read_targets, source, upload.options())
    await post.set_agenda(list(targets.rows))
    return Json({"seq": runtime.journal.head, "warnings": targets.warnings})


@router.post("/files/{kind}", openapi_extra=_RAW_BODY)
async def load_file(
    kind: InputKind, upload: Annotated[Upload, Query()], request: Request, runtime: Running
) -> Json:
    """Load the file in the body. It replaces the last of its kind, or the component of its name."""
    source = Source(upload.name, await request.body())
    content = await asyncio.to_thread(read_input, kind, source, upload.options())
    content["file"] = upload.name
    async with runtime.crew.amending:
        if kind == "component":
            require_own_fiducials([content], await runtime.journal.query(loaded_inputs))
        [record] = await runtime.crew.record(content)
    return Json({"seq": record["seq"], "warnings": record.get("warnings", [])})


@router.delete("/files/{kind}", response_model=Record)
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
    if kind != "component" and kind not in loaded.own.latest:
        raise NotFound(f"{runtime.journal.node} has no {kind} loaded")
    content = {"kind": "unload", "what": kind, "name": name if kind == "component" else None}
    return await _record(runtime, content)


@router.post("/distances", response_model=Record)
async def add_scale_bar(bar: ScaleBar, runtime: Running) -> Json:
    """Add a scale bar to those loaded, in place of any between the same two targets."""
    if bar.start == bar.end:
        raise DaqError(f"a scale bar joins two targets, and both ends are named {bar.start}")
    added = Distance(bar.start, bar.end, bar.length, bar.sigma)
    async with runtime.crew.amending:
        others = [each for each in await _scale_bars(runtime) if not bar.joins(each)]
        return await _record(runtime, contents.distances([*others, added]))


@router.post("/distances/remove", response_model=Record)
async def remove_scale_bar(ends: BarEnds, runtime: Running) -> Json:
    """Take out the scale bar between two targets."""
    async with runtime.crew.amending:
        bars = await _scale_bars(runtime)
        others = [each for each in bars if not ends.joins(each)]
        if others == bars:
            raise NotFound(f"no scale bar joins {ends.start} and {ends.end}")
        return await _record(runtime, contents.distances(others))


@router.patch("/settings", response_model=Record)
async def change_settings(changes: JobSettings, runtime: Running) -> Json:
    """Change how the job is adjusted. Keys that are left out stay as they are."""
    stated = changes.model_dump(exclude_unset=True)
    async with runtime.crew.amending:
        last = (await runtime.journal.query(loaded_inputs)).own.latest["settings"]
        merged = JobSettings.model_validate(last["settings"] | stated)
        settings = merged.model_dump(exclude_defaults=True)
        content = {"kind": "settings", "settings": settings, "instruments": last["instruments"]}
        return await _record(runtime, content)


@router.post("/components/{name:path}/moved", response_model=Record)
async def moved(name: str, runtime: Running, body: Move | None = None) -> Json:
    """Say that a component has been moved. Earlier pointings no longer place its fiducials."""
    fiducials = await _fiducials_by_component(runtime)
    if name not in fiducials:
        raise NotFound(f"no component is named {name}; load its file first")
    return await _record_move(runtime, name, fiducials[name], body)


@router.post("/targets/{name:path}/moved", response_model=Record)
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
    content: Document = {"kind": "moved", "name": name, "targets": targets}
    if move and move.since:
        content["since"] = await runtime.crew.own_seq(move.since)
    return await _record(runtime, content)


async def _record(runtime: Runtime, content: Document) -> Json:
    return Json((await runtime.crew.record(content))[0])


async def _fiducials_by_component(runtime: Runtime) -> dict[str, list[str]]:
    loaded = (await runtime.journal.query(loaded_inputs)).components.values()
    return {each["name"]: [fiducial["name"] for fiducial in each["fiducial"]] for each in loaded}


async def _scale_bars(runtime: Runtime) -> list[Distance]:
    record = (await runtime.journal.query(loaded_inputs)).own.latest.get("distances")
    return contents.read_distances(record) if record else []
