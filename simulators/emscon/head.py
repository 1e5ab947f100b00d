"""A tracker's head in a scene: locked on a target, it follows wherever that is moved."""

import math

from simulators.geometry import Vector
from simulators.scene import RAD_PER_GON
from simulators.theodolite import Reading, RecordedTheodolite, TheodoliteModel

SIGMA_DISTANCE_MM = 0.01  # A station of the scene that states less has its own.
_BEAM_RAD = 0.05 * RAD_PER_GON  # A reflector this near to the beam catches it without a search.


class Head:
    def __init__(self, model: TheodoliteModel) -> None:
        self.model = model
        self.blocked = False
        self._random = model.scene.random_for(f"{model.name}/tracker")

    @property
    def sigma_angle_rad(self) -> float:
        return self.model.station.sigma_angle_rad * self.model.scene.noise

    @property
    def sigma_distance_mm(self) -> float:
        return min(self.model.station.sigma_distance_mm, SIGMA_DISTANCE_MM) * self.model.scene.noise

    @property
    def locked(self) -> bool:
        return not self.blocked and self.model.pointing().slope_mm is not None

    def direction(self) -> tuple[float, float]:
        hz_rad, zenith_rad, _ = _in_face_one(self.model.pointing())
        return hz_rad, zenith_rad

    def read(self) -> Vector:
        """Hz, zenith and distance in radians and mm, reduced to face 1."""
        if isinstance(self.model, RecordedTheodolite):
            return _in_face_one(self.model.read())
        hz_rad, zenith_rad, slope_mm = _in_face_one(self.model.pointing())
        noise = self._random.gauss
        return (
            noise(hz_rad, self.sigma_angle_rad),
            noise(zenith_rad, self.sigma_angle_rad),
            noise(slope_mm, self.sigma_distance_mm),
        )

    def point(self, hz_rad: float, zenith_rad: float) -> float:
        """Turn in face 1. Returns the seconds that this takes in real time."""
        seconds = self.model.turn_to(hz_rad, zenith_rad)
        self.model.fine_aim(_BEAM_RAD)
        return seconds

    def change_face(self) -> float:
        target = self.model.pointing().target
        seconds = self.model.change_face()
        if target:
            self.model.aim(target, self.model.face)
        return seconds

    def search(self, range_rad: float) -> bool:
        return not self.blocked and self.model.fine_aim(range_rad)


def _in_face_one(reading: Reading) -> Vector:
    hz_rad, zenith_rad = reading.hz_rad, reading.zenith_rad
    if zenith_rad > math.pi:
        hz_rad, zenith_rad = hz_rad - math.pi, math.tau - zenith_rad
    return hz_rad, zenith_rad, reading.slope_mm or 0.0
