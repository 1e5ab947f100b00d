"""A job's state as the rows and settings that the adjustment takes from files too."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from daq.formats.rows import ControlPoint, Distance, Pointing
from daq.job.calibration import axis_errors_of, serial_of
from daq.job.known import file_warnings, known_distances, known_points
from daq.job.naming import Naming
from daq.job.settings import JobSettings
from daq.job.state import Cart, JobState
from daq.jsontext import Document
from daq.network.doubts import OTHER_UNIT
from daq.network.survey import DEFAULT_SETTINGS, SurveySettings
from daq.units import RAD_PER_GON
from processing.network import Datum, Options

# Records after which the rows of earlier pointings may read differently.
_REWRITING_KINDS = ("settings", "setup", "rename", "moved", "calibration", "instrument")
_FEEDING_KINDS = ("pointing", "exclude", "include", "control", "distances", "component")


@dataclass(frozen=True, slots=True)
class SurveyInputs:
    pointings: list[Pointing]
    control: list[ControlPoint]
    distances: list[Distance]
    settings: SurveySettings
    left_out: list[str]  # Of the records that do not count although nobody excluded them.
    file_warnings: list[str]


def job_settings(state: JobState) -> JobSettings:
    """Our own, where they say anything; a follower that says nothing takes a cart's."""
    stated = (_cart_settings(cart) for cart in state.ordered_carts())
    return next((each for each in stated if each != JobSettings()), JobSettings())


