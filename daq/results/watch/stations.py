"""The adjusted set-ups of this cart's instruments, for placing readings that are not adjusted."""

import numpy as np

from daq.job.state import JobState
from daq.results.network.diagnosis import Solved
from daq.results.network.doubts import NOT_AIR_CORRECTED
from daq.results.network.live import NetworkResults
from daq.results.network.survey import prepare_survey
from daq.results.network.withholding import cautions, doubts
from daq.results.watch.types import OccupiedStation, OccupiedStations
from daq.units import GON_PER_RAD
from processing.arrays import FloatArray
from processing.network import UNLEVELLED, Pose
from processing.network.sightlines import UP


def occupied_stations(state: JobState, network: NetworkResults) -> OccupiedStations:
    solved, found = network.solved(), []
    for instrument, name in state.own.stations.items():
        station = network.builder.naming.mark(state.own.job, name)
        pose = solved.adjustment.stations.get(station) if solved else None
        if solved and pose and np.isfinite(pose.xyz_mm).all():
            found.append(_occupied(state, network, solved, instrument, station))
    return OccupiedStations(stations=found)


def _occupied(
    state: JobState, network: NetworkResults, solved: Solved, instrument: str, station: str
) -> OccupiedStation:
    """A reading is weighed and reduced like the station's last pointing that has a distance."""
    rows = network.book(station).rows
    last = next((row for row in reversed(rows) if row.distance_mm), rows[-1])
    alone = prepare_survey([last], settings=solved.prepared.settings).survey
    weighed = alone.pointings[0]
    as_read_mm = state.pointings[last.record or 0].distance
    pose, part = solved.adjustment.stations[station], solved.prepared.settings.part
    rotation, up = _in_site_axes(pose)
    scale = max(float(solved.adjustment.sigma_scale), 1.0)  # Never better than is stated.
    uncorrected = [f"{station}: {text}" for text in last.warnings if NOT_AIR_CORRECTED in text]
    return OccupiedStation(
        instrument=instrument,
        station=station,
        rotation=rotation.tolist(),
        up=up.tolist(),
        levelled=alone.setups[0].angle_sigmas_rad != UNLEVELLED,
        air_factor=last.distance_mm / as_read_mm if last.distance_mm and as_read_mm else None,
        growth=part.growth(rows[-1]) if part else 1.0,  # As in the setout's distances.
        sigma_hz=scale * weighed.sigma_hz_rad * GON_PER_RAD,
        sigma_zenith=scale * weighed.sigma_zenith_rad * GON_PER_RAD,
        sigma_distance=scale * weighed.sigma_distance_mm,
        sigma_ppm=scale * weighed.sigma_distance_ppm,
        doubts=doubts(solved, [station]),
        warnings=[*cautions(solved, [station]), *uncorrected],
    )


def _in_site_axes(pose: Pose) -> tuple[FloatArray, FloatArray]:
    """The instrument's (3, 3) rotation and (3,) plumb line. A grid's axes follow the horizon."""
    if pose.earth is None or pose.earth.coordinates == "grid":
        return pose.rotation, UP
    return pose.cartesian_rotation, pose.earth.up(pose.xyz_mm)
