"""Weather stations, thermometers and inclinometers at work: read on request, and at an interval."""

import asyncio
import contextlib
from abc import abstractmethod

from daq.acquisition.refusals import NotNow
from daq.acquisition.requests import Measure
from daq.acquisition.session import InstrumentSession
from daq.drivers.sensors import Inclinometer, Sensor, Thermometer, WeatherStation
from daq.errors import DaqError
from daq.job.records import InclinationRecord, SensorReading, TemperatureRecord, WeatherRecord
from daq.units import GON_PER_RAD

_CONNECTION_POLL_S = 0.1
_RETRY_S = 5.0  # After a refused reading, unless the interval is shorter.


class SensorSession(InstrumentSession):
    driver_type = Sensor
    driver: Sensor

    @abstractmethod
    async def read(self) -> SensorReading:
        """Take a reading, and make its record."""

    async def measure(self, wanted: Measure) -> SensorReading:
        async with self.turn:
            return await self.record(await self.read())

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            if self.driver.interval_s:
                tasks.create_task(self._log(self.driver.interval_s))
            await super().run()

    async def _log(self, interval_s: float) -> None:
        """A run of refused readings gets one notice, so that a broken probe fills no journal."""
        failing = False
        while True:
            while not self.driver.connected:  # Its status says why.
                await asyncio.sleep(_CONNECTION_POLL_S)
            try:
                async with self.turn:
                    await self.record((await self.read()).adding(logged=True))
            except DaqError as error:
                if not failing:
                    with contextlib.suppress(DaqError):  # A journal that fails says so itself.
                        await self.notify(f"nothing is being logged: {error}", fault=True)
                failing = True
            else:
                failing = False
            await asyncio.sleep(min(interval_s, _RETRY_S) if failing else interval_s)


class WeatherSession(SensorSession):
    kind = "weather station"
    driver_type = WeatherStation
    driver: WeatherStation

    async def read(self) -> WeatherRecord:
        air = await self.driver.take_reading()
        return WeatherRecord(
            instrument=self.name,
            temperature=air.temperature_c,
            pressure=air.pressure_hpa,
            humidity=air.humidity_percent,
            warnings=air.warnings,
        )


class ThermometerSession(SensorSession):
    kind = "thermometer"
    driver_type = Thermometer
    driver: Thermometer

    async def read(self) -> TemperatureRecord:
        part = await self.driver.take_reading()
        return TemperatureRecord(
            instrument=self.name,
            temperature=part.mean_c,
            channels=list(part.channels_c),
            warnings=part.warnings,
        )


class InclinometerSession(SensorSession):
    kind = "inclinometer"
    driver_type = Inclinometer
    driver: Inclinometer

    async def read(self) -> InclinationRecord:
        station = self._carrying_station()
        tilt, mounting = await self.driver.take_reading(), self.driver.mounting
        if station != self._carrying_station():
            raise NotNow(f"a new set-up began while {self.name} was being read; read it again")
        record = InclinationRecord(
            instrument=self.name,
            x=tilt.x_rad * GON_PER_RAD,
            y=tilt.y_rad * GON_PER_RAD,
            temperature=tilt.temperature_c,
            warnings=tilt.warnings,
        )
        if mounting is None:
            return record
        return record.adding(
            station=station,
            component=mounting.component,
            slopes=[slope_rad * GON_PER_RAD for slope_rad in mounting.slopes_rad(tilt)],
            sigma=mounting.sigma_rad(tilt) * GON_PER_RAD,
        )

    def _carrying_station(self) -> str | None:
        carrier = self.driver.mounting.instrument if self.driver.mounting else None
        if carrier is None:
            return None
        setups = self.logbook.setups_of(carrier)
        if not setups:
            raise NotNow(f"{self.name} is mounted on {carrier}, which stands on no station")
        return setups[-1].station
