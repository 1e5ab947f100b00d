"""Single commands to an instrument. Those that move it need `allow_motion = true`."""

import math
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field, StrictBool

from daq.drivers.interfaces import InstrumentError, Vector
from daq.job.schema import ProbeRecord
from daq.names import Name
from daq.units import GON_PER_RAD, RAD_PER_GON
from daq.web.common import API, INSTRUMENT, ACmm, AnyPost, ATheodolite, Body, Json, Running

router = APIRouter(tags=["control"])

Gon = Annotated[float, Field(ge=0, le=400)]
Step = Annotated[float, Field(gt=0)]


class Angles(Body):
    hz: Gon
    zenith: Gon


class Switch(Body):
    on: StrictBool


class Place(Body):
    xyz: Vector


class Tool(Body):
    tool: Name


class OnFeature(Body):
    feature: Name | None = Field(default=None, description="Default: the selected one.")


class Probe(OnFeature):
    xyz: Vector = Field(description="The nominal point on the surface.")
    normal: Vector = Field(description="Out of the material.")


class LineScan(OnFeature):
    start: Vector
    end: Vector
    normal: Vector
    step: Step


class CircleScan(OnFeature):
    centre: Vector
    start: Vector
    axis: Vector
    sweep: float = Field(400.0, description="In gon, counter-clockwise about the axis.")
    step: Step = Field(description="In gon.")
    surface: Gon = Field(description="0 on a boss, 200 in a bore, 100 on a flat face.")


@router.post(API + "/stop")
async def stop_all(runtime: Running) -> Json:
    """Stop every instrument's motion and procedure at once."""
    if failures := await runtime.crew.halt_moving():
        raise InstrumentError("; ".join(failures))
    return Json({"instruments": runtime.instruments()})


@router.post(INSTRUMENT + "/stop")
async def stop(post: AnyPost) -> Json:
    """Stop this instrument's motion and procedure at once."""
    await post.stop()
    return Json(post.status())


@router.get(INSTRUMENT + "/angles")
async def angles(post: ATheodolite) -> Json:
    """Where the telescope points now, for turning to a setout angle. Nothing is recorded."""
    seen = await post.driver.measure()
    hz, zenith = seen.hz_rad * GON_PER_RAD, seen.zenith_rad * GON_PER_RAD
    return Json({"station": post.station, "hz": hz, "zenith": zenith, "warnings": seen.warnings})


@router.post(INSTRUMENT + "/turn")
async def turn(post: ATheodolite, body: Angles) -> Json:
    await post.driver.turn_to(body.hz * RAD_PER_GON % math.tau, body.zenith * RAD_PER_GON)
    return Json(post.status())


@router.post(INSTRUMENT + "/change-face")
async def change_face(post: ATheodolite) -> Json:
    await post.driver.change_face()
    return Json(post.status())


@router.post(INSTRUMENT + "/fine-aim")
async def fine_aim(post: ATheodolite) -> Json:
    await post.driver.fine_aim()
    return Json(post.status())


@router.post(INSTRUMENT + "/pointer")
async def pointer(post: ATheodolite, body: Switch) -> Json:
    await post.driver.set_pointer(body.on)
    return Json(post.status())


@router.post(INSTRUMENT + "/home")
async def home(post: ACmm) -> Json:
    await post.driver.home()
    return Json(post.status())


@router.post(INSTRUMENT + "/move")
async def move(post: ACmm, body: Place) -> Json:
    await post.driver.move_to(body.xyz)
    return Json(post.status())


@router.post(INSTRUMENT + "/clear-errors")
async def clear_errors(post: ACmm) -> Json:
    await post.driver.clear_errors()
    return Json(post.status())


@router.get(INSTRUMENT + "/tools")
async def tools(post: ACmm) -> Json:
    return Json({"tools": await post.driver.list_tools()})


@router.post(INSTRUMENT + "/change-tool")
async def change_tool(post: ACmm, body: Tool) -> Json:
    await post.driver.change_tool(body.tool)
    return Json(post.status())


@router.post(INSTRUMENT + "/probe", response_model=ProbeRecord)
async def probe(post: ACmm, body: Probe) -> Json:
    """Probe one point. The record is returned once it is on disk."""
    return Json(await post.probe(body.xyz, body.normal, body.feature))


@router.post(INSTRUMENT + "/scan-line")
async def scan_line(post: ACmm, body: LineScan) -> Json:
    """Scan, recording points as they come. Returns their number and any warnings, once on disk."""
    batches = post.driver.scan_line(body.start, body.end, body.normal, body.step)
    return Json(await post.scan(batches, body.feature))


@router.post(INSTRUMENT + "/scan-circle")
async def scan_circle(post: ACmm, body: CircleScan) -> Json:
    """As scan-line, along an arc."""
    batches = post.driver.scan_circle(
        body.centre,
        body.start,
        body.axis,
        sweep_rad=body.sweep * RAD_PER_GON,
        step_rad=body.step * RAD_PER_GON,
        surface_rad=body.surface * RAD_PER_GON,
    )
    return Json(await post.scan(batches, body.feature))
