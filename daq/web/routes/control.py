"""Single commands to an instrument. Those that move it need `allow_motion = true`."""

import math
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field, StrictBool
from typing_extensions import TypedDict

from daq.acquisition.requests import Body
from daq.acquisition.sessions.cmm import Scanned
from daq.acquisition.status import InstrumentList, InstrumentStatus
from daq.drivers.interfaces import InstrumentError, Vector
from daq.job.records import ProbeRecord
from daq.names import Name
from daq.units import GON_PER_RAD, RAD_PER_GON
from daq.web.common import API, INSTRUMENT, ACmm, AnInstrument, ATheodolite, Json, Running
from daq.web.schemas import DocumentedRoute

router = APIRouter(tags=["control"], route_class=DocumentedRoute)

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


class TelescopeAngles(TypedDict):
    station: str
    hz: float
    zenith: float
    warnings: list[str]


class Tools(TypedDict):
    tools: list[str]


@router.post(API + "/stop", response_model=InstrumentList)
async def stop_all(runtime: Running) -> Json:
    """Stop every instrument's motion and procedure at once."""
    if failures := await runtime.instruments.halt_moving():
        raise InstrumentError("; ".join(failures))
    return Json(InstrumentList(instruments=runtime.instruments.status()))


@router.post(INSTRUMENT + "/stop", response_model=InstrumentStatus)
async def stop(session: AnInstrument) -> Json:
    """Stop this instrument's motion and procedure at once."""
    await session.stop()
    return Json(session.status())


@router.get(INSTRUMENT + "/angles", response_model=TelescopeAngles)
async def angles(session: ATheodolite) -> Json:
    """Where the telescope points now, for turning to a setout angle. Nothing is recorded."""
    seen = await session.driver.measure()
    hz, zenith = seen.hz_rad * GON_PER_RAD, seen.zenith_rad * GON_PER_RAD
    return Json(
        TelescopeAngles(station=session.station, hz=hz, zenith=zenith, warnings=[*seen.warnings])
    )


@router.post(INSTRUMENT + "/turn", response_model=InstrumentStatus)
async def turn(session: ATheodolite, body: Angles) -> Json:
    await session.driver.turn_to(body.hz * RAD_PER_GON % math.tau, body.zenith * RAD_PER_GON)
    return Json(session.status())


@router.post(INSTRUMENT + "/change-face", response_model=InstrumentStatus)
async def change_face(session: ATheodolite) -> Json:
    await session.driver.change_face()
    return Json(session.status())


@router.post(INSTRUMENT + "/fine-aim", response_model=InstrumentStatus)
async def fine_aim(session: ATheodolite) -> Json:
    await session.driver.fine_aim()
    return Json(session.status())


@router.post(INSTRUMENT + "/pointer", response_model=InstrumentStatus)
async def pointer(session: ATheodolite, body: Switch) -> Json:
    await session.driver.set_pointer(body.on)
    return Json(session.status())


@router.post(INSTRUMENT + "/home", response_model=InstrumentStatus)
async def home(session: ACmm) -> Json:
    await session.driver.home()
    return Json(session.status())


@router.post(INSTRUMENT + "/move", response_model=InstrumentStatus)
async def move(session: ACmm, body: Place) -> Json:
    await session.driver.move_to(body.xyz)
    return Json(session.status())


@router.post(INSTRUMENT + "/clear-errors", response_model=InstrumentStatus)
async def clear_errors(session: ACmm) -> Json:
    await session.driver.clear_errors()
    return Json(session.status())


@router.get(INSTRUMENT + "/tools", response_model=Tools)
async def tools(session: ACmm) -> Json:
    return Json(Tools(tools=await session.driver.list_tools()))


@router.post(INSTRUMENT + "/change-tool", response_model=InstrumentStatus)
async def change_tool(session: ACmm, body: Tool) -> Json:
    await session.driver.change_tool(body.tool)
    return Json(session.status())


@router.post(INSTRUMENT + "/probe", response_model=ProbeRecord)
async def probe(session: ACmm, body: Probe) -> Json:
    """Probe one point. The record is returned once it is on disk."""
    return Json(await session.probe(body.xyz, body.normal, body.feature))


@router.post(INSTRUMENT + "/scan-line", response_model=Scanned)
async def scan_line(session: ACmm, body: LineScan) -> Json:
    """Scan, recording points as they come. Returns their number and any warnings, once on disk."""
    batches = session.driver.scan_line(body.start, body.end, body.normal, body.step)
    return Json(await session.scan(batches, body.feature))


@router.post(INSTRUMENT + "/scan-circle", response_model=Scanned)
async def scan_circle(session: ACmm, body: CircleScan) -> Json:
    """As scan-line, along an arc."""
    batches = session.driver.scan_circle(
        body.centre,
        body.start,
        body.axis,
        sweep_rad=body.sweep * RAD_PER_GON,
        step_rad=body.step * RAD_PER_GON,
        surface_rad=body.surface * RAD_PER_GON,
    )
    return Json(await session.scan(batches, body.feature))
