"""Instruments, their set-ups, what they measure next, and the readings themselves."""

from fastapi import APIRouter
from pydantic import Field, StrictBool
from typing_extensions import TypedDict

from daq.acquisition.refusals import NotNow
from daq.acquisition.requests import Body, Length, Measure
from daq.acquisition.sessions.level import LevelSession
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.acquisition.status import InstrumentList, InstrumentStatus
from daq.job.feature_targets import series_pattern
from daq.job.records import AnyReading, BriefReading, FeatureRecord, SetupRecord
from daq.names import Name
from daq.web.common import (
    API,
    INSTRUMENT,
    AnInstrument,
    Json,
    Position,
    Running,
)
from daq.web.record_lines import with_line
from daq.web.schemas import DocumentedRoute
from processing.features import Shape, Side

router = APIRouter(tags=["measuring"], route_class=DocumentedRoute)


class Setup(Body):
    station: Name
    levelled: StrictBool | None = Field(default=None, description="Default: as the job says.")
    instrument_height: Length | None = None
    since: Position | None = Field(
        default=None,
        description="Move the old station's pointings, from this record on, to the new one.",
    )


class Agenda(Body):
    names: list[Name]


class Select(Body):
    name: Name | None
    shape: Shape | None = Field(
        default=None, description="Fit a feature that is in no plan as this."
    )
    targets: list[Name] | None = Field(
        default=None,
        min_length=1,
        description="On a tracker or total station: the names or patterns of the feature's points. "
        "By default, those that are measured while it is selected.",
    )
    side: Side | None = Field(default=None, description="A bore is inner; above a floor is outer.")
    offset: Length | None = Field(
        default=None, ge=0, description="To the surface. Default: the reflector's radius."
    )


class ListedTargets(TypedDict):
    names: list[str]
    done: int
    next: str | None


@router.get(API + "/instruments", response_model=InstrumentList)
async def instruments(runtime: Running) -> Json:
    """Every instrument and its state."""
    return Json(InstrumentList(instruments=runtime.instruments.status()))


@router.post(INSTRUMENT + "/measure", response_model=AnyReading)
async def measure(session: AnInstrument, body: Measure | None = None) -> Json:
    """Take a reading, such as a pointing. The record is returned once it is on disk."""
    return with_line(await session.measure(body or Measure()))


@router.post(INSTRUMENT + "/setup", response_model=SetupRecord)
async def set_up(instrument: AnInstrument, body: Setup, runtime: Running) -> Json:
    """Begin a new set-up, after carrying the instrument or knocking its tripod."""
    if isinstance(instrument, LevelSession):
        if body.since:
            raise NotNow("a level's set-up cannot be dated back: exclude the readings, and repeat")
        return Json(await instrument.set_up(body.station))
    session = runtime.instruments.session_of_kind(instrument.name, TheodoliteSession)
    since = body.since and await runtime.instruments.own_pointing_seq(session, body.since)
    setup = await session.set_up(
        body.station, levelled=body.levelled, instrument_height=body.instrument_height, since=since
    )
    return Json(setup)


@router.get(INSTRUMENT + "/agenda", response_model=ListedTargets)
async def agenda(session: AnInstrument) -> Json:
    """The list of targets or features, and the place in it."""
    targets = session.targets
    return Json(ListedTargets(names=targets.names, done=targets.index, next=targets.next))


@router.put(INSTRUMENT + "/agenda", response_model=InstrumentStatus)
async def set_agenda(session: AnInstrument, body: Agenda) -> Json:
    """Load a list. A theodolite moves along it with each pointing, a CMM with its Done key."""
    await session.set_targets(body.names)
    return Json(session.status())


@router.post(INSTRUMENT + "/select", response_model=InstrumentStatus)
async def select(session: AnInstrument, body: Select) -> Json:
    """Name the target or feature that the next reading belongs to."""
    if body.shape and body.name and isinstance(session, TheodoliteSession):
        session.require_free()
        await session.record(_surveyed_feature(body.name, body.shape, body))
    elif (body.targets, body.side, body.offset) != (None, None, None):
        raise NotNow("targets, side and offset go with a shape, on a tracker or a total station")
    elif body.shape:
        await session.give_shape(body.name, body.shape)
    if body.targets is None:
        await session.select(body.name)
    return Json(session.status())


def _surveyed_feature(name: str, shape: Shape, body: Select) -> FeatureRecord:
    if body.side and shape == "line":
        raise NotNow("a line is neither inner nor outer; leave out the side")
    record = FeatureRecord(name=name, shape=shape, targets=body.targets or [series_pattern(name)])
    return record.adding(side=body.side, offset=body.offset)


@router.post(INSTRUMENT + "/skip", response_model=InstrumentStatus)
async def skip(session: AnInstrument) -> Json:
    """Go on to the following name on the list."""
    await session.skip()
    return Json(session.status())


@router.post(INSTRUMENT + "/undo", response_model=BriefReading)
async def undo(session: AnInstrument) -> Json:
    """Exclude the instrument's last reading, and return it. Its target is next again."""
    async with session.turn:
        return Json(await session.undo())