class SurveyBuilder:
    """Converts each pointing once, until a record changes what earlier ones mean."""

    def __init__(self, state: JobState) -> None:
        self._state = state
        self._rows: dict[int, Pointing] = {}
        self._first_serials: dict[tuple[str, str], str] = {}  # By job and station.
        self._basis: object = None
        self.naming = Naming(state)

    def revision(self) -> int:
        return self._state.revision(*_REWRITING_KINDS, *_FEEDING_KINDS) + len(self._state.malformed)

    def inputs(self) -> SurveyInputs:
        """One pointing under its own station's name must not hold up all the others."""
        pointings = self._pointings()
        return SurveyInputs(
            [row for row in pointings if row.station != row.target],
            known_points(self._state, "control", self.naming),
            known_distances(self._state, self.naming),
            self._settings(),
            self._left_out(pointings),
            file_warnings(self._state, "control", "distances"),
        )

    def left_out(self) -> list[str]:
        return self._left_out(self._pointings())

    def _left_out(self, pointings: list[Pointing]) -> list[str]:
        impossible = (_sights_itself(row) for row in pointings if row.station == row.target)
        return [*self._state.malformed.values(), *impossible]

    def _pointings(self) -> list[Pointing]:
        """Those that count, cart by cart, so that the order of arrival changes nothing."""
        state = self._state
        self.naming = Naming(state)
        basis = (state.revision(*_REWRITING_KINDS), self.naming)
        if basis != self._basis:
            self._basis, self._rows, self._first_serials = basis, {}, {}
        for position in sorted(state.pointings.keys() - self._rows.keys()):
            self._rows[position] = self._row(position, state.pointings[position])
        counted = [position for position in state.pointings if position not in state.excluded]
        if len(state.carts) > 1:
            rank = {cart.job: place for place, cart in enumerate(state.ordered_carts())}
            counted.sort(key=lambda position: rank[state.pointings[position]["job"]])
        return [self._rows[position] for position in counted]

    def _row(self, position: int, record: Document) -> Pointing:
        cart = self._state.carts[record["job"]]
        sigmas = self._precision(cart, record["instrument"]) | record
        hz_rad, zenith_rad = _corrected_angles(self._state, cart, record)
        setup = cart.setups.get(record["station"], {})
        foreign = "" if cart is self._state.own else f"{cart.node}/"
        return Pointing(
            station=self.naming.mark(cart.job, record["station"]),
            target=self.naming.place(record["target"], record),
            hz_rad=hz_rad,
            zenith_rad=zenith_rad,
            distance_mm=record["distance"],
            sigma_hz_rad=_radians(sigmas.get("sigma_hz")),
            sigma_zenith_rad=_radians(sigmas.get("sigma_zenith")),
            sigma_distance_mm=self._distance_sigma(sigmas, record),
            instrument_height_mm=setup.get("instrument_height", 0.0),
            target_height_mm=record.get("target_height", 0.0),
            instrument=foreign + record["instrument"],
            record=position,
            warnings=(*record.get("warnings", ()), *self._other_unit(record)),
        )

    def _other_unit(self, record: Document) -> Iterator[str]:
        """Two circles have two zeros, so one set-up cannot hold the readings of two units."""
        if serial := serial_of(self._state, record):
            first = self._first_serials.setdefault((record["job"], record["station"]), serial)
            if serial != first:
                yield f"read by the unit {serial} {OTHER_UNIT} {first}"

    def _precision(self, cart: Cart, instrument: str) -> Document:
        """Our own job's sigmas stay out of the rows, so that a command's flags can replace them."""
        record = cart.latest.get("settings", {})
        of_job = {} if cart is self._state.own else record.get("settings", {})
        return {**of_job, **record.get("instruments", {}).get(instrument, {})}

    def _distance_sigma(self, sigmas: Mapping[str, Any], record: Document) -> float | None:
        if "sigma_distance" in record or record["distance"] is None:
            return record.get("sigma_distance")
        if "sigma_distance" not in sigmas and "sigma_ppm" not in sigmas:
            return None
        sigmas = {**self._state.own.latest.get("settings", {}).get("settings", {}), **sigmas}
        constant_mm = sigmas.get("sigma_distance", DEFAULT_SETTINGS.sigma_distance_mm)
        return float(constant_mm + 1e-6 * sigmas.get("sigma_ppm", 0.0) * record["distance"])

    def _settings(self) -> SurveySettings:
        job, own = job_settings(self._state), _cart_settings(self._state.own)
        given: Document = {
            "tilt_sigma_rad": _radians(job.sigma_tilt),
            "bar_temperature_c": job.bar_temperature,
            "sigma_hz_rad": _radians(own.sigma_hz),
            "sigma_zenith_rad": _radians(own.sigma_zenith),
            "sigma_distance_mm": own.sigma_distance,
            "sigma_distance_ppm": own.sigma_ppm,
        }
        levelling = self._levelling()
        return replace(
            DEFAULT_SETTINGS,
            levelled=own.levelled,
            levelled_stations=frozenset(name for name, level in levelling if level),
            unlevelled_stations=frozenset(name for name, level in levelling if level is False),
            datum=_datum(job.datum),
            options=Options(reject=job.reject, sigma_scale=job.sigma_scale),
            **{key: value for key, value in given.items() if value is not None},
        )

    def _levelling(self) -> list[tuple[str, bool | None]]:
        """What each set-up says of itself, or else what another cart says of all its own."""
        levelling = []
        for cart in self._state.carts.values():
            foreign = cart is not self._state.own
            usual = True if foreign and _cart_settings(cart).levelled else None
            for station, setup in cart.setups.items():
                name = self.naming.mark(cart.job, station)
                levelling.append((name, setup.get("levelled", usual)))
        return levelling


def _sights_itself(row: Pointing) -> str:
    return (
        f"record {row.record} is left out: it is named {row.target}, where its instrument stood. "
        "Rename or exclude it"
    )


def _cart_settings(cart: Cart) -> JobSettings:
    return JobSettings.model_validate(cart.latest.get("settings", {}).get("settings", {}))


def _datum(text: str | None) -> Datum:
    if text == "control":
        return Datum(kind="control")
    if text == "free":
        return Datum(kind="free")
    return Datum(kind="station", station=text.removeprefix("station:")) if text else Datum()


def _radians(gon: float | None) -> float | None:
    return None if gon is None else gon * RAD_PER_GON


def _corrected_angles(state: JobState, cart: Cart, record: Document) -> tuple[float, float]:
    """Free a reading of its instrument's axis errors, unless another unit had the name then."""
    raw = record["hz"] * RAD_PER_GON, record["zenith"] * RAD_PER_GON
    calibration = cart.calibrations.get(record["instrument"])
    if calibration is None or serial_of(state, calibration) != serial_of(state, record):
        return raw
    hz_rad, zenith_rad = axis_errors_of(calibration).correct(*raw)
    return float(hz_rad), float(zenith_rad)
