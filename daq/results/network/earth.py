"""Which Earth a survey is adjusted on: as it was asked for, and as a result states it."""

import math
from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from daq.errors import DaqError
from daq.formats.frame import Frame
from daq.formats.meaning_of_z import Z_IN_WORDS
from daq.formats.rows import StatedZ
from daq.results.network.types import EarthModel, EarthShape, MeaningOfZ
from processing.errors import listed
from processing.network import Adjustment, Earth
from processing.network.earth import DEFAULT_RADIUS_MM, Coordinates, radius_at_latitude_mm

_MM_PER_KM = 1e6
_FLAGS_OF_A_SPHERE = {
    "radius_km": "--earth-radius",
    "latitude_deg": "--latitude",
    "origin_mm": "--earth-origin",
    "coordinates": "--coordinates",
    "refraction": "--refraction",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class EarthSettings:
    """None is what nobody has stated."""

    shape: EarthShape | None = None
    radius_km: float | None = None
    latitude_deg: float | None = None
    origin_mm: tuple[float, float] | None = None  # Along the source's own x and y.
    coordinates: Coordinates | None = None
    refraction: float | Literal["estimate"] | None = None

    def laid_over(self, own: "EarthSettings") -> "EarthSettings":
        """A command's options over a job's. Refuses those that make no sense together."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        stated = {name: value for name, value in values.items() if value is not None}
        if self.radius_km is not None and self.latitude_deg is not None:
            raise DaqError("--earth-radius and --latitude both give the radius; keep one")
        flags = [flag for name, flag in _FLAGS_OF_A_SPHERE.items() if name in stated]
        if flags and (self.shape or own.shape) != "sphere":
            raise DaqError(f"a flat frame has no use for {listed(flags)}; add --earth sphere")
        if self.latitude_deg is not None:
            own = replace(own, radius_km=None)
        return replace(own, **stated)

    def earth(self, frame: Frame | None = None) -> Earth | None:
        """None for a flat frame."""
        if self.shape != "sphere":
            return None
        own_origin_mm = np.array([*(self.origin_mm or (0.0, 0.0)), 0.0])
        east_mm, north_mm, _ = (frame or Frame()).to_inner(own_origin_mm).tolist()
        return Earth(
            radius_mm=self._radius_mm(),
            origin_mm=(east_mm, north_mm),
            coordinates=self.coordinates or "cartesian",
            refraction=0.0 if isinstance(self.refraction, str) else self.refraction or 0.0,
            estimate_refraction=self.refraction == "estimate",
        )

    @property
    def z_is(self) -> StatedZ | None:
        if self.shape != "sphere":
            return None
        return "height" if self.coordinates == "grid" else "cartesian"

    def _radius_mm(self) -> float:
        if self.radius_km is not None:
            return self.radius_km * _MM_PER_KM
        if self.latitude_deg is not None:
            return radius_at_latitude_mm(math.radians(self.latitude_deg))
        return DEFAULT_RADIUS_MM


UNSTATED_EARTH = EarthSettings()


def earth_document(adjustment: Adjustment, frame: Frame | None = None) -> EarthModel:
    if (sphere := adjustment.sphere) is None:
        return EarthModel(
            model="flat",
            radius=None,
            refraction=None,
            sigma_refraction=None,
            origin=None,
            coordinates="cartesian",
            z="flat",
            description="flat, so z stands for both Cartesian z and height",
        )
    earth, sigma = sphere.earth, sphere.sigma_refraction
    x_mm, y_mm, _ = (frame or Frame()).to_own(np.array([*earth.origin_mm, 0.0])).tolist()
    z: MeaningOfZ = "height" if earth.coordinates == "grid" else "cartesian"
    refraction = f"{earth.refraction:z.3f}" + ("" if sigma is None else f" +- {sigma:.3f}")
    description = (
        f"a sphere of radius {earth.radius_mm / _MM_PER_KM:.3f} km that touches the frame at "
        f"{x_mm:.12g}, {y_mm:.12g} mm, with refraction k = {refraction}; {Z_IN_WORDS[z]}"
    )
    only_levelled = np.isnan(adjustment.xyz_mm[:, 0]) & (
        adjustment.xyz_mm[:, 2] == sphere.height_mm
    )
    if z == "cartesian" and only_levelled.any():
        description += ", but a point without x and y has its height as z"
    return EarthModel(
        model="sphere",
        radius=earth.radius_mm,
        refraction=earth.refraction,
        sigma_refraction=sigma,
        origin=[x_mm, y_mm],
        coordinates=earth.coordinates,
        z=z,
        description=description,
    )
