"""A laser tracker in the daemon, from its simulator's scene to the adjustment."""

import json
import math
import subprocess
import sys
import time

import pytest

from daq.job.records import UsualSigmas
from daq.job.settings import Precision
from daq.job.usual_sigmas import with_usual_sigmas

MOVING = {"LT": {"allow_motion": True}}


def post(daemon, action, **body):
    return daemon.http.post(f"instruments/LT/{action}", json=body)


def radial_sigma(point):
    """S1 is the datum, and R lies on its y axis, so that is the sigma of the distance."""
    return point["sigma"][1]


def adjusted(daemon, *flags):
    command = [sys.executable, "-m", "daq", "adjust", str(daemon.job_directory), "--json", *flags]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def test_without_allow_motion_it_measures_with_a_trackers_sigmas(
    daq_scene, daq_simulator, daq_daemon
):
    daq_scene.targets["R"] = (0.0, 5000.0, 0.0)
    host = daq_simulator("emscon", reply="after", short_refusals=True)
    daemon = daq_daemon({"LT": host}, {"LT": {"options": {"reflector": "RRR 0.5in"}}})
    host.aim("R")
    record = daemon.measure("LT", "R")
    assert record["distance"] == pytest.approx(5000, abs=0.05)
    assert (record["kind"], record["warnings"], record["air_corrected"]) == ("pointing", [], True)
    assert record["reflector"] == {"name": "RRR 0.5in", "radius": 6.35}
    assert record["weather"]["pressure"] == 1013.25
    for result in (daemon.get("adjustment"), adjusted(daemon)):
        assert radial_sigma(result["points"]["R"]) == pytest.approx(0.02 + 0.01, rel=1e-3)
    flagged = adjusted(daemon, "--sigma-distance", "0.2")
    assert radial_sigma(flagged["points"]["R"]) == pytest.approx(0.2, rel=1e-3)

    for action in ("initialise", "fine-aim", "change-face"):
        assert post(daemon, action).status_code == 403
    for fault, cause in (("beam", "beam is on the reflector"), ("tilt", "not levelled")):
        host.inject(fault)
        assert cause in post(daemon, "measure", target="R").json()["detail"]
        host.clear(fault)

    track = post(daemon, "track", interval=0.01, count=4).json()
    assert track["seconds"] == [0, 0.01, 0.02, 0.03]
    assert [distance for *_, distance in track["points"]] == pytest.approx([5000] * 4, abs=0.05)
    assert daemon.get("instruments/LT/reflectors")["current"] == "RRR 0.5in"
    assert daemon.get("instruments/LT/level-sensor")["in_range"]
    assert len(daemon.get("adjustment")["observations"]) == 3


def test_rounds_in_both_faces_and_a_new_set_up_after_initialising(
    daq_scene, daq_simulator, daq_daemon
):
    daq_scene.stations["S1"].index_rad = 2e-5
    host = daq_simulator("emscon", initialised=False, reply="never")
    daemon = daq_daemon({"LT": host}, MOVING)
    targets = ["P1", "P4", "P9"]
    for target in targets:
        host.aim(target)
        assert daemon.measure("LT", target)["station"] == "S1"
    assert post(daemon, "procedures/rounds", targets=targets).is_success
    while (run := daemon.get("instruments")["instruments"][0]["procedure"])["state"] == "running":
        time.sleep(0.05)
    assert (run["state"], run["warnings"]) == ("done", [])
    taken = [each for each in daemon.get("records")["records"] if each.get("run")]
    assert [each["zenith"] > 200 for each in taken] == [False] * 3 + [True] * 3
    index_gon = (taken[0]["zenith"] + taken[-1]["zenith"] - 400) / 2
    assert index_gon == pytest.approx(2e-5 * 200 / math.pi, abs=0.0007)
    points = daemon.get("adjustment")["points"]
    for target in targets:
        assert points[target]["xyz"] == pytest.approx(daq_scene.targets[target], abs=0.1)

    assert post(daemon, "initialise").json()["station"] != "S1"


@pytest.mark.parametrize(
    ("own", "job", "expected"),
    [
        ({}, {}, {"sigma_hz": 3, "sigma_zenith": 3, "sigma_distance": 5, "sigma_ppm": 7}),
        ({"sigma_hz": 1}, {"sigma_zenith": 2, "sigma_distance": 4}, {"sigma_hz": 1}),
        (
            {"sigma_distance": 1},
            {"sigma_hz": 2},
            {"sigma_zenith": 3, "sigma_distance": 1},
        ),
        (
            {},
            {"sigma_hz": 2, "sigma_zenith": 2, "sigma_ppm": 0},
            {"sigma_distance": 5, "sigma_ppm": 0},
        ),
    ],
)
def test_stated_sigmas_win(own, job, expected):
    usual = UsualSigmas(angle=3, distance=5, ppm=7)
    assert with_usual_sigmas(Precision(**own), Precision(**job), usual).stated() == expected
