"""The weights of a station list in an adjustment."""

from daq.formats.source import Source
from daq.formats.station_lists.reader import StationList, usual_sigmas_note
from daq.formats.tracker_precision import SIGMA_ANGLE_GON, SIGMA_DISTANCE_MM, SIGMA_DISTANCE_PPM
from daq.results.network.request import PointingSigmas
from daq.results.network.survey import SurveySettings
from daq.units import RAD_PER_GON


def tracker_settings(asked: PointingSigmas) -> SurveySettings:
    """A stated sigma of distances stands whole: the usual part in ppm is not added to it."""
    return SurveySettings(
        sigma_hz_rad=SIGMA_ANGLE_GON * RAD_PER_GON,
        sigma_zenith_rad=SIGMA_ANGLE_GON * RAD_PER_GON,
        sigma_distance_mm=SIGMA_DISTANCE_MM,
        sigma_distance_ppm=SIGMA_DISTANCE_PPM if asked.distance_mm is None else 0.0,
    )


def assumed_sigmas(source: Source, listed: StationList, asked: PointingSigmas) -> list[str]:
    stated = {"hz": asked.hz_rad, "zenith": asked.zenith_rad, "distance": asked.distance_mm}
    return usual_sigmas_note(source, [each for each in listed.without_sigma() if not stated[each]])
