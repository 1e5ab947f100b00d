"""What a job's sensors mean for its pointings: air, part temperature and a station's tilt."""

from collections.abc import Iterator
from dataclasses import replace

from daq.formats.rows import Pointing
from daq.job.assumed_air import FRESH_S, AssumedAir
from daq.job.naming import Naming
from daq.job.records import InclinationRecord, PointingRecord, SetupRecord
from daq.job.sensor_log import TYPED, Quantity, is_fresh
from daq.job.state import JobState
from daq.results.network.doubts import NO_PART_TEMPERATURE, NOT_AIR_CORRECTED
from daq.results.network.part_temperature import Part
from daq.results.network.survey import StationTilt
from daq.units import RAD_PER_GON
from processing.air import Air, group_index, phase_index

_USUAL_HUMIDITY_PERCENT = 50.0  # Wrong by at most 0.5 ppm at 20 C.
_EVEN_K = 2.0  # With more between its channels, a sensor may have come off the part.
_AIR: tuple[Quantity, ...] = ("temperature", "pressure", "humidity")


def corrected_for_air(state: JobState, row: Pointing, record: PointingRecord) -> Pointing:
    """The row with its true distance, or else with a warning. The record stays as it was read."""
    assumed = record.assumed_air
    if assumed is None or record.air_corrected or row.distance_mm is None:
        return row
    fresh, lacking = _weather_at(state, row.record or 0, record, assumed)
    if reason := lacking.get("temperature") or lacking.get("pressure"):
        return _warned(row, f"{NOT_AIR_CORRECTED}, as {reason}")
    if "humidity" in lacking:
        row = _warned(row, f"the humidity is assumed to be {_USUAL_HUMIDITY_PERCENT:g} %")
    air = Air(
        fresh["temperature"], fresh["pressure"], fresh.get("humidity", _USUAL_HUMIDITY_PERCENT)
    )
    index_of = phase_index if assumed.index == "phase" else group_index
    factor = assumed.reference_index / index_of(air, assumed.wavelength_nm)
    return replace(row, distance_mm=(record.distance or 0.0) * factor)


def with_part_temperature(state: JobState, row: Pointing, record: PointingRecord) -> Pointing:
    """For a job whose part temperature is logged. A stale one is used, and said to be stale."""
    thermometer = state.settings().part_thermometer
    if thermometer is None:
        return row
    sample = state.sensors.last_before(
        row.record or 0, record.job, "part temperature", [thermometer]
    )
    if sample is None:
        return _warned(row, f"{NO_PART_TEMPERATURE}, as {thermometer} had not given it yet")
    row = replace(row, part_temperature_c=sample.value)
    spread = state.sensors.last_before(row.record or 0, record.job, "spread", [thermometer])
    if spread and spread.value > _EVEN_K:
        uneven = f"the mean of {thermometer}'s channels, which differ by over {_EVEN_K:g} K"
        row = _warned(row, f"the part's temperature is assumed to be {uneven}")
    if is_fresh(sample, record, FRESH_S):
        return row
    return _warned(row, f"{NO_PART_TEMPERATURE}, as {thermometer}'s was over {FRESH_S:g} s old")


def part_of(state: JobState) -> Part | None:
    """A logged temperature is that of the first pointing which has one."""
    job = state.settings()
    if job.part_expansion is None:
        return None
    if job.part_temperature is not None:
        return Part(job.part_temperature, 1e-6 * job.part_expansion)
    if job.part_thermometer is None:
        return None
    first_c = next(_logged_temperatures(state, job.part_thermometer), None)
    return None if first_c is None else Part(first_c, 1e-6 * job.part_expansion, logged=True)


def station_tilts(state: JobState, naming: Naming) -> dict[str, StationTilt]:
    """By station, from its inclinometer's last reading that was asked for."""
    tilts = {}
    for reading in state.sensors.station_inclinations():
        assert reading.slopes and reading.sigma
        x_gon, y_gon = reading.slopes
        station = naming.mark(reading.job, _station_of(state, reading))
        slopes_rad = x_gon * RAD_PER_GON, y_gon * RAD_PER_GON
        tilts[station] = StationTilt(slopes_rad, reading.sigma * RAD_PER_GON)
    return tilts


def _weather_at(
    state: JobState, position: int, record: PointingRecord, assumed: AssumedAir
) -> tuple[dict[Quantity, float], dict[Quantity, str]]:
    """The fresh values, and why each other one is lacking. They may come from several sensors."""
    sources = None if assumed.weather is None else [assumed.weather, TYPED]
    covering = state.sensors.covering(position, record.job)
    fresh: dict[Quantity, float] = {}
    lacking: dict[Quantity, str] = {}
    for quantity in _AIR:
        sample = state.sensors.last_before(position, record.job, quantity, sources)
        if sample and is_fresh(sample, record, assumed.max_age):
            fresh[quantity] = sample.value
        elif covering and (typed := getattr(covering, quantity)) is not None:
            fresh[quantity] = typed
        elif sample:
            lacking[quantity] = (
                f"the weather was stale (its {quantity} over {assumed.max_age:g} s old)"
            )
        else:
            lacking[quantity] = f"no weather had given the {quantity}"
    return fresh, lacking


def _logged_temperatures(state: JobState, thermometer: str) -> Iterator[float]:
    """At each pointing, cart by cart, so that the order in which they were heard is no matter."""
    for cart in state.ordered_carts():
        for position, record in state.pointings.items():
            if record.job == cart.job and position not in state.excluded:
                last = state.sensors.last_before(
                    position, cart.job, "part temperature", [thermometer]
                )
                if last:
                    yield last.value


def _station_of(state: JobState, reading: InclinationRecord) -> str:
    """A set-up that was declared after a knock takes over what was read since the knock."""
    station = reading.station or ""
    stood_at: dict[str, str] = {}  # By instrument.
    for setup in state.history(SetupRecord):
        if setup.job == reading.job:
            follows_it = stood_at.get(setup.instrument) == station
            if follows_it and setup.since and setup.since <= reading.seq < setup.seq:
                station = setup.station
            stood_at[setup.instrument] = setup.station
    return station


def _warned(row: Pointing, warning: str) -> Pointing:
    return replace(row, warnings=(*row.warnings, warning))
