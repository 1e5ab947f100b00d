"""A job's state as the rows and settings that the adjustment takes from files too."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from daq.formats.levelling.rows import LevellingRow, StaffReading
from daq.formats.rows import ControlPoint, Distance, Pointing
from daq.job.calibration import axis_errors_of, serial_of
from daq.job.known import file_warnings, known_distances, known_points
from daq.job.naming import Naming
from daq.job.records import (
    CalibrationRecord,
    ComponentRecord,
    ControlRecord,
    DistancesRecord,
    ExcludeRecord,
    IncludeRecord,
    LevellingRecord,
    MovedRecord,
    PointingRecord,
    RenameRecord,
    SettingsRecord,
    SetupRecord,
    StaffRecord,
)
from daq.job.settings import JobSettings, Precision
from daq.job.state import Cart, JobState
from daq.job.usual_sigmas import with_usual_sigmas
from daq.results.levelling.job_levelling import levelling_file_rows, staff_rows
from daq.results.network import conditions
from daq.results.network.doubts import OTHER_UNIT
from daq.results.network.earth import EarthSettings
from daq.results.network.survey import DEFAULT_SETTINGS, SurveySettings, parse_datum
from daq.units import RAD_PER_GON
from processing.network import Options

# Records after which the rows of earlier pointings may read differently.
_REWRITING_KINDS = (SettingsRecord, RenameRecord, MovedRecord, CalibrationRecord)
# Records that leave each row as it is, but do more to the survey than add a row.
_RESHAPING_KINDS = (
    StaffRecord,
    LevellingRecord,
    ExcludeRecord,
    IncludeRecord,
    ControlRecord,
    DistancesRecord,
    ComponentRecord,
)
_UNSTATED = Precision()


@dataclass(frozen=True, slots=True)
class SurveyInputs:
    pointings: list[Pointing]
    control: list[ControlPoint]
    distances: list[Distance]
    settings: SurveySettings
    left_out: list[str]  # Of the records that do not count although nobody excluded them.
    file_warnings: list[str]
    staff_readings: list[StaffReading]
    levelling_file: list[LevellingRow]


class SurveyBuilder:
    """Converts each pointing once, until a record changes what earlier ones mean."""

    def __init__(self, state: JobState, flags: Precision = _UNSTATED) -> None:
        """`flags` are a command's sigmas, which win over the usual ones of a tracker."""
        self._state, self._flags = state, flags
        self._rows: dict[int, Pointing] = {}
        self._first_serials: dict[tuple[str, str], str] = {}  # By job and station.
        self._basis: object = None
        self.naming = Naming(state)

    def revision(self) -> int:
        kinds = (PointingRecord, SetupRecord, *_REWRITING_KINDS, *_RESHAPING_KINDS)
        state = self._state
        return state.revision(*kinds) + len(state.malformed) + state.sensors.amendments

    def edition(self) -> object:
        """Stays the same for as long as the survey only gains pointings and set-ups."""
        state = self._state
        reshapings = state.revision(*_RESHAPING_KINDS)
        return self._row_basis(), reshapings, len(state.malformed), conditions.part_of(state)

    def rows_after(self, position: int) -> list[Pointing]:
        """The pointings that came after that record, within one `edition`."""
        state = self._state
        later = range(position + 1, state.position + 1)
        added = {n: self._row(n, state.pointings[n]) for n in later if n in state.pointings}
        self._rows |= added
        return list(added.values())

    def in_cart_order(self, rows: Iterable[Pointing]) -> list[Pointing]:
        """Cart by cart, so that the order in which they were heard changes nothing."""
        state = self._state
        if len(state.carts) == 1:
            return list(rows)
        rank = {cart.job: place for place, cart in enumerate(state.ordered_carts())}
        return sorted(rows, key=lambda row: rank[state.pointings[row.record or 0].job])

    def inputs(self) -> SurveyInputs:
        """One pointing under its own station's name must not hold up all the others."""
        pointings = self._pointings()
        return SurveyInputs(
            [row for row in pointings if row.station != row.target],
            known_points(self._state, ControlRecord, self.naming),
            known_distances(self._state, self.naming),
            self.settings(),
            self._left_out(pointings),
            file_warnings(self._state, ControlRecord, DistancesRecord, LevellingRecord),
            staff_rows(self._state, self.naming),
            levelling_file_rows(self._state, self.naming),
        )

    def left_out(self) -> list[str]:
        return self._left_out(self._pointings())

    def _left_out(self, pointings: list[Pointing]) -> list[str]:
        impossible = (_sights_itself(row) for row in pointings if row.station == row.target)
        return [*self._state.malformed.values(), *impossible]

    def _row_basis(self) -> object:
        """All that the row of an earlier pointing depends on."""
        state = self._state
        self.naming = Naming(state)
        rewritings = state.revision(*_REWRITING_KINDS) + state.sensors.amendments
        return rewritings, state.late_setups, self.naming

    def _pointings(self) -> list[Pointing]:
        """Those that count."""
        state = self._state
        if (basis := self._row_basis()) != self._basis:
            self._basis, self._rows, self._first_serials = basis, {}, {}
        for position in sorted(state.pointings.keys() - self._rows.keys()):
            self._rows[position] = self._row(position, state.pointings[position])
        counted = (position for position in state.pointings if position not in state.excluded)
        return self.in_cart_order(map(self._rows.__getitem__, counted))

    def _row(self, position: int, record: PointingRecord) -> Pointing:
        cart = self._state.carts[record.job]
        precision = self._precision(cart, record.instrument)
        if record.usual_sigmas:
            general = self._flags.laid_over(self._state.own.settings())
            precision = with_usual_sigmas(precision, general, record.usual_sigmas)
        hz_rad, zenith_rad = _corrected_angles(self._state, cart, record)
        setup = cart.setups.get(record.station)
        foreign = "" if cart is self._state.own else f"{cart.node}/"
        row = Pointing(
            station=self.naming.mark(cart.job, record.station),
            target=self.naming.place(record.target, record),
            hz_rad=hz_rad,
            zenith_rad=zenith_rad,
            distance_mm=record.distance,
            sigma_hz_rad=_radians(record.sigma_hz or precision.sigma_hz),
            sigma_zenith_rad=_radians(record.sigma_zenith or precision.sigma_zenith),
            sigma_distance_mm=record.sigma_distance or self._distance_sigma(precision, record),
            instrument_height_mm=setup.instrument_height if setup else 0.0,
            target_height_mm=record.target_height,
            instrument=foreign + record.instrument,
            record=position,
            warnings=(*record.warnings, *self._other_unit(record)),
        )
        row = conditions.corrected_for_air(self._state, row, record)
        return conditions.with_part_temperature(self._state, row, record)

    def _other_unit(self, record: PointingRecord) -> Iterator[str]:
        """Two circles have two zeros, so one set-up cannot hold the readings of two units."""
        if serial := serial_of(self._state, record):
            first = self._first_serials.setdefault((record.job, record.station), serial)
            if serial != first:
                yield f"read by the unit {serial} {OTHER_UNIT} {first}"

    def _precision(self, cart: Cart, instrument: str) -> Precision:
        """Our own job's sigmas stay out of the rows, so that a command's flags can replace them."""
        record = cart.latest(SettingsRecord)
        if record is None:
            return _UNSTATED
        stated = record.instruments.get(instrument, _UNSTATED)
        return stated if cart is self._state.own else stated.laid_over(record.settings)

    def _distance_sigma(self, precision: Precision, record: PointingRecord) -> float | None:
        unstated = precision.sigma_distance is None and precision.sigma_ppm is None
        if record.distance is None or unstated:
            return None
        precision = precision.laid_over(self._state.own.settings())
        constant_mm = precision.sigma_distance or DEFAULT_SETTINGS.sigma_distance_mm
        return constant_mm + 1e-6 * (precision.sigma_ppm or 0.0) * record.distance

    def settings(self) -> SurveySettings:
        job, own = self._state.settings(), self._state.own.settings()
        usual, levelling = DEFAULT_SETTINGS, self._levelling()
        return SurveySettings(
            levelled=own.levelled,
            levelled_stations=frozenset(name for name, level in levelling if level),
            unlevelled_stations=frozenset(name for name, level in levelling if level is False),
            tilt_sigma_rad=_radians(job.sigma_tilt) or usual.tilt_sigma_rad,
            sigma_hz_rad=_radians(own.sigma_hz) or usual.sigma_hz_rad,
            sigma_zenith_rad=_radians(own.sigma_zenith) or usual.sigma_zenith_rad,
            sigma_distance_mm=own.sigma_distance or usual.sigma_distance_mm,
            sigma_distance_ppm=own.sigma_ppm or usual.sigma_distance_ppm,
            bar_temperature_c=job.bar_temperature,
            part=conditions.part_of(self._state),
            station_tilts=conditions.station_tilts(self._state, self.naming),
            sigma_level_mm=job.sigma_level,
            sigma_centring_mm=job.sigma_centring or 0.0,
            earth=earth_of(job),
            datum=parse_datum(job.datum),
            options=Options(reject=job.reject, sigma_scale=job.sigma_scale),
        )

    def _levelling(self) -> list[tuple[str, bool | None]]:
        """What each set-up says of itself, or else what another cart says of all its own."""
        levelling = []
        for cart in self._state.carts.values():
            foreign = cart is not self._state.own
            usual = True if foreign and cart.settings().levelled else None
            for station, setup in cart.setups.items():
                name = self.naming.mark(cart.job, station)
                levelling.append((name, usual if setup.levelled is None else setup.levelled))
        return levelling


def earth_of(job: JobSettings) -> EarthSettings:
    return EarthSettings(
        shape=job.earth,
        radius_km=job.earth_radius,
        latitude_deg=job.latitude,
        origin_mm=job.earth_origin,
        coordinates=job.coordinates,
        refraction=job.refraction,
    )


def _sights_itself(row: Pointing) -> str:
    return (
        f"record {row.record} is left out: it is named {row.target}, where its instrument stood. "
        "Rename or exclude it"
    )


def _radians(gon: float | None) -> float | None:
    return None if gon is None else gon * RAD_PER_GON


def _corrected_angles(state: JobState, cart: Cart, record: PointingRecord) -> tuple[float, float]:
    """Free a reading of its instrument's axis errors, unless another unit had the name then."""
    raw = record.hz * RAD_PER_GON, record.zenith * RAD_PER_GON
    calibration = cart.calibrations.get(record.instrument)
    if calibration is None or serial_of(state, calibration) != serial_of(state, record):
        return raw
    hz_rad, zenith_rad = axis_errors_of(calibration).correct(*raw)
    return float(hz_rad), float(zenith_rad)
