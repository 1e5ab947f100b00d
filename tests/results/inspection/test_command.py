import numpy as np

from tests.results.inspection.parts import CONFIG, probe_part, sample_plan, write_points

PLAN = CONFIG / "inspection-plan.toml"


def test_a_good_part_exits_with_0_and_a_bad_one_with_1(daq, tmp_path):
    good = write_points(tmp_path / "good.csv", probe_part(sample_plan(), np.random.default_rng(1)))
    report = daq("inspect", PLAN, good, "--strict")
    assert (report.status, report.stderr) == (0, "")
    assert "Verdict: PASS" in report.stdout
    assert "the machine's MPE" in report.stdout
    shifted = probe_part(sample_plan(), shifts={"bore": np.array([0, 0, 0.1])})
    outcome = daq("inspect", PLAN, write_points(tmp_path / "bad.csv", shifted), "--json")
    assert (outcome.status, outcome.json["verdict"]) == (1, "fail")


def test_missing_features_wait_and_unknown_ones_are_reported(daq, tmp_path):
    points = probe_part(sample_plan())
    points["Top"] = points.pop("top")
    path = write_points(tmp_path / "points.csv", points)
    report = daq("inspect", PLAN, path)
    assert report.status == 0
    assert "waiting for 9 more" in report.stdout
    assert "ignored the points of 'Top'" in report.stderr
    assert daq("inspect", PLAN, path, "--strict").status == 1


def test_points_of_no_planned_feature_are_refused(daq, tmp_path):
    path = tmp_path / "points.csv"
    for text, cause in [
        ("x,y,z\n1,2,3", "column 'feature'"),
        ("feature,x,y,z\nQ,1,2,3", "no point"),
    ]:
        path.write_text(text)
        outcome = daq("inspect", PLAN, path)
        assert outcome.status == 2
        assert cause in outcome.stderr
