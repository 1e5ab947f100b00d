"""Records from what a laser tracker's driver gives."""

from daq.drivers.tracker import Air, Reflector, Track, TrackerSighting
from daq.formats.tracker_precision import SIGMA_ANGLE_GON, SIGMA_DISTANCE_MM, SIGMA_DISTANCE_PPM
from daq.job.records import PointingRecord, TrackerWeather, TrackRecord, UsedReflector, UsualSigmas
from daq.units import GON_PER_RAD

TRACKER_SIGMAS = UsualSigmas(
    angle=SIGMA_ANGLE_GON, distance=SIGMA_DISTANCE_MM, ppm=SIGMA_DISTANCE_PPM
)


def with_tracker_fields(record: PointingRecord, seen: TrackerSighting) -> PointingRecord:
    return record.adding(
        usual_sigmas=TRACKER_SIGMAS,
        air_corrected=True,
        weather=weather_of(seen.air),
        reflector=reflector_of(seen.reflector) if seen.reflector else None,
    )


def track(instrument: str, station: str, name: str | None, measured: Track) -> TrackRecord:
    return TrackRecord(
        instrument=instrument,
        station=station,
        name=name,
        seconds=list(measured.seconds),
        points=[
            (each.hz_rad * GON_PER_RAD, each.zenith_rad * GON_PER_RAD, each.slope_mm or 0.0)
            for each in measured.points
        ],
        weather=weather_of(measured.air),
        reflector=reflector_of(measured.reflector) if measured.reflector else None,
        warnings=measured.warnings,
    )


def weather_of(air: Air) -> TrackerWeather:
    return TrackerWeather(
        temperature=air.temperature_c,
        pressure=air.pressure_hpa,
        humidity=air.humidity_percent,
        monitored=air.monitored,
        indices=list(air.indices) if air.indices else None,
    )


def reflector_of(reflector: Reflector) -> UsedReflector:
    return UsedReflector(name=reflector.name, radius=reflector.radius_mm)
