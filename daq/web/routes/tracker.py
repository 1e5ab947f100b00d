"""Commands that only a laser tracker takes. It takes a theodolite's too."""

from typing import Annotated

from fastapi import APIRouter, Depends
from pydantic import Field
from typing_extensions import TypedDict

from daq.acquisition.requests import Body
from daq.acquisition.sessions.tracker import TrackerSession
from daq.acquisition.status import InstrumentStatus
from daq.job.records import TrackerWeather, TrackRecord, UsedReflector
from daq.job.tracker_contents import reflector_of, weather_of
from daq.names import Name
from daq.units import GON_PER_RAD, RAD_PER_GON
from daq.web.common import INSTRUMENT, Json, Running
from daq.web.routes.control import Angles
from daq.web.schemas import DocumentedRoute

router = APIRouter(tags=["tracker"], route_class=DocumentedRoute)


async def _tracker(name: str, runtime: Running) -> TrackerSession:
    return runtime.instruments.session_of_kind(name, TrackerSession)


ATracker = Annotated[TrackerSession, Depends(_tracker)]


class PolarPlace(Angles):
    distance: float = Field(gt=0, le=500_000)


class ReflectorChoice(Body):
    name: str = Field(min_length=1, max_length=32)


class TrackerAir(Body):
    temperature: float = Field(ge=-40, le=60, description="In degrees Celsius.")
    pressure: float = Field(ge=500, le=1200, description="In hPa, not reduced to sea level.")
    humidity: float = Field(ge=0, le=100, description="Relative, in percent.")


class Continuous(Body):
    name: Name | None = None
    interval: float = Field(default=0.1, ge=0.001, le=60, description="In seconds.")
    count: int = Field(strict=True, ge=1, le=10_000)


class Reflectors(TypedDict):
    reflectors: list[UsedReflector]
    current: str | None


class TrackerTilt(TypedDict):
    x: float  # In gon, as is the next.
    y: float
    temperature: float  # In degrees Celsius.
    in_range: bool


@router.post(INSTRUMENT + "/initialise", response_model=InstrumentStatus)
async def initialise(session: ATracker) -> Json:
    """Initialise the tracker, which moves its head. A set-up that has pointings ends."""
    await session.initialise()
    return Json(session.status())


@router.post(INSTRUMENT + "/go-to", response_model=InstrumentStatus)
async def go_to(session: ATracker, body: PolarPlace) -> Json:
    """Turn to a place, and lock on to the reflector there."""
    await session.driver.go_to(body.hz * RAD_PER_GON, body.zenith * RAD_PER_GON, body.distance)
    return Json(session.status())


@router.post(INSTRUMENT + "/track", response_model=TrackRecord)
async def track(session: ATracker, body: Continuous) -> Json:
    """Measure continuously. The record is returned once it is on disk; `stop` ends it early."""
    return Json(await session.track(body.name, body.interval, body.count))


@router.get(INSTRUMENT + "/reflectors", response_model=Reflectors)
async def reflectors(session: ATracker) -> Json:
    """The reflectors that the tracker knows, and the one in use."""
    known, current = await session.driver.list_reflectors()
    listed = [reflector_of(each) for each in known]
    return Json(Reflectors(reflectors=listed, current=current.name if current else None))


@router.post(INSTRUMENT + "/reflector", response_model=InstrumentStatus)
async def select_reflector(session: ATracker, body: ReflectorChoice) -> Json:
    await session.driver.select_reflector(body.name)
    return Json(session.status())


@router.get(INSTRUMENT + "/level-sensor", response_model=TrackerTilt)
async def level_sensor(session: ATracker) -> Json:
    """Read the tracker's level sensor. Nothing is recorded."""
    tilt = await session.driver.read_level()
    x, y = tilt.x_rad * GON_PER_RAD, tilt.y_rad * GON_PER_RAD
    return Json(TrackerTilt(x=x, y=y, temperature=tilt.temperature_c, in_range=tilt.in_range))


@router.get(INSTRUMENT + "/air", response_model=TrackerWeather)
async def air(session: ATracker) -> Json:
    """The weather for which the tracker corrects its distances."""
    return Json(weather_of(await session.driver.read_air()))


@router.post(INSTRUMENT + "/air", response_model=TrackerWeather)
async def set_air(session: ATracker, body: TrackerAir) -> Json:
    """Give the weather to a tracker that has no weather monitor."""
    await session.driver.set_air(body.temperature, body.pressure, body.humidity)
    return Json(weather_of(await session.driver.read_air()))
