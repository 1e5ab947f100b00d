"""`daq adjust` as a user runs it: its options, its document, its report and its exit status."""

import math
from dataclasses import replace

import numpy as np
import pytest

from daq.formats.readers import read_pointing_table
from daq.formats.source import ReadOptions, Source
from daq.jsontext import indented_pieces, to_json
from daq.results.network.document import adjustment_columns, adjustment_document
from daq.results.network.request import Levelling, Request
from daq.results.network.survey import SurveySettings, prepare_survey
from processing.network import Datum, Options, adjust
from tests.results.network.hall import (
    GON,
    SIGMA_RAD,
    Hall,
    write_pointings,
    write_survey,
    write_table,
)


@pytest.fixture
def hall():
    return Hall.random(1, targets=12)


@pytest.fixture
def polar(tmp_path):
    """Two targets at right angles, 10 m from one station."""
    rows = [("S1", "A", 0, 100, 10_000), ("S1", "B:1", 100, 100, 10_000)]
    return write_table(tmp_path / "polar.csv", "station,target,hz,zenith,distance", rows)


def test_the_document_is_in_mm_and_gon(daq, tmp_path, hall):
    result = daq("adjust", *write_survey(tmp_path, hall, hall.rounds()), "--json").json
    assert (list(result["points"]), list(result["stations"])) == ([*hall.targets], [*hall.stations])
    assert result["points"]["P9"]["xyz"] == pytest.approx(hall.targets["P9"], abs=0.2)
    rotation = hall.stations["S2"][1]
    chi_gon = math.atan2(-rotation[0, 1], rotation[0, 0]) / GON
    assert result["stations"]["S2"]["omega_phi_chi"][2] == pytest.approx(chi_gon, abs=0.002)
    squares = sum((entry["residual"] / 0.0005) ** 2 for entry in result["observations"])
    assert squares == pytest.approx(result["dof"] * result["sigma0"] ** 2)
    assert set(result["timing"]) == {"approximate_s", "solve_s", "statistics_s"}


def test_sigma_options_ellipsoids_and_relative_errors(daq, polar):
    options = "--sigma-hz", 0.001, "--sigma-distance", 0.2, "--sigma-ppm", 10
    result = daq("adjust", polar, *options, "--relative", "S1:B:1", "--json").json
    across, up = 2e4 * SIGMA_RAD, 1e4 * SIGMA_RAD
    assert result["points"]["A"]["sigma"] == pytest.approx([across, 0.3, up])
    ellipsoid = result["points"]["A"]["ellipsoid"]
    assert ellipsoid["semi_axes"] == pytest.approx([0.3, across, up])
    assert np.abs(ellipsoid["directions"][0]) == pytest.approx([0, 1, 0], abs=1e-9)
    (relative,) = result["relative"]
    assert (relative["from"], relative["to"]) == ("S1", "B:1")
    assert (relative["sigma_transverse"], relative["sigma_z"]) == pytest.approx((across, up))


def test_units_for_a_file_that_names_none(daq, polar):
    result = daq("adjust", polar, "--angle-unit", "deg", "--length-unit", "cm", "--json").json
    expected = 1e5 * np.array([0, math.sin(math.radians(100)), math.cos(math.radians(100))])
    assert result["points"]["A"]["xyz"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "gained", "s2_may_tilt"),
    [
        (["--levelled"], 8, False),
        (["--levelled-station", "S2"], 2, False),
        (["--levelled", "--unlevelled-station", "S2"], 6, True),
        (["--tilt-sigma", "0.001"], 8, True),
        (["--tilt-sigma", "0.001", "--levelled-station", "S2"], 2, True),
    ],
)
def test_a_levelled_station_adds_two_degrees_of_freedom(
    daq, tmp_path, options, gained, s2_may_tilt
):
    hall = Hall.random(1, targets=8, tilt_rad=0)
    result = daq("adjust", *write_survey(tmp_path, hall, hall.rounds()), *options, "--json").json
    assert result["dof"] == 4 * 8 * 2 - 4 * 6 - 4 * 3 + gained
    assert (math.hypot(*result["stations"]["S2"]["omega_phi_chi"][:2]) > 1e-9) == s2_may_tilt


def test_a_warm_bar_is_longer(daq, tmp_path, hall):
    pointings = write_pointings(tmp_path / "p.csv", hall.rounds(noise=0))
    bars = write_table(tmp_path / "bars.csv", "from,to,length", [("P1", "P2", 2000)])
    warm = "adjust", pointings, "--distances", bars, "--bar-temperature", 30, "--json"
    points = daq(*warm, "--bar-expansion", 11.5).json["points"]
    assert math.dist(points["P1"]["xyz"], points["P2"]["xyz"]) == pytest.approx(2000.23, abs=1e-5)
    assert "not corrected for temperature" in daq(*warm).stderr


