"""Instruments, their set-ups, what they measure next, and the readings themselves."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field, StrictBool

from daq.acquisition.cmm_post import CmmPost
from daq.acquisition.post import NotNow
from daq.acquisition.theodolite_post import TheodolitePost
from daq.job.schema import PointingRecord, ProbeRecord, Record
from daq.names import Name
from daq.web.common import (
    API,
    INSTRUMENT,
    AngleSigma,
    AnyPost,
    ATheodolite,
    Body,
    Json,
    Length,
    LengthSigma,
    Running,
)
from processing.features import Shape

router = APIRouter(tags=["measuring"])


class Measure(Body):
    target: Name | None = Field(
        default=None, description="On a CMM, the feature. Default: the next one."
    )
    distance: StrictBool = False
    target_height: Length | None = None
    sigma_hz: AngleSigma | None = None
    sigma_zenith: AngleSigma | None = None
    sigma_distance: LengthSigma | None = None


class Setup(Body):
    station: Name
    levelled: StrictBool | None = Field(default=None, description="Default: as the job says.")
    instrument_height: Length | None = None
    since: Annotated[int, Field(ge=1, lt=2**62)] | None = Field(
        None, description="Move the old station's pointings, from this record on, to the new one."
    )


class Agenda(Body):
    names: list[Name]


class Select(Body):
    name: Name | None
    shape: Shape | None = Field(
        default=None, description="Fit a feature that is in no plan as this."
    )


@router.get(API + "/instruments")
async def instruments(runtime: Running) -> Json:
    """Every instrument and its state."""
    return Json({"instruments": runtime.instruments()})


@router.post(INSTRUMENT + "/measure", response_model=PointingRecord | ProbeRecord)
async def measure(post: AnyPost, body: Measure | None = None) -> Json:
    """Take a pointing, or a CMM's position. The record is returned once it is on disk."""
    body = body or Measure()
    if isinstance(post, CmmPost):
        return Json(await post.read_position(body.target))
    assert isinstance(post, TheodolitePost)
    extra = body.model_dump(exclude={"target", "distance"}, exclude_none=True)
    return Json(await post.measure(body.target, distance=body.distance, extra=extra))


@router.post(INSTRUMENT + "/setup", response_model=Record)
async def set_up(post: ATheodolite, body: Setup, runtime: Running) -> Json:
    """Begin a new set-up, after carrying the instrument or knocking its tripod."""
    details = body.model_dump(exclude={"station", "since"}, exclude_none=True)
    if body.since:
        details["since"] = await runtime.crew.own_pointing_seq(post, body.since)
    return Json(await runtime.crew.set_up(post, body.station, **details))


@router.get(INSTRUMENT + "/agenda")
async def agenda(post: AnyPost) -> Json:
    """The list of targets or features, and the place in it."""
    return Json({"names": post.agenda.names, "done": post.agenda.index, "next": post.agenda.next})


@router.put(INSTRUMENT + "/agenda")
async def set_agenda(post: AnyPost, body: Agenda) -> Json:
    """Load a list. A theodolite moves along it with each pointing, a CMM with its Done key."""
    await post.set_agenda(body.names)
    return Json(post.status())


@router.post(INSTRUMENT + "/select")
async def select(post: AnyPost, body: Select) -> Json:
    """Name the target or feature that the next reading belongs to."""
    if body.shape:
        if not (isinstance(post, CmmPost) and body.name):
            raise NotNow("only a named feature on a CMM has a shape")
        await post.record({"kind": "feature", "name": body.name, "shape": body.shape})
    await post.select(body.name)
    return Json(post.status())


@router.post(INSTRUMENT + "/skip")
async def skip(post: AnyPost) -> Json:
    """Go on to the following name on the list."""
    await post.skip()
    return Json(post.status())


@router.post(INSTRUMENT + "/undo", response_model=Record)
async def undo(post: AnyPost) -> Json:
    """Exclude the instrument's last reading, and return it. Its target is next again."""
    async with post.turn:
        return Json(await post.undo())
