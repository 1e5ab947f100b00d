"""A theodolite in a scene, whatever protocol it speaks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from simulators.errors import SimulatorError, look_up
from simulators.geometry import Pose, Vector, Z
from simulators.scene import RAD_PER_GON, Scene, Station

COMPENSATOR_RANGE_RAD = 0.07 * RAD_PER_GON
SEARCH_RANGE_RAD = 1.25 * RAD_PER_GON
MOTOR_RAD_PER_S = 50 * RAD_PER_GON


@dataclass(frozen=True, slots=True)
class Reading:
    """What a theodolite's circles and distance meter show."""

    target: str | None  # What the telescope is on, if anything.
    hz_rad: float
    zenith_rad: float  # Above pi is face II.
    slope_mm: float | None = None


class TheodoliteModel:
    """It starts out aimed at the scene's first target."""

    def __init__(self, scene: Scene, station: str | None = None) -> None:
        self.scene = scene
        self.name = station or next(iter(scene.stations), "S1")
        self.station = look_up(scene.stations, self.name, "station")
        self.pointer = False
        self.tilt_fault = False  # Puts the compensator out of range, whatever the true tilt.
        self._random = scene.random_for(self.name)
        self._aim = Reading(next(iter(scene.targets), None), 0.0, math.pi / 2)

    @property
    def face(self) -> int:
        return 2 if self._aim.zenith_rad > math.pi else 1

    @property
    def tilt_rad(self) -> tuple[float, float]:
        """The standing axis' lean: to the right of the line of sight, then along it."""
        x, y, _ = self._levelled().direction_to_local(self.station.pose.direction_to_world(Z))
        hz = self.pointing().hz_rad
        return x * math.cos(hz) - y * math.sin(hz), x * math.sin(hz) + y * math.cos(hz)

    @property
    def tilt_out_of_range(self) -> bool:
        """True if the compensator is on and cannot correct; angles then go uncorrected."""
        lean = math.hypot(*self.station.pose.omega_phi_chi_rad[:2])
        return self.station.compensator and (self.tilt_fault or lean > COMPENSATOR_RANGE_RAD)

    def aim(self, target: str, face: int = 1) -> None:
        """Put the cross hairs on a target and keep them there, as an observer would."""
        if face not in (1, 2):
            raise SimulatorError(f"the face is 1 or 2, not {face}")
        if target == self.name:
            raise SimulatorError(f"{target} cannot sight itself")
        self._aim = self._sight(target, face)

    def turn_to(self, hz_rad: float, zenith_rad: float) -> float:
        """Turn by motor, off any target. Returns the seconds that this takes in real time."""
        now = self.pointing()
        swing = abs(math.remainder(hz_rad - now.hz_rad, math.tau))
        self._aim = Reading(None, hz_rad % math.tau, zenith_rad % math.tau)
        return max(swing, abs(self._aim.zenith_rad - now.zenith_rad)) / MOTOR_RAD_PER_S

    def change_face(self) -> float:
        now = self.pointing()
        return self.turn_to(now.hz_rad + math.pi, math.tau - now.zenith_rad)

    def fine_aim(self, range_rad: float = SEARCH_RANGE_RAD) -> bool:
        """Lock onto the target nearest the line of sight, if one is within the range."""
        found = self._nearest(range_rad)
        self._aim = found or self._aim
        return found is not None

    def pointing(self) -> Reading:
        """The circles' values without noise. This takes no reading from a recording."""
        return self._sight(self._aim.target, self.face) if self._aim.target else self._aim

    def read(self) -> Reading:
        """Take one reading. There is a distance only while the beam falls on a target."""
        exact = self.pointing()
        lit = exact if exact.target else self._nearest(0.05 * RAD_PER_GON)
        station = self.station
        slope_mm = lit.slope_mm if lit else None
        return Reading(
            exact.target,
            (exact.hz_rad + self._noise(station.sigma_angle_rad)) % math.tau,
            exact.zenith_rad + self._noise(station.sigma_angle_rad),
            None if slope_mm is None else slope_mm + self._noise(station.sigma_distance_mm),
        )

    def _noise(self, sigma: float) -> float:
        return self._random.gauss(0.0, sigma * self.scene.noise)

    def _levelled(self) -> Pose:
        pose = self.station.pose
        return Pose(pose.xyz_mm, (0.0, 0.0, pose.omega_phi_chi_rad[2]))

    def _sight(self, target: str, face: int) -> Reading:
        station = self.station
        corrected = station.compensator and not self.tilt_out_of_range
        pose = self._levelled() if corrected else station.pose
        x, y, z = pose.to_local(self.scene.position_mm(target))
        hz, zenith = math.atan2(x, y), math.atan2(math.hypot(x, y), z)
        if face == 2:
            hz, zenith = hz + math.pi, math.tau - zenith
        if sine := math.sin(zenith):
            hz += (station.collimation_rad + station.trunnion_rad * math.cos(zenith)) / sine
        return Reading(target, hz % math.tau, zenith + station.index_rad, math.hypot(x, y, z))

    def _nearest(self, range_rad: float) -> Reading | None:
        axis = _direction(self.pointing())

        def off_axis(sight: Reading) -> float:
            return math.dist(axis, _direction(sight))

        sights = (self._sight(name, self.face) for name in list(self.scene.targets))
        return min((s for s in sights if off_axis(s) <= range_rad), key=off_axis, default=None)


class RecordedTheodolite(TheodoliteModel):
    """Plays back a survey.

    Left alone, each measurement gives the next reading. Once it has been aimed, it holds the
    first unplayed reading of that target until it is aimed again.
    """

    def __init__(self, readings: Iterable[Reading], station: str = "S1") -> None:
        super().__init__(Scene(stations={station: Station()}), station)
        self.unplayed = list(readings)
        self._held = False

    def aim(self, target: str, face: int = 1) -> None:
        """Hold the target's next reading, in whichever face it was taken."""
        found = next((each for each in self.unplayed if each.target == target), None)
        if found is None:
            raise SimulatorError(f"the recording of {self.name} has no more readings of {target!r}")
        self.unplayed.remove(found)
        self._aim, self._held = found, True

    def pointing(self) -> Reading:
        return self.unplayed[0] if self.unplayed and not self._held else self._aim

    def read(self) -> Reading:
        if not self._held:
            if not self.unplayed:
                raise SimulatorError(f"the recording of {self.name} has been played to its end")
            self._aim = self.unplayed.pop(0)
        return self._aim


def _direction(reading: Reading) -> Vector:
    hz, zenith = reading.hz_rad, reading.zenith_rad
    return (math.sin(zenith) * math.sin(hz), math.sin(zenith) * math.cos(hz), math.cos(zenith))
