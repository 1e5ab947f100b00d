"""Tables of pointings that have no zenith angles."""

import math

import pytest

from daq.errors import DaqError
from daq.formats.readers import read_pointings
from tests.formats.samples import text

CONTROL = {"K1": (1000, 2000), "K2": (31000, 500), "K3": (29000, 27000), "K4": (-1500, 24000)}
STATIONS = {"S1": (9000, 11000), "S2": (19000, 8000)}
POINTS = {"P1": (13000, 21000), "P2": (22000, 17500)}


def sights(heading=None):
    lines = ["station,target,hz" + (f",{heading}" if heading else "")]
    for station, (east, north) in STATIONS.items():
        for target, (x, y) in (CONTROL | POINTS).items():
            hz = (math.degrees(math.atan2(x - east, y - north)) / 0.9 - east / 100) % 400
            distance = f",{math.hypot(x - east, y - north)}" if heading else ""
            lines.append(f"{station},{target},{hz}{distance}")
    return "\n".join(lines)


@pytest.mark.parametrize("heading", [None, "distance", "Dist", "HD", "horizontal_distance [mm]"])
def test_a_survey_in_plan_is_adjusted(daq, tmp_path, heading):
    table, control = tmp_path / "sights.csv", tmp_path / "control.csv"
    table.write_text(sights(heading))
    control.write_text("name,x,y,z\n" + "".join(f"{n},{x},{y},\n" for n, (x, y) in CONTROL.items()))
    done = daq("adjust", table, "--control", control, "--levelled", "--json")
    for name, truth in POINTS.items():
        assert done.json["points"][name]["xyz"][:2] == pytest.approx(truth, abs=1e-4)
    assert done.json["dof"] == (24 if heading else 12) - 10
    assert ("taken as horizontal" in done.stderr) == (heading in ("distance", "Dist"))
    assert daq("convert", table, "-o", tmp_path / "again.csv").status == 0
    again = daq("adjust", tmp_path / "again.csv", "--control", control, "--levelled", "--json")
    assert (again.json["dof"], "horizontal" in again.stderr) == (done.json["dof"], False)


def test_slope_distances_stay_so():
    row = read_pointings(text(sights("Slope Dist"))).rows[0]
    assert (row.distance_mm > 0, row.horizontal_distance_mm) == (True, None)


def test_a_horizontal_distance_does_not_count_beside_its_slope_distance():
    (row,) = read_pointings(text("station,target,hz,zenith,SD,HD\nS,P,1,90,5000,4938")).rows
    assert (row.distance_mm, row.horizontal_distance_mm) == (5000, None)


def test_an_unknown_column_of_numbers_may_be_the_zenith_angle():
    assert read_pointings(text("station,target,hz,code\nS,P,1.5,nail")).rows[0].zenith_rad is None
    with pytest.raises(DaqError, match=r"no column zenith among 'zenth' \(did you mean"):
        read_pointings(text("station,target,hz,zenth,distance\nS,P,1.5,90.1,5000"))