def test_datums(daq, tmp_path, hall):
    pointings = write_pointings(tmp_path / "p.csv", hall.rounds(distance=True))
    own = daq("adjust", pointings, "--datum", "station:S3", "--json").json["stations"]["S3"]
    assert own["xyz"] + own["omega_phi_chi"] == pytest.approx([0] * 6, abs=1e-9)

    def variance_of_three(*options):
        points = daq("adjust", pointings, *options, "--json").json["points"]
        return np.square([points[name]["sigma"] for name in ("P1", "P2", "P3")]).sum()

    on_three = variance_of_three(*(f"--datum-point=P{n}" for n in (1, 2, 3)))
    assert on_three < variance_of_three("--datum", "free") < variance_of_three()


def test_blunders_and_waiting_targets_are_reported_with_exit_0(daq, tmp_path, hall):
    hall.targets["LONE"] = np.array([10.0, 20.0, 30.0])
    rows = [row for row in hall.rounds() if row.target != "LONE" or row.station == "S1"]
    rows[20] = replace(rows[20], hz_rad=rows[20].hz_rad + 0.02 * GON)
    arguments = "adjust", *write_survey(tmp_path, hall, rows)
    flagged = daq(*arguments)
    assert flagged.status == 0
    assert "Flagged observations, still in the result" in flagged.stdout
    assert "LONE" in flagged.stdout.partition("Not solved")[2]
    cleaned = daq(*arguments, "--reject", "--json").json
    rejected = {(e["station"], e["target"]) for e in cleaned["observations"] if e["rejected"]}
    assert rejected == {(rows[20].station, rows[20].target)}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--datum", "control"], "add --control FILE"),
        (["--datum", "S1"], "is not control, free or station:NAME"),
        (["--datum", "station:S9"], "S9"),
        (["--levelled-station", "S9"], "no pointing was taken from a station S9"),
        (["--relative", "A"], "as in P1:P2"),
        (["--relative", "A:Z"], "Z"),
        (["--sigma-hz", "0"], "must be above zero"),
        (["--control", "absent.csv"], "absent.csv: cannot be read"),
    ],
)
def test_a_wrong_option_is_refused(daq, polar, options, cause):
    outcome = daq("adjust", polar, *options)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert cause in outcome.stderr


def test_a_network_without_scale_is_refused(daq, tmp_path, hall):
    outcome = daq("adjust", write_pointings(tmp_path / "p.csv", hall.rounds()), "--json")
    assert (outcome.status, outcome.stdout, "scale" in outcome.stderr) == (2, "", True)


def test_observations_carry_their_records(hall):
    rows = [replace(row, record=7 * number) for number, row in enumerate(hall.rounds())]
    prepared = prepare_survey(rows, hall.control())
    observations = adjustment_document(prepared, adjust(prepared.survey))["observations"]
    found = {(entry["station"], entry["target"], entry["record"]) for entry in observations}
    assert found == {(row.station, row.target, row.record) for row in rows}


def test_options_replace_only_what_they_name_of_a_jobs_settings():
    job = SurveySettings(
        levelled_stations=frozenset({"S1", "S2"}),
        sigma_hz_rad=1e-5,
        datum=Datum(kind="free"),
        options=Options(reject=True, sigma_scale="apriori"),
    )
    assert Request().laid_over(job, has_control=False) == job
    settings = {"unlevelled_stations": frozenset({"S2"}), "tilt_sigma_rad": 1e-6}
    asked = Request(datum="station:S2", levelling=Levelling(**settings), reject=False)
    assert asked.laid_over(job, has_control=False) == replace(
        job,
        **settings,
        levelled_stations=frozenset({"S1"}),
        datum=Datum(kind="station", station="S2"),
        options=Options(sigma_scale="apriori"),
    )
    unlevelled = Request(levelling=Levelling(all_stations=False)).laid_over(job, has_control=False)
    assert unlevelled == replace(job, levelled_stations=frozenset())


def test_a_table_is_weighed_alike_as_columns_and_as_rows():
    content = (
        b"station,target,hz,zenith,sd,hd,sigma_hz,sigma_distance,hi,instrument\n"
        b"S1,A,10,99,4000,,0.001,,1500,T1\nS1,B,20,,,3000,,0.2,1500,T2\nS2,A,,301,5000,,,0.3,,\n"
    )
    columns, _ = read_pointing_table(Source("p.csv", content), ReadOptions())
    settings = SurveySettings(sigma_distance_ppm=2.0, sigma_zenith_rad=1e-5)
    quick, plain = (prepare_survey(rows, settings=settings) for rows in (columns, tuple(columns)))
    assert replace(quick.survey, pointings=tuple(quick.survey.pointings)) == plain.survey
    assert quick.warnings == plain.warnings != ()


def test_json_in_pieces_is_the_whole_document(hall, monkeypatch):
    monkeypatch.setattr("daq.jsontext._ROWS_PER_PIECE", 7)
    prepared = prepare_survey(hall.rounds(), hall.control())
    adjustment = adjust(prepared.survey)
    columns = adjustment_columns(prepared, adjustment)
    assert b"".join(indented_pieces(columns)) == to_json(columns, indent=True)
    assert to_json(columns) == to_json(adjustment_document(prepared, adjustment))
