"""Setout against closed forms and against simulated truth."""

import json
import math

import numpy as np
import pytest

from daq.results.network.document import adjustment_document
from daq.results.network.setout import setout_document
from daq.results.network.survey import SurveySettings, prepare_survey
from processing.network import Options, Pose, adjust, set_out
from tests.results.network.hall import GON, Hall, write_points, write_survey, write_table

READINGS = ("hz", "zenith", "distance")


@pytest.fixture
def plain_result(tmp_path):
    """A result with nothing but the promised keys. S2's y axis points along the network's -x."""
    stations = {
        "S1": {"xyz": [0, 0, 0], "sigma": [0, 0, 0], "omega_phi_chi": [0, 0, 0]},
        "S2": {"xyz": [0, 1000, 0], "sigma": [1, 1, 1], "omega_phi_chi": [0, 0, 100]},
    }
    path = tmp_path / "result.json"
    path.write_text(json.dumps({"stations": stations}))
    return path


def test_readings_in_both_faces(daq, plain_result, tmp_path):
    ideal = write_points(tmp_path / "ideal.csv", {"Q": (1000, 1000, 1000)})
    one, two = daq("setout", plain_result, ideal, "--json").json["setout"]
    zenith_gon = math.acos(1 / math.sqrt(3)) / GON
    assert [one[key] for key in READINGS] == pytest.approx([50, zenith_gon, 1000 * math.sqrt(3)])
    assert (one["hz_face2"], one["zenith_face2"]) == pytest.approx((250, 400 - zenith_gon))
    assert [two[key] for key in READINGS] == pytest.approx([200, 50, 1000 * math.sqrt(2)])
    assert (two["station"], two["target"], two["sigma_hz"]) == ("S2", "Q", None)


def test_an_idl_file_and_one_station(daq, plain_result, tmp_path):
    ideal = tmp_path / "MAGNET.IDL"
    ideal.write_text(f"{'QF 1':10}{-1000:15.5f}{1000:15.5f}{0:15.5f}\n")
    report = daq("setout", plain_result, ideal, "--station", "S2").stdout
    assert "from S1" not in report
    assert report.splitlines()[-1].split()[:5] == ["QF", "1", "0.00000", "100.00000", "200.00000"]


def test_points_without_an_answer_are_named(daq, plain_result, tmp_path):
    ideal = write_points(tmp_path / "ideal.csv", {"UP": (0, 0, 500), "FLAT": (1, 2, None)})
    outcome = daq("setout", plain_result, ideal, "--station", "S1", "--json")
    assert [[entry[key] for key in READINGS] for entry in outcome.json["setout"]] == [
        [None, 0, 500]
    ]
    assert "FLAT lacks a coordinate" in outcome.stderr
    assert "UP is on the standing axis of S1" in outcome.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,x,y,z", "not valid JSON"),
        ("{}", "stations: field required"),
        ('{"stations": {"S1": {"xyz": [0, 0, 0]}}}', "stations.S1.omega_phi_chi"),
    ],
)
def test_a_wrong_result_file_is_refused(daq, plain_result, tmp_path, text, cause):
    plain_result.write_text(text)
    outcome = daq("setout", plain_result, write_points(tmp_path / "i.csv", {"Q": (1, 2, 3)}))
    assert (outcome.status, outcome.stdout) == (2, "")
    assert cause in outcome.stderr


def test_sigmas_of_a_level_sight():
    covariance = np.diag([0.3, 0.5, 0.7, 1e-5, 9.0, 2e-5]) ** 2
    setout = set_out(Pose("S", np.zeros(3), np.eye(3), covariance), np.array([[0, 1e4, 0]]))
    hz, zenith = math.hypot(0.3 / 1e4, 2e-5), math.hypot(0.7 / 1e4, 1e-5)
    assert setout.sigma[0] == pytest.approx([hz, zenith, 0.5])
    assert setout.sigma_across_mm[0] == pytest.approx(1e4 * math.hypot(hz, zenith))


def test_tilted_stations_are_set_out_to_the_truth(daq, tmp_path):
    hall = Hall.random(1, tilt_rad=0.4)
    result = tmp_path / "result.json"
    result.write_text(
        daq("adjust", *write_survey(tmp_path, hall, hall.rounds(noise=0)), "--json").stdout
    )
    ideal = write_points(tmp_path / "ideal.csv", {"Q": (100, -200, 900)})
    entries = daq("setout", result, ideal, "--json").json["setout"]
    assert len(entries) == 4
    for entry in entries:
        truth = np.divide(hall.true_readings(entry["station"], (100, -200, 900)), [GON, GON, 1])
        assert [entry[key] for key in READINGS] == pytest.approx(truth, abs=1e-5)


def test_the_instrument_stands_at_its_height_above_the_mark(daq, tmp_path):
    header = "station,target,hz,zenith,distance,instrument_height"
    rows = [("S1", "A", 0, 100, 5000, 1500), ("S1", "B", 100, 100, 5000, 1500)]
    result = tmp_path / "result.json"
    pointings = write_table(tmp_path / "pointings.csv", header, rows)
    result.write_text(daq("adjust", pointings, "--levelled", "--json").stdout)
    ideal = write_points(tmp_path / "ideal.csv", {"B": (5000, 0, 1500)})
    (entry,) = daq("setout", result, ideal, "--json").json["setout"]
    assert [entry[key] for key in READINGS] == pytest.approx([100, 100, 5000])


def test_the_stated_sigmas_match_the_scatter():
    hall = Hall.random(2, stations=3, targets=7, tilt_rad=0.4)
    settings = SurveySettings(options=Options(sigma_scale="apriori"))
    adjustment, entries = None, []
    for _ in range(150):
        prepared = prepare_survey(hall.rounds(), hall.control(), settings=settings)
        adjustment = adjust(prepared.survey, warm_start=adjustment)
        document = adjustment_document(prepared, adjustment)
        entries += setout_document(document, hall.control(7)[-1:], ["S2"])["setout"]
    for key in READINGS:
        scatter = np.std([entry[key] for entry in entries])
        assert scatter == pytest.approx(entries[0][f"sigma_{key}"], rel=0.18)  # Three sigmas.
