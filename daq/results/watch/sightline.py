"""From an instrument's reading to a ray near a fiducial, without an adjustment.

A reading is compared with the setout reading to the same fiducial. So the instrument's height,
the Earth's curvature and refraction are allowed for by setout's own code.
"""

import math
from dataclasses import dataclass

import numpy as np

from daq.results.network.types import SetoutReading
from daq.results.watch.types import OccupiedStation
from daq.units import RAD_PER_GON
from processing.alignment.watching import Ray
from processing.arrays import FloatArray
from processing.theodolite import AxisErrors

_LEAST_SIGMA_MM = 1e-4  # Keeps the weight of a plumb sight's hz finite.


@dataclass(frozen=True, slots=True)
class Sightline:
    """From one set-up to one fiducial, in the site's frame."""

    station: OccupiedStation
    origin_mm: FloatArray  # The instrument's centre, lowered by the target's height.
    rotation: FloatArray  # (3, 3)
    sigmas_mm: FloatArray  # (3,) at the fiducial: due to hz, to the zenith angle, to the distance.
    aim: tuple[float, float, float]  # Hz, zenith and distance of the target, when it is in place.

    @classmethod
    def of(
        cls,
        station: OccupiedStation,
        setout: SetoutReading,
        ideal_mm: FloatArray,
        target_height_mm: float,
    ) -> "Sightline":
        """`setout` is the station's reading to `ideal_mm`."""
        rotation = np.array(station["rotation"])
        hz_rad, zenith_rad = (
            (gon or 0.0) * RAD_PER_GON for gon in (setout["hz"], setout["zenith"])
        )
        distance_mm = setout["distance"] / station["growth"]
        to_fiducial_mm = distance_mm * rotation @ _sight_axes(hz_rad, zenith_rad)[2]
        rise_mm = target_height_mm / station["growth"] * np.array(station["up"])
        to_target_mm = to_fiducial_mm + rise_mm
        x, y, z = to_target_mm @ rotation
        aim = math.atan2(x, y) % math.tau, math.atan2(math.hypot(x, y), z), math.hypot(x, y, z)
        sigmas_mm = _sigmas_mm(station, setout, math.hypot(x, y), distance_mm)
        return cls(station, ideal_mm - to_target_mm, rotation, sigmas_mm, aim)

    def ray(
        self, hz_rad: float, zenith_rad: float, slope_mm: float | None, errors: AxisErrors
    ) -> Ray:
        """From a reading in either face, as the instrument gave it."""
        hz_rad, zenith_rad = map(float, errors.correct(hz_rad, zenith_rad))
        axes = _sight_axes(hz_rad, zenith_rad) @ self.rotation.T
        covariance_mm2 = axes.T @ np.diag(self.sigmas_mm**2) @ axes
        scale = (self.station["air_factor"] or 1.0) / self.station["growth"]
        distance_mm = slope_mm * scale if slope_mm else None
        return Ray(self.origin_mm, axes[2], distance_mm, covariance_mm2)


def _sight_axes(hz_rad: float, zenith_rad: float) -> FloatArray:
    """(3, 3) unit rows in the instrument's frame: the ways that hz, zenith and distance grow."""
    sin_hz, cos_hz = math.sin(hz_rad), math.cos(hz_rad)
    sin_zenith, cos_zenith = math.sin(zenith_rad), math.cos(zenith_rad)
    return np.array(
        [
            [cos_hz, -sin_hz, 0.0],
            [cos_zenith * sin_hz, cos_zenith * cos_hz, -sin_zenith],
            [sin_zenith * sin_hz, sin_zenith * cos_hz, cos_zenith],
        ]
    )


def _sigmas_mm(
    station: OccupiedStation, setout: SetoutReading, level_mm: float, distance_mm: float
) -> FloatArray:
    """Of one reading and of the station's pose together."""
    along_mm = station["sigma_distance"] + 1e-6 * station["sigma_ppm"] * distance_mm
    of_reading = [station["sigma_hz"], station["sigma_zenith"], along_mm]
    of_pose = np.array(
        [setout["sigma_hz"], setout["sigma_zenith"], setout["sigma_distance"]], float
    )
    to_mm = np.array([level_mm * RAD_PER_GON, distance_mm * RAD_PER_GON, 1.0])
    sigmas_mm: FloatArray = np.hypot(of_reading, np.nan_to_num(of_pose)) * to_mm
    return sigmas_mm.clip(_LEAST_SIGMA_MM)
