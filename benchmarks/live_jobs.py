"""Jobs to be played live: the ESRF storage ring with and without blunders, and the tenfold ring."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks import network_scenes
from daq.drivers.interfaces import Sighting
from daq.formats.rows import ControlPoint
from daq.job import contents
from daq.job.definitions.component import Component
from daq.job.records import (
    ComponentRecord,
    ControlRecord,
    IdealRecord,
    Record,
    SettingsRecord,
    SetupRecord,
)
from daq.job.settings import JobSettings
from daq.units import RAD_PER_GON
from simulators import Reading

TRACKERS = Path(__file__).resolve().parents[2] / "shared" / "data" / "trackers"
INSTRUMENT = "T1"
FIDUCIALS = 4  # Of each component.

_BLUNDER_RATE = 0.01
_BLUNDER_RAD = (0.003 * RAD_PER_GON, 0.03 * RAD_PER_GON)  # Some 10 to 200 sigmas.
_KNOCK_RAD = 0.01 * RAD_PER_GON


@dataclass(frozen=True)
class Job:
    pointings: Sequence[tuple[str, Reading]]  # Each with its station.
    settings: JobSettings
    control: Sequence[ControlPoint]
    ideal: Sequence[ControlPoint]
    components: int  # Each is made of the next few ideal points, counted from the last.

    def records(self, pointings: int) -> Iterator[Record]:
        """The job as it stood after that many pointings."""
        yield SettingsRecord(settings=self.settings)
        yield ControlRecord(points=contents.known_points(self.control))
        yield IdealRecord(points=contents.known_points(self.ideal))
        for number in range(self.components):
            fiducials = self.ideal[::-1][FIDUCIALS * number :][:FIDUCIALS]
            yield ComponentRecord(component=_component(f"Q{number + 1}", fiducials))
        occupied = None
        for station, read in self.pointings[:pointings]:
            if station != occupied:
                occupied = station
                yield SetupRecord(instrument=INSTRUMENT, station=station)
            seen = Sighting(hz_rad=read.hz_rad, zenith_rad=read.zenith_rad, slope_mm=read.slope_mm)
            yield contents.pointing(INSTRUMENT, station, str(read.target), seen)


def _component(name: str, fiducials: Sequence[ControlPoint]) -> Component:
    xyz_mm = np.array([point.xyz_mm for point in fiducials], float)
    centre_mm = xyz_mm.mean(axis=0)
    positions = zip(fiducials, (xyz_mm - centre_mm).tolist(), strict=True)
    return Component.model_validate(
        {
            "name": name,
            "ideal": {"position": centre_mm.tolist()},
            "fiducial": [{"name": p.name, "position": xyz, "sigma": 0.01} for p, xyz in positions],
            "tolerance": {"across": 0.2, "up": 0.2},
        }
    )


def _table(name: str) -> list[dict[str, str]]:
    with (TRACKERS / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def esrf(components: int) -> Job:
    """With its one real blunder. Every target has an ideal point, in the first station's frame."""
    pointings = []
    for row in _table("esrf-pointings.csv"):
        hz_rad, zenith_rad = (float(row[angle]) * RAD_PER_GON for angle in ("hz", "zenith"))
        reading = Reading(row["target"], hz_rad, zenith_rad, float(row["distance"]))
        pointings.append((row["station"], reading))
    targets = {reading.target for _, reading in pointings}
    ideal = []
    for row in _table("esrf-expected.csv"):
        x, y, z = (float(row[f"unlevelled_{axis}"]) for axis in "xyz")
        if row["name"] in targets:
            ideal.append(ControlPoint(row["name"], (x, y, z)))
    settings = JobSettings(
        sigma_hz=0.00015,
        sigma_zenith=0.0003,
        sigma_distance=0.015,
        datum=f"station:{pointings[0][0]}",
        tolerance=0.2,
    )
    return Job(pointings, settings, (), ideal, components)


def esrf_with_blunders(components: int) -> Job:
    job, random = esrf(components), np.random.default_rng(0)
    pointings = list(job.pointings)
    count = round(_BLUNDER_RATE * len(pointings))
    for place in random.choice(len(pointings), count, replace=False):
        station, read = pointings[place]
        error_rad = random.choice([-1, 1]) * random.uniform(*_BLUNDER_RAD)
        if random.random() < 0.5:
            pointings[place] = station, replace(read, hz_rad=read.hz_rad + error_rad)
        else:
            pointings[place] = station, replace(read, zenith_rad=read.zenith_rad + error_rad)
    return replace(job, pointings=pointings)


def esrf_with_a_knock(components: int) -> Job:
    """The sixth station from the end is turned halfway through its pointings, and left so."""
    job = esrf(components)
    knocked = list(dict.fromkeys(station for station, _ in job.pointings))[-6]
    places = [place for place, (station, _) in enumerate(job.pointings) if station == knocked]
    pointings = list(job.pointings)
    for place in places[len(places) // 2 :]:
        read = pointings[place][1]
        pointings[place] = knocked, replace(read, hz_rad=read.hz_rad + _KNOCK_RAD)
    return replace(job, pointings=pointings)


def tenfold_ring(components: int) -> Job:
    """The targets of its last four stations have ideal points."""
    scene = network_scenes.SCENES["ring-x10"]()
    rows = zip(scene.station.tolist(), scene.target.tolist(), scene.readings.tolist(), strict=True)
    pointings = [(f"S{station}", Reading(f"P{target}", *read)) for station, target, read in rows]

    def true_points(targets: Sequence[int]) -> list[ControlPoint]:
        return [ControlPoint(f"P{n}", tuple(scene.targets_mm[n].tolist())) for n in targets]

    sighted_last = np.setdiff1d(scene.target[scene.station > scene.station[-1] - 4], scene.control)
    settings = JobSettings(sigma_distance=network_scenes.SIGMA_DISTANCE_MM, tolerance=0.2)
    control, ideal = true_points(scene.control.tolist()), true_points(sighted_last.tolist())
    return Job(pointings, settings, control, ideal, components)


JOBS: dict[str, Callable[[int], Job]] = {
    "esrf": esrf,
    "esrf-blunders": esrf_with_blunders,
    "esrf-knocked": esrf_with_a_knock,
    "ring-x10": tenfold_ring,
}
