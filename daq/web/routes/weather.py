"""Weather that is typed in, where no weather station is connected."""

from fastapi import APIRouter
from pydantic import Field, StrictBool

from daq.acquisition.requests import Body
from daq.job.records import WeatherRecord
from daq.web.common import API, Json, Running

router = APIRouter(prefix=API, tags=["job"])


class TypedWeather(Body):
    temperature: float = Field(strict=True, ge=-50, le=70, description="In degrees Celsius.")
    pressure: float = Field(
        strict=True, ge=400, le=1400, description="In hPa, not reduced to sea level."
    )
    humidity: float = Field(strict=True, ge=0, le=100, description="Relative, in percent.")
    covers_earlier: StrictBool = Field(
        default=False, description="It also serves earlier distances that had no fresh weather."
    )


@router.post("/weather", response_model=WeatherRecord)
async def type_weather(body: TypedWeather, runtime: Running) -> Json:
    """Record the air, for the distances of instruments whose configuration has `air`."""
    record = WeatherRecord(instrument="typed", typed=True, **body.model_dump())
    return Json(await runtime.instruments.record(record))
