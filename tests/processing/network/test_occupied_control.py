"""A free station that stands on a control point under another name, and has a pointing to it."""

import math

import numpy as np
import pytest

from processing import Refusal
from processing.network import Control, Pointing, Survey, adjust

STATION = (4000, 3000, 0)
WALL = {
    "A": (1200, -3000, 900),
    "B": (15_800, -2100, 2450),
    "C": (16_900, 11_000, 300),
    "D": (300, 12_500, 1810),
}


def sight(target, offset_mm):
    east, north, up = offset_mm
    return Pointing(
        station="T1",
        target=target,
        hz_rad=(math.atan2(east, north) + 0.7) % math.tau,
        zenith_rad=math.atan2(math.hypot(east, north), up),
        distance_mm=math.hypot(east, north, up),
    )


def survey(pin_mm, reach_mm, levelled):
    to_wall = (sight(name, np.subtract(xyz, STATION)) for name, xyz in WALL.items())
    places = WALL | {"PIN": pin_mm}
    return Survey(
        pointings=(*to_wall, sight("PIN", reach_mm * np.array([0.6, 0.8, 0.02]))),
        control=tuple(Control(name=name, xyz_mm=xyz) for name, xyz in places.items()),
        levelled=levelled,
    )


@pytest.mark.parametrize("levelled", [False, True])
@pytest.mark.parametrize("reach_mm", [300, 2000, 15_000])
def test_the_pointing_is_left_out_and_the_station_is_found(reach_mm, levelled):
    result = adjust(survey(STATION, reach_mm, levelled))
    (warning,) = result.warnings
    assert warning.startswith("left out: the pointing from T1 to PIN. Its ends are coincident")
    np.testing.assert_allclose(result.stations["T1"].xyz_mm, STATION, atol=1e-3)


def test_a_control_point_that_is_wrong_in_another_way_is_still_named():
    with pytest.raises(Refusal, match="all fits but PIN"):
        adjust(survey((4500, 1000, 0), 2000, levelled=True))
