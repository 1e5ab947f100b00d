"""From typed rows and settings to the survey that the commands and the daemon both adjust."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from daq.errors import DaqError
from daq.formats import rows
from daq.formats.frame import Frame
from daq.formats.levelling.rows import LevellingRow, StaffReading
from daq.formats.tables.pointings import PointingTable
from daq.results.network.doubts import Doubt, reading_doubts
from daq.results.network.earth import UNSTATED_EARTH, EarthSettings
from daq.results.network.part_temperature import (
    REFERENCE_TEMPERATURE_C,
    Part,
    at_reference_temperature,
)
from processing.arrays import FloatArray
from processing.errors import listed
from processing.network import (
    FIXED,
    FREE,
    UNLEVELLED,
    Control,
    Datum,
    Observation,
    Options,
    Pointing,
    ScaleBar,
    Setup,
    Survey,
    Unsolved,
)
from processing.network.columns import PointingColumns
from processing.network.survey import (
    DEFAULT_ANGLE_SIGMA_RAD,
    DEFAULT_BAR_SIGMA_MM,
    DEFAULT_DISTANCE_SIGMA_MM,
)

FIRST_LEVELLING_ID = -2  # Levelling counts down from here: -1 is no id, and pointings count up.

_Value = TypeVar("_Value")


@dataclass(frozen=True, slots=True)
class StationTilt:
    """What an inclinometer says of a station: how steeply the instrument's x and y axes rise."""

    slopes_rad: tuple[float, float]
    sigma_rad: float


@dataclass(frozen=True, slots=True, kw_only=True)
class SurveySettings:
    """What the rows do not say themselves. A value in a row wins over these."""

    levelled: bool = False
    levelled_stations: frozenset[str] = frozenset()  # Exceptions to `levelled`, as is the next.
    unlevelled_stations: frozenset[str] = frozenset()
    tilt_sigma_rad: float = FIXED  # How well a levelled station is levelled.
    sigma_hz_rad: float = DEFAULT_ANGLE_SIGMA_RAD
    sigma_zenith_rad: float = DEFAULT_ANGLE_SIGMA_RAD
    sigma_distance_mm: float = DEFAULT_DISTANCE_SIGMA_MM
    sigma_distance_ppm: float = 0.0
    sigma_bar_mm: float = DEFAULT_BAR_SIGMA_MM
    sigma_level_mm: float | None = None  # Each kind of levelling has a default of its own.
    sigma_centring_mm: float = 0.0  # It adds to the rows' own sigmas too.
    earth: EarthSettings = UNSTATED_EARTH
    bar_temperature_c: float | None = None  # None: the part's, or else 20 C.
    bar_expansion_per_k: float | None = None
    part: Part | None = None  # With one, the coordinates are those at 20 C.
    station_tilts: Mapping[str, StationTilt] = field(default_factory=dict)
    datum: Datum = field(default_factory=Datum)
    options: Options = field(default_factory=Options)


DEFAULT_SETTINGS = SurveySettings()


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Prepared:
    """A survey, and what it takes to word its results as its source would."""

    survey: Survey
    pointing_rows: Sequence[rows.Pointing] = ()  # A pointing's id is its place among these.
    settings: SurveySettings = DEFAULT_SETTINGS
    frame: Frame | None = None  # Of a Gama file.
    warnings: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()  # Their messages are among the warnings too.
    unobserved: tuple[Unsolved, ...] = ()  # Declared as unknown, but never measured.
    levelling_rows: Sequence[LevellingRow] = ()
    level_setups: frozenset[str] = frozenset()  # Marks that are only a level's line of sight.
    height_datum: Control | None = None  # Held for want of control, in levelling alone.

    def record_of(self, observation_id: int) -> int | None:
        """The journal's record of a pointing or a staff reading."""
        if observation_id > FIRST_LEVELLING_ID:
            is_recorded = 0 <= observation_id < len(self.recorded_rows)
            return self.recorded_rows[observation_id].record if is_recorded else None
        row = self.levelling_rows[FIRST_LEVELLING_ID - observation_id]
        return row.record if isinstance(row, StaffReading) else None

    def is_staff_reading(self, observation_id: int) -> bool:
        place = FIRST_LEVELLING_ID - observation_id
        return place >= 0 and isinstance(self.levelling_rows[place], StaffReading)

    @property
    def recorded_rows(self) -> Sequence[rows.Pointing]:
        """`pointing_rows`, unless they are a plain table, which has no records of a journal."""
        return () if isinstance(self.pointing_rows, PointingTable) else self.pointing_rows


