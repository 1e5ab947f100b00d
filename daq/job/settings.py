"""How a job is adjusted. The journal holds these, so its copy alone gives the same results."""

from collections.abc import Collection, Mapping
from typing import Annotated, Literal

from pydantic import Field

from daq.errors import DaqError
from daq.formats.rows import StatedZ
from daq.formats.toml import Table
from daq.names import Name
from daq.units import LEAST_EXPANSION_PPM_PER_K

Sigma = Annotated[float, Field(gt=0)]

_KEYS_OF_A_SPHERE = ("earth_radius", "latitude", "earth_origin", "coordinates", "refraction")


class Precision(Table):
    """A priori sigmas in gon and mm. None leaves one to the job, or to the default."""

    sigma_hz: Sigma | None = None
    sigma_zenith: Sigma | None = None
    sigma_distance: Sigma | None = None
    sigma_ppm: Annotated[float, Field(ge=0)] | None = None

    def stated(self) -> dict[str, float]:
        return self.model_dump(include=set(Precision.model_fields), exclude_none=True)

    def laid_over(self, usual: "Precision") -> "Precision":
        """Its own sigmas, and the usual ones where it has none."""
        return Precision(**usual.stated() | self.stated())


class JobSettings(Precision):
    levelled: bool = False
    sigma_tilt: Sigma | None = None  # Of levelled stations; None holds them exactly level.
    sigma_level: Sigma | None = None  # Of a staff reading, or a height difference over 1 km.
    datum: Annotated[str, Field(pattern=r"^(control|free|station:.+)$")] | None = None
    reject: bool = False
    sigma_scale: Literal["aposteriori", "apriori"] = "aposteriori"
    bar_temperature: Annotated[float, Field(ge=-100, le=100)] | None = None
    part_temperature: Annotated[float, Field(ge=-100, le=100)] | None = None
    part_thermometer: Name | None = None  # The instrument that logs it instead.
    part_expansion: Annotated[float, Field(ge=-1000, le=1000)] | None = None  # In ppm/K.
    relative: tuple[tuple[Name, Name], ...] = ()
    tolerance: Sigma | None = None  # Of setout, for ideal points that bring none.
    sigma_centring: Annotated[float, Field(ge=0)] | None = None
    earth: Literal["flat", "sphere"] = "flat"
    earth_radius: Annotated[float, Field(ge=6300, le=6450)] | None = None  # In km.
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None  # In degrees.
    earth_origin: tuple[float, float] | None = None
    coordinates: Literal["cartesian", "grid"] | None = None
    refraction: Annotated[float, Field(ge=-10, le=10)] | Literal["estimate"] | None = None

    @property
    def z_is(self) -> StatedZ | None:
        if self.earth == "flat":
            return None
        return "height" if self.coordinates == "grid" else "cartesian"

    def conflict(self, stated: Collection[str]) -> str | None:
        """Why the keys just `stated` make no sense. A flat job may keep those of its sphere."""
        given = [key for key in _KEYS_OF_A_SPHERE if getattr(self, key) is not None]
        if self.earth == "flat" and (useless := [key for key in given if key in stated]):
            return f'a flat frame has no use for {", ".join(useless)}; set earth = "sphere"'
        radii = {"earth_radius", "latitude"}
        if radii.issubset(given) and radii.intersection(stated):
            return "earth_radius and latitude both give the radius; keep one"
        return None

    def changed(self, changes: Mapping[str, object]) -> "JobSettings":
        """Only what departs from the defaults counts as given, and so is recorded."""
        merged = JobSettings.model_validate(dict(self) | dict(changes))
        if problem := merged.part_problem():
            raise DaqError(problem)
        return JobSettings.model_validate(merged.model_dump(exclude_defaults=True))

    def part_problem(self) -> str | None:
        """No validator, since a change to the settings names only some of them."""
        sources = [self.part_temperature is not None, self.part_thermometer is not None]
        if all(sources):
            return "give the part's temperature or its thermometer, not both"
        if any(sources) and self.part_expansion is None:
            return "scaling to 20 C needs part_expansion, in ppm/K: 11.5 for steel"
        if 0 < abs(self.part_expansion or 0) < LEAST_EXPANSION_PPM_PER_K:
            return f"part_expansion {self.part_expansion:g} is not in ppm/K: give 11.5 for steel"
        return None
