"""Predicted precision against closed forms, Monte Carlo, and really adding the pointings."""

import math

import numpy as np
import pytest

from daq.results.network.plan import next_pointings
from daq.results.network.survey import SurveySettings, prepare_survey
from processing.network import Options, adjust
from tests.results.network.hall import SIGMA_RAD, Hall, write_points, write_survey, write_table

APRIORI = SurveySettings(options=Options(sigma_scale="apriori"))


def layout_files(folder, hall):
    stations = {name: place for name, (place, _) in hall.stations.items()}
    return write_points(folder / "s.csv", stations), write_points(folder / "t.csv", hall.targets)


def weak_survey(hall):
    """P9 is seen only by two neighbouring stations, and P10 by three."""
    unseen = {"P9": ("S3", "S4", "S5", "S6"), "P10": ("S4", "S5", "S6")}
    return [row for row in hall.rounds() if row.station not in unseen.get(row.target, ())]


def test_a_polar_point_has_the_sigmas_of_its_readings(daq, tmp_path):
    stations = write_points(tmp_path / "s.csv", {"S1": (0, 0, 0)})
    targets = write_points(
        tmp_path / "t.csv", {"A": (0, 8000, 0), "B": (900, 0, 0), "FAR": (2e4, 0, 0)}
    )
    options = "--with-distance", "--sigma-distance", 0.1, "--sigma-ppm", 50, "--range", 10_000
    outcome = daq("plan", stations, targets, *options, "--json")
    across = 8000 * SIGMA_RAD
    assert outcome.json["points"]["A"]["sigma"] == pytest.approx([across, 0.1 + 0.4, across])
    assert "no station sees FAR" in outcome.stderr


def test_a_layout_scatters_as_predicted(daq, tmp_path):
    hall = Hall.random(1, stations=3, targets=9, tilt_rad=0)
    _, *control = write_survey(tmp_path, hall, [])
    plan = daq("plan", *layout_files(tmp_path, hall), *control, "--json").json
    free = list(hall.targets)[4:]
    adjustment, errors = None, []
    for _ in range(200):
        adjustment = adjust(
            prepare_survey(hall.rounds(), hall.control()).survey, warm_start=adjustment
        )
        errors.append([adjustment.xyz_mm[adjustment.index[n]] - hall.targets[n] for n in free])
    ratios = np.sqrt(np.mean(np.square(errors), axis=0)) / [
        plan["points"][n]["sigma"] for n in free
    ]
    assert plan["dof"] == adjustment.dof
    assert ratios == pytest.approx(np.ones((5, 3)), abs=3.5 / math.sqrt(2 * 200))
    assert ratios.mean() == pytest.approx(1, abs=0.05)


def test_listed_sights_replace_the_full_view(daq, tmp_path):
    hall = Hall.random(1, stations=3, targets=8)
    sights = [(s, t) for s in hall.stations for t in hall.targets if t != "P8" or s == "S1"]
    file = write_table(tmp_path / "sights.csv", "station,target", sights)
    _, *control = write_survey(tmp_path, hall, [])
    plan = daq("plan", *layout_files(tmp_path, hall), "--sights", file, *control, "--json").json
    assert (plan["pointings"], [item["name"] for item in plan["unsolved"]]) == (22, ["P8"])
    write_table(file, "station,target", [("S1", "P99")])
    refused = daq("plan", *layout_files(tmp_path, hall), "--sights", file)
    assert (refused.status, "line 2: P99 is not among the targets" in refused.stderr) == (2, True)


def test_a_layout_without_scale_is_refused(daq, tmp_path):
    outcome = daq("plan", *layout_files(tmp_path, Hall.random(1)))
    assert (outcome.status, "scale" in outcome.stderr) == (2, True)


def test_each_suggestion_gains_what_it_promises_and_the_first_is_the_best():
    hall = Hall.random(2, stations=6, targets=10)
    rows = weak_survey(hall)

    def sigma_mm(pointings, target):
        result = adjust(prepare_survey(pointings, hall.control(), settings=APRIORI).survey)
        return np.linalg.norm(result.sigma_mm[result.index[target]])

    prepared = prepare_survey(rows, hall.control(), settings=APRIORI)
    suggestions = next_pointings(prepared, adjust(prepared.survey), 3)
    trials = {name: sigma_mm([*rows, hall.point(name, "P9")], "P9") for name in hall.stations}
    assert (suggestions[0]["station"], suggestions[0]["target"]) == (
        min(trials, key=trials.get),
        "P9",
    )
    assert len({(entry["station"], entry["target"]) for entry in suggestions}) == 3
    for entry in suggestions:
        assert entry["sigma_before"] == pytest.approx(sigma_mm(rows, entry["target"]), rel=1e-3)
        rows = [*rows, hall.point(entry["station"], entry["target"])]
        assert entry["sigma_after"] == pytest.approx(sigma_mm(rows, entry["target"]), rel=1e-3)


def test_only_instruments_that_still_stand_are_asked():
    hall = Hall.random(2, stations=6, targets=10)
    prepared = prepare_survey(weak_survey(hall), hall.control())
    suggestions = next_pointings(prepared, adjust(prepared.survey), stations=["S6", "S9"])
    assert {entry["station"] for entry in suggestions} == {"S6"}


def test_the_report_on_a_measured_survey(daq, tmp_path):
    hall = Hall.random(2, stations=6, targets=10)
    report = daq("plan", *write_survey(tmp_path, hall, weak_survey(hall))).stdout
    assert "Most useful further pointings" in report
    assert "Least certain point: P9" in report
