"""What the command line says of an adjustment, and how that overrides a job or a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from daq.errors import DaqError
from daq.formats.source import DEFAULT_OPTIONS, ReadOptions
from daq.results.network.earth import UNSTATED_EARTH, EarthSettings
from daq.results.network.part_temperature import Part
from daq.results.network.survey import SurveySettings, own_or, parse_datum
from daq.results.network.types import SigmaScale
from daq.units import LEAST_EXPANSION_PPM_PER_K
from processing.network import Datum


@dataclass(frozen=True, slots=True, kw_only=True)
class Levelling:
    all_stations: bool | None = None
    levelled_stations: frozenset[str] = frozenset()
    unlevelled_stations: frozenset[str] = frozenset()
    tilt_sigma_rad: float | None = None

    def laid_over(self, own: SurveySettings) -> SurveySettings:
        """A word on all stations replaces the source's exceptions; one on a station, its own."""
        plumb, tilted = self.levelled_stations, self.unlevelled_stations
        levelled = self.all_stations
        if levelled is None:
            plumb |= own.levelled_stations - self.unlevelled_stations
            tilted |= own.unlevelled_stations - self.levelled_stations
            # A tilt sigma is of levelled stations; if none is named, it means all.
            levelled = own.levelled or (self.tilt_sigma_rad is not None and not plumb)
        return replace(
            own,
            levelled=levelled,
            levelled_stations=plumb,
            unlevelled_stations=tilted,
            tilt_sigma_rad=own_or(self.tilt_sigma_rad, own.tilt_sigma_rad),
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class PointingSigmas:
    """For pointings that bring none."""

    hz_rad: float | None = None
    zenith_rad: float | None = None
    distance_mm: float | None = None
    distance_ppm: float | None = None


NO_LEVELLING = Levelling()
ALL_LEVELLED = Levelling(all_stations=True)
NO_SIGMAS = PointingSigmas()


@dataclass(frozen=True, slots=True, kw_only=True)
class Request:
    """What the user asked for. None leaves the source's own choice."""

    control: Path | None = None
    distances: Path | None = None
    levelling_file: Path | None = None
    reading: ReadOptions = DEFAULT_OPTIONS
    datum: str | None = None  # control, free or station:NAME
    datum_points: Sequence[str] = ()
    levelling: Levelling = NO_LEVELLING
    stations_may_be_absent: bool = False  # Those that `levelling` names, as of another epoch.
    sigmas: PointingSigmas = NO_SIGMAS
    sigma_bar_mm: float | None = None
    sigma_centring_mm: float | None = None
    earth: EarthSettings = UNSTATED_EARTH
    sigma_level_mm: float | None = None
    bar_temperature_c: float | None = None
    bar_expansion_per_k: float | None = None
    part_temperature_c: float | None = None
    part_expansion_per_k: float | None = None
    reject: bool | None = None
    sigma_scale: SigmaScale | None = None

    def laid_over(self, own: SurveySettings, *, has_control: bool) -> SurveySettings:
        options = replace(
            own.options,
            reject=own_or(self.reject, own.options.reject),
            sigma_scale=self.sigma_scale or own.options.sigma_scale,
        )
        return replace(
            self.levelling.laid_over(own),
            sigma_hz_rad=own_or(self.sigmas.hz_rad, own.sigma_hz_rad),
            sigma_zenith_rad=own_or(self.sigmas.zenith_rad, own.sigma_zenith_rad),
            sigma_distance_mm=own_or(self.sigmas.distance_mm, own.sigma_distance_mm),
            sigma_distance_ppm=own_or(self.sigmas.distance_ppm, own.sigma_distance_ppm),
            sigma_centring_mm=own_or(self.sigma_centring_mm, own.sigma_centring_mm),
            earth=self.earth.laid_over(own.earth),
            sigma_bar_mm=own_or(self.sigma_bar_mm, own.sigma_bar_mm),
            sigma_level_mm=own_or(self.sigma_level_mm, own.sigma_level_mm),
            bar_temperature_c=own_or(self.bar_temperature_c, own.bar_temperature_c),
            bar_expansion_per_k=own_or(self.bar_expansion_per_k, own.bar_expansion_per_k),
            part=self._part(own.part),
            datum=self._datum(own.datum, has_control),
            options=options,
        )

    def _part(self, own: Part | None) -> Part | None:
        temperature_c, expansion_per_k = self.part_temperature_c, self.part_expansion_per_k
        if temperature_c is None and expansion_per_k is None:
            return own
        if 0 < abs(ppm_per_k := 1e6 * (expansion_per_k or 0)) < LEAST_EXPANSION_PPM_PER_K:
            raise DaqError(f"--part-expansion {ppm_per_k:g} is not in ppm/K: give 11.5 for steel")
        if own:
            own = replace(own, expansion_per_k=own_or(expansion_per_k, own.expansion_per_k))
            return own if temperature_c is None else Part(temperature_c, own.expansion_per_k)
        if temperature_c is None or expansion_per_k is None:
            raise DaqError("scaling to 20 C needs both --part-temperature and --part-expansion")
        return Part(temperature_c, expansion_per_k)

    def _datum(self, own: Datum, has_control: bool) -> Datum:
        inner = tuple((name, "xyz") for name in self.datum_points)
        if self.datum is None:
            return Datum(kind="control" if has_control else "free", inner=inner) if inner else own
        asked = parse_datum(self.datum)
        if asked.kind == "control" and not has_control:
            raise DaqError("--datum control needs control points; add --control FILE")
        if asked.kind != "station":
            return replace(asked, inner=inner or own.inner)
        if inner:
            raise DaqError("--datum-point has no place in a station's own frame; use --datum free")
        return asked
