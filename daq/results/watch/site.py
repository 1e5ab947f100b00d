"""One component among the job's marks and stations, as the live results have it at one record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daq.errors import DaqError
from daq.job.definitions.component import Component
from daq.results.alignment.types import LiveAlignment
from daq.results.network.types import SetoutReading
from daq.results.watch.sightline import Sightline
from daq.results.watch.types import OccupiedStation
from processing.alignment import Pose
from processing.alignment.watching import Ray
from processing.arrays import FloatArray

# How far from its ideal place a fiducial is still believed, beyond twice the component's largest
# measured offset: more than a slip at an adjuster, and less than two nests can be apart.
_REACH_MM = 25.0


class Unwatchable(DaqError):
    """No place can be given for the fiducial just now."""


@dataclass(frozen=True)
class ComponentSite:
    component: Component
    moves: int
    now: LiveAlignment
    stations: Mapping[str, OccupiedStation]  # By instrument.
    setout: Mapping[tuple[str, str], SetoutReading]  # By station and fiducial.
    set_out_to: Mapping[str, Sequence[float | None]]  # Loaded ideal points, which setout prefers.
    marks: Sequence[tuple[str, Sequence[float | None]]]  # The network's points.

    @cached_property
    def ideal(self) -> Pose:
        return self.component.ideal.pose(self.component.ideal.angle_unit)

    def ideal_mm(self, fiducial: str) -> FloatArray:
        return np.array(self.now["fiducials"][fiducial]["ideal"])

    def sightline(self, instrument: str, fiducial: str, target_height_mm: float) -> Sightline:
        station = self.stations.get(instrument)
        if station is None:
            raise Unwatchable(f"the station of {instrument} is not solved: sight the control first")
        setout = self.setout.get((station["station"], fiducial))
        if setout is None:
            cause = "; ".join(self.now["warnings"]) or "its ideal point lacks a coordinate"
            raise Unwatchable(f"there are no setout angles to {fiducial}: {cause}")
        ideal_mm = np.array(self.set_out_to.get(fiducial, self.ideal_mm(fiducial)), float)
        return Sightline.of(station, setout, ideal_mm, target_height_mm)

    def other_target(self, fiducial: str, ray: Ray) -> str | None:
        """The mark that was sighted instead, if it fits twice as well as the fiducial does."""
        names, places_mm = self._places
        gaps_mm = ray.gaps_mm(places_mm)
        is_own = names == fiducial
        is_ahead = (places_mm - ray.origin_mm) @ ray.direction > 0
        others_mm = np.where(is_ahead & ~is_own, gaps_mm, np.inf)
        nearest = others_mm.argmin()
        fits = others_mm[nearest] < min(self._reach_mm, gaps_mm[is_own].min() / 2)
        if ray.distance_mm is None:  # A mark far behind may lie on the ray by chance.
            is_beside = (
                np.linalg.norm(places_mm[nearest] - self.ideal_mm(fiducial)) < self._reach_mm
            )
            fits = fits and (is_beside or gaps_mm[is_own].min() > self._reach_mm)
        return str(names[nearest]) if fits else None

    def stray(self, fiducial: str, ray: Ray) -> str | None:
        """Where a sighting is, if it cannot be of that fiducial."""
        if other := self.other_target(fiducial, ray):
            return f"on {other}, not on {fiducial}"
        [gap_mm] = ray.gaps_mm(self.ideal_mm(fiducial)[None])
        return f"{gap_mm:.0f} mm from where {fiducial} belongs" if gap_mm > self._reach_mm else None

    @cached_property
    def _places(self) -> tuple[np.typing.NDArray[np.str_], FloatArray]:
        """(n,) names and (n, 3) places. A fiducial has two: its ideal one and its measured one."""
        ideal = [(name, place["ideal"]) for name, place in self.now["fiducials"].items()]
        places = [*ideal, *((name, xyz) for name, xyz in self.marks if None not in xyz)]
        return np.array([name for name, _ in places]), np.array([xyz for _, xyz in places], float)

    @cached_property
    def _reach_mm(self) -> float:
        """Offsets that are not trusted may be those of a wrong target, so they widen nothing."""
        offsets_mm = [
            float(np.linalg.norm(np.subtract(place["measured"], place["ideal"])))
            for place in self.now["fiducials"].values()
            if place["measured"] and self.now["trusted"]
        ]
        return _REACH_MM + 2 * max(offsets_mm, default=0.0)