def prepare_survey(
    pointings: Sequence[rows.Pointing],
    control: Sequence[rows.ControlPoint] = (),
    distances: Sequence[rows.Distance] = (),
    settings: SurveySettings = DEFAULT_SETTINGS,
) -> Prepared:
    """A plain table stays columns all the way to the solver."""
    weighed: Sequence[Pointing]
    if isinstance(pointings, PointingTable):
        weighed = _pointing_columns(pointings, settings)
        instruments = _instruments(zip(pointings.station, pointings.instrument, strict=True))
        has_horizontal = not np.isnan(pointings.horizontal_distance_mm).all()
        recorded: Sequence[rows.Pointing] = ()
    else:
        pointings = recorded = tuple(pointings)
        weighed = tuple(_pointing(number, row, settings) for number, row in enumerate(pointings))
        instruments = _instruments((row.station, row.instrument) for row in pointings)
        has_horizontal = True
    survey = Survey(
        pointings=weighed,
        setups=tuple(
            _setup(station, names[-1] if names else None, settings)
            for station, names in instruments.items()
        ),
        levelled=settings.levelled,
        observations=tuple(_horizontal_distances(pointings, settings)) if has_horizontal else (),
        scale_bars=tuple(scale_bar(row, settings) for row in distances),
        control=tuple(map(control_point, control)),
        datum=settings.datum,
        options=settings.options,
        earth=settings.earth.earth(),
        centring_mm=settings.sigma_centring_mm,
    )
    survey = at_reference_temperature(survey, settings.part, recorded)
    levelled = {station for station in instruments if _is_levelled(station, settings)}
    doubts = tuple(reading_doubts(recorded, levelled))
    warnings = (
        *bar_warnings(distances, settings),
        *_shared_stations(instruments),
        *_unused_tilts(settings),
        *(doubt.message for doubt in doubts),
    )
    return Prepared(
        survey=survey, pointing_rows=pointings, settings=settings, warnings=warnings, doubts=doubts
    )


def parse_datum(text: str | None) -> Datum:
    """`control`, `free` or `station:NAME`. None leaves the choice to the adjustment."""
    if text is None:
        return Datum()
    if text == "control":
        return Datum(kind="control")
    if text == "free":
        return Datum(kind="free")
    kind, _, station = text.partition(":")
    if kind != "station" or not station:
        raise DaqError(f"--datum {text!r} is not control, free or station:NAME")
    return Datum(kind="station", station=station)


def control_point(row: rows.ControlPoint) -> Control:
    x, y, z = (sigma or FIXED for sigma in row.sigma_mm)
    return Control(name=row.name, xyz_mm=row.xyz_mm, sigma_mm=(x, y, z))


def scale_bar(row: rows.Distance, settings: SurveySettings) -> ScaleBar:
    """What is not said of it is as for the part, whose reduction then leaves its length alone."""
    of_part_per_k = settings.part.expansion_per_k if settings.part else 0.0
    usual_per_k = own_or(settings.bar_expansion_per_k, of_part_per_k)
    return ScaleBar(
        start=row.start,
        end=row.end,
        length_mm=row.length_mm,
        sigma_mm=own_or(row.sigma_mm, settings.sigma_bar_mm),
        expansion_ppm_per_k=1e6 * own_or(row.expansion_per_k, usual_per_k),
        temperature_c=_bar_temperature_c(row, settings),
        reference_temperature_c=REFERENCE_TEMPERATURE_C,
    )


def bar_warnings(distances: Sequence[rows.Distance], settings: SurveySettings) -> Iterator[str]:
    lacking = [
        f"{row.start}-{row.end}"
        for row in distances
        if row.expansion_per_k is None
        and _bar_temperature_c(row, settings) != REFERENCE_TEMPERATURE_C
    ]
    if not lacking or settings.bar_expansion_per_k is not None:
        return
    outcome = (
        "taken to expand as the part does" if settings.part else "not corrected for temperature"
    )
    yield f"{outcome}, for want of an expansion coefficient: the length {listed(lacking)}"


def _bar_temperature_c(row: rows.Distance, settings: SurveySettings) -> float:
    around_c = settings.part.temperature_c if settings.part else REFERENCE_TEMPERATURE_C
    return own_or(row.temperature_c, own_or(settings.bar_temperature_c, around_c))


