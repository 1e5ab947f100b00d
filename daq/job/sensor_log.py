"""What a job's sensors have said. A logged value takes 24 bytes, so that weeks of them are light.

A pointing looks only at the values before it. So a new one changes no result, and outdates none.
"""

from array import array
from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Collection, Container, Iterator
from datetime import datetime
from math import nan
from typing import Literal, NamedTuple, TypeAlias

from daq.job.records import (
    InclinationRecord,
    Record,
    SensorReading,
    TemperatureRecord,
    WeatherRecord,
)

Quantity: TypeAlias = Literal["temperature", "pressure", "humidity", "part temperature", "spread"]

TYPED = ""  # Stands for the instrument of weather that was typed in.
_KEPT_INCLINATIONS = 100  # Of each component: as many as can be undone.


class Sample(NamedTuple):
    position: int
    time_s: float
    value: float


class _Series:
    """One quantity from one instrument, in the journal's order."""

    def __init__(self) -> None:
        self._positions, self._times_s, self._values = array("q"), array("d"), array("d")

    def add(self, sample: Sample) -> None:
        self._positions.append(sample.position)
        self._times_s.append(sample.time_s)
        self._values.append(sample.value)

    def last_before(self, position: int, excluded: Container[int]) -> Sample | None:
        for at in reversed(range(bisect_left(self._positions, position))):
            if self._positions[at] not in excluded:
                return Sample(self._positions[at], self._times_s[at], self._values[at])
        return None


class SensorLog:
    def __init__(self, excluded: Container[int]) -> None:
        self.amendments = 0  # Counts the records that change what earlier pointings mean.
        self._excluded = excluded
        self._is_empty = True
        self._series: dict[tuple[str, Quantity], dict[str, _Series]] = defaultdict(dict)
        self._covering: dict[int, WeatherRecord] = {}
        self._of_stations: dict[int, InclinationRecord] = {}
        self._of_components: dict[tuple[str, str], deque[tuple[int, InclinationRecord]]] = {}

    def add(self, position: int, record: SensorReading) -> None:
        self._is_empty = False
        match record:
            case WeatherRecord():
                self._add_weather(position, record)
            case TemperatureRecord():
                self._add_temperature(position, record)
            case InclinationRecord() if record.slopes and record.sigma:
                self._add_inclination(position, record)

    def reconsider(self) -> None:
        """Some records have been excluded or included, perhaps ours."""
        if not self._is_empty:
            self.amendments += 1

    def last_before(
        self, position: int, job: str, quantity: Quantity, instruments: Collection[str] | None
    ) -> Sample | None:
        """The newest that counts, of these instruments of one cart, or with None of any."""
        samples = (
            series.last_before(position, self._excluded)
            for instrument, series in self._series[job, quantity].items()
            if instruments is None or instrument in instruments
        )
        return max(filter(None, samples), default=None)

    def covering(self, position: int, job: str) -> WeatherRecord | None:
        """The first weather after a pointing that was typed in for earlier distances too."""
        later = (
            record
            for at, record in self._covering.items()
            if at > position and record.job == job and at not in self._excluded
        )
        return next(later, None)

    def station_inclinations(self) -> Iterator[InclinationRecord]:
        """Those that were asked for and count, oldest first."""
        return (each for at, each in self._of_stations.items() if at not in self._excluded)

    def component_inclination(self, job: str, component: str) -> InclinationRecord | None:
        """One cart's newest that counts."""
        kept = reversed(self._of_components.get((job, component), deque()))
        return next((each for at, each in kept if at not in self._excluded), None)

    def _add_weather(self, position: int, record: WeatherRecord) -> None:
        values: dict[Quantity, float | None] = {
            "temperature": record.temperature,
            "pressure": record.pressure,
            "humidity": record.humidity,
        }
        instrument, taken_s = TYPED if record.typed else record.instrument, time_s(record)
        for quantity, value in values.items():
            if value is not None:
                series = self._series_of(record.job, quantity, instrument)
                series.add(Sample(position, taken_s, value))
        if record.covers_earlier:
            self._covering[position] = record
            self.amendments += 1

    def _add_temperature(self, position: int, record: TemperatureRecord) -> None:
        mean = Sample(position, time_s(record), record.temperature)
        spread_k = max(record.channels, default=0.0) - min(record.channels, default=0.0)
        self._series_of(record.job, "part temperature", record.instrument).add(mean)
        self._series_of(record.job, "spread", record.instrument).add(mean._replace(value=spread_k))

    def _add_inclination(self, position: int, record: InclinationRecord) -> None:
        if record.component:
            key = record.job, record.component
            kept = self._of_components.setdefault(key, deque(maxlen=_KEPT_INCLINATIONS))
            kept.append((position, record))
        elif record.station and not record.logged:
            self._of_stations[position] = record
            self.amendments += 1

    def _series_of(self, job: str, quantity: Quantity, instrument: str) -> _Series:
        return self._series[job, quantity].setdefault(instrument, _Series())


def time_s(record: Record) -> float:
    """NaN for a time that cannot be read, so that nothing is fresh by it."""
    try:
        return datetime.fromisoformat(record.time).timestamp()
    except ValueError:
        return nan


def is_fresh(sample: Sample, at: Record, max_age_s: float) -> bool:
    """A clock that was set back leaves the age unknown, and so counts as a long wait does."""
    return abs(time_s(at) - sample.time_s) <= max_age_s
