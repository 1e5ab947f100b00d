"""A component's roll and pitch by its inclinometer, beside what its fiducials give."""

import math
from collections.abc import Sequence

import numpy as np

from daq.job.definitions.component import Component
from daq.job.records import InclinationRecord, MovedRecord
from daq.job.state import JobState
from daq.results.alignment.types import InclinometerAngle, InclinometerResult, LiveAlignment, Offset
from daq.units import GON_PER_RAD, RAD_PER_GON
from processing.arrays import FloatArray
from processing.network import Earth

_AGREEING_SIGMAS = 3.3  # Two sound angles then both agree 998 times in 1000.
_STEEPEST_RAD = 0.05  # Up to here the slopes of two axes are a roll and a pitch, to about 0.1 %.


def inclinometer_result(
    state: JobState,
    component: Component,
    moves: Sequence[MovedRecord],
    now: LiveAlignment | None,
    earth: Earth | None,
) -> InclinometerResult | None:
    """None unless it has been read since the component was last moved."""
    reading = _last_reading(state, component.name, moves)
    if reading is None:
        return None
    assert reading.slopes and reading.sigma
    # The share of the plumb line in the ideal pose's axes is how steeply each should rise.
    ideal = component.ideal.pose(component.ideal.angle_unit)
    ideal_x_rad, ideal_y_rad, upright = (_plumb_line(component, earth) @ ideal.rotation).tolist()
    result = InclinometerResult(
        instrument=reading.instrument, time=reading.time, roll=None, pitch=None, problem=None
    )
    if upright < math.cos(_STEEPEST_RAD):
        result["problem"] = "the ideal pose is too far from level for an inclinometer"
        return result
    x_rises_rad, y_rises_rad = (slope * RAD_PER_GON for slope in reading.slopes)
    # A roll raises the left side, which is y. A pitch lowers the front, which is x.
    roll_gon = (y_rises_rad - ideal_y_rad) * GON_PER_RAD
    pitch_gon = (ideal_x_rad - x_rises_rad) * GON_PER_RAD
    offsets = (now and now["offsets"]) or {}
    roll = result["roll"] = _angle(roll_gon, reading.sigma, offsets.get("roll"))
    pitch = result["pitch"] = _angle(pitch_gon, reading.sigma, offsets.get("pitch"))
    if False in (roll["agrees"], pitch["agrees"]):
        result["problem"] = (
            f"{reading.instrument} and the fiducials disagree. Check its mounting and zero, that "
            "the site's z is plumb here, and that nothing has moved between the two"
        )
    return result


def _plumb_line(component: Component, earth: Earth | None) -> FloatArray:
    """(3,) in the site's axes. Those of a grid follow the horizon."""
    if earth is None or earth.coordinates == "grid":
        return np.array([0.0, 0.0, 1.0])
    return earth.up(np.array(component.ideal.position))


def _last_reading(
    state: JobState, name: str, moves: Sequence[MovedRecord]
) -> InclinationRecord | None:
    readings = (state.sensors.component_inclination(job, name) for job in state.carts)
    last = max(filter(None, readings), key=lambda each: (each.time, each.job), default=None)
    if last is None or any(_precedes(last, move) for move in moves):
        return None
    return last


def _precedes(reading: InclinationRecord, move: MovedRecord) -> bool:
    if reading.job == move.job:
        return reading.seq < (move.since or move.seq)
    return reading.time < move.time


def _angle(value_gon: float, sigma_gon: float, surveyed: Offset | None) -> InclinometerAngle:
    if surveyed is None or surveyed["sigma"] is None:
        return InclinometerAngle(value=value_gon, sigma=sigma_gon, difference=None, agrees=None)
    difference = value_gon - surveyed["value"]
    agrees = abs(difference) <= _AGREEING_SIGMAS * math.hypot(sigma_gon, surveyed["sigma"])
    return InclinometerAngle(value=value_gon, sigma=sigma_gon, difference=difference, agrees=agrees)