def _unused_tilts(settings: SurveySettings) -> Iterator[str]:
    if both := [name for name in settings.station_tilts if _is_levelled(name, settings)]:
        yield (
            f"the inclinometer is not used for {listed(both)}, which is adjusted as levelled; to "
            "use it, measure with the compensator off at a set-up that is not levelled"
        )


def _instruments(sights: Iterable[tuple[str, str | None]]) -> dict[str, list[str]]:
    """The instruments by station, from each pointing's station and instrument."""
    instruments: dict[str, list[str]] = {}
    for station, instrument in dict.fromkeys(sights):
        names = instruments.setdefault(station, [])
        if instrument is not None:
            names.append(instrument)
    return instruments


def _shared_stations(instruments: dict[str, list[str]]) -> Iterator[str]:
    for station, names in instruments.items():
        if len(names) > 1:
            yield (
                f"the station {station} has pointings of the instruments {listed(names)}, and is "
                "adjusted as one set-up; give each set-up a station name of its own"
            )


def _pointing(number: int, row: rows.Pointing, settings: SurveySettings) -> Pointing:
    return Pointing(
        station=row.station,
        target=row.target,
        hz_rad=row.hz_rad,
        zenith_rad=row.zenith_rad,
        distance_mm=row.distance_mm,
        sigma_hz_rad=own_or(row.sigma_hz_rad, settings.sigma_hz_rad),
        sigma_zenith_rad=own_or(row.sigma_zenith_rad, settings.sigma_zenith_rad),
        sigma_distance_mm=own_or(row.sigma_distance_mm, settings.sigma_distance_mm),
        sigma_distance_ppm=settings.sigma_distance_ppm if row.sigma_distance_mm is None else 0.0,
        instrument_height_mm=row.instrument_height_mm,
        target_height_mm=row.target_height_mm,
        id=number,
    )


def _pointing_columns(table: PointingTable, settings: SurveySettings) -> PointingColumns:
    """As `_pointing`, for a whole table at once."""

    def filled(own: FloatArray, default: float) -> FloatArray:
        return np.where(np.isnan(own), default, own)

    states_no_sigma = np.isnan(table.sigma_distance_mm)
    return PointingColumns(
        station=table.station,
        target=table.target,
        hz_rad=table.hz_rad,
        zenith_rad=table.zenith_rad,
        distance_mm=table.distance_mm,
        sigma_hz_rad=filled(table.sigma_hz_rad, settings.sigma_hz_rad),
        sigma_zenith_rad=filled(table.sigma_zenith_rad, settings.sigma_zenith_rad),
        sigma_distance_mm=filled(table.sigma_distance_mm, settings.sigma_distance_mm),
        sigma_distance_ppm=np.where(states_no_sigma, settings.sigma_distance_ppm, 0.0),
        instrument_height_mm=table.instrument_height_mm,
        target_height_mm=table.target_height_mm,
        id=np.arange(len(table)),
    )


def _horizontal_distances(
    table: Sequence[rows.Pointing], settings: SurveySettings
) -> Iterator[Observation]:
    for row in table:
        if (length_mm := row.horizontal_distance_mm) is not None:
            usual_mm = settings.sigma_distance_mm + 1e-6 * settings.sigma_distance_ppm * length_mm
            yield Observation(
                kind="horizontal_distance",
                station=row.station,
                target=row.target,
                value=length_mm,
                instrument_height_mm=row.instrument_height_mm,
                sigma=own_or(row.sigma_distance_mm, usual_mm),
            )


def _setup(station: str, instrument: str | None, settings: SurveySettings) -> Setup:
    if _is_levelled(station, settings):
        tilt = settings.tilt_sigma_rad
        return Setup(name=station, instrument=instrument, angle_sigmas_rad=(tilt, tilt, FREE))
    if measured := settings.station_tilts.get(station):
        return Setup(
            name=station,
            instrument=instrument,
            angle_sigmas_rad=(measured.sigma_rad, measured.sigma_rad, FREE),
            slopes_rad=measured.slopes_rad,
        )
    return Setup(name=station, instrument=instrument, angle_sigmas_rad=UNLEVELLED)


def _is_levelled(station: str, settings: SurveySettings) -> bool:
    return station in settings.levelled_stations or (
        settings.levelled and station not in settings.unlevelled_stations
    )


def own_or(own: _Value | None, default: _Value) -> _Value:
    return default if own is None else own
