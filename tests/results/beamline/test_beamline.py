"""`daq beamline` on tables, saved adjustments and jobs whose truth is known."""

import json
import math
import re
from contextlib import closing

import numpy as np
import pytest

from daq.formats.source import DEFAULT_OPTIONS, Source
from daq.journal.store import JournalStore
from daq.results.alignment.marks import Marks
from daq.results.beamline.line import load_line
from daq.results.beamline.located import Located, relative_offsets
from daq.results.beamline.measured import Measured
from simulators.geometry import Pose
from simulators.scene import Scene, Station
from tests.results.beamline.lines import (
    SAMPLES,
    by_name,
    displaced,
    magnet_types,
    points_file,
    write,
)
from tests.results.notebook import Notebook

SURVEY, TYPES = SAMPLES / "survey.tfs", SAMPLES / "types.toml"
CONTROL = {"M1": (0, 3000, 0), "M2": (9000, -4000, 2500), "M3": (17000, 2500, 200)}


@pytest.fixture
def ideal(daq):
    return daq("lattice", SURVEY, "--types", TYPES, "--json").json["components"]


@pytest.fixture
def beamline(daq):
    return lambda measured, *flags: daq("beamline", SURVEY, measured, "--types", TYPES, *flags)


def test_offsets_verdicts_and_moves_in_order_of_s(beamline, ideal, tmp_path):
    points = displaced(ideal, {"Q6": [0.3, -0.4, 0.2]})
    del points["Q2.A"], points["Q2.B"]
    done = beamline(points_file(tmp_path, points), "--json")
    assert (done.status, done.stderr) == (1, "")
    found = by_name(done.json)
    verdicts = ["pass", "waiting", "pass", "pass", "pass", "fail", "pass", "pass", "pass"]
    assert [each["verdict"] for each in found.values()] == verdicts
    offsets = [each["value"] for each in found["Q6"]["offsets"].values()]
    assert offsets == pytest.approx([0.3, -0.4, 0.2, 0, 0, 0], abs=1e-6)
    assert [each["move"] for each in found["Q6"]["adjusters"]] == pytest.approx([-0.2, 0.4], 1e-5)
    assert found["Q1"]["relative"] is None
    assert found["Q3"]["relative"]["neighbours"] == ["Q1", "Q4"]
    assert found["Q6"]["relative"]["across"]["value"] == pytest.approx(-0.4, abs=1e-6)
    assert found["Q7"]["relative"]["across"]["value"] == pytest.approx(0.2, abs=1e-6)


def test_an_error_that_neighbours_share_cancels_in_the_relative_sigma(ideal):
    points = displaced(ideal, {})

    class OnALooseDatum(Measured):
        correlations, names = "full", points

        def marks(self, names):
            shared = np.kron(np.ones((len(names), len(names))), np.eye(3))
            covariance = 0.02**2 * np.eye(3 * len(names)) + 0.5**2 * shared
            return Marks(tuple(names), np.array([points[name] for name in names]), covariance)

        def doubts(self, names):
            return []

    line = load_line(Source.from_path(SURVEY), Source.from_path(TYPES), None, DEFAULT_OPTIONS)
    located = [Located.of(part, OnALooseDatum()) for part in line.components]
    relative = dict(relative_offsets(located, OnALooseDatum(), None))
    height_of_one = math.hypot(0.02, 0.005) / 2  # The mean of four fiducials.
    assert located[1].result["offsets"]["up"]["sigma"] == pytest.approx(0.5, 0.001)
    assert relative["Q2"]["up"]["sigma"] == pytest.approx(math.sqrt(1.5) * height_of_one, 1e-4)


def test_a_ring_has_no_ends_and_a_shift_of_it_all_is_not_relative(daq, shared_data, tmp_path):
    files = shared_data / "lattice" / "elena-survey.tfs", "--types", magnet_types(tmp_path)
    ideal = displaced(daq("lattice", *files, "--json").json["components"], {})
    measured = points_file(
        tmp_path, {name: xyz + np.array([1, 2, 3]) for name, xyz in ideal.items()}
    )
    result = daq("beamline", *files, measured, "--half-width", 8000, "--json").json
    assert result["smoothing"]["circumference"] == pytest.approx(30_400, abs=50)
    for each in result["components"]:
        assert each["relative"]["across"]["value"] == pytest.approx(0, abs=1e-6)
        assert each["curve"][1] == pytest.approx(3, abs=1e-6)


def test_aligning_to_a_curve_moves_one_magnet_and_a_saved_curve_stays(beamline, ideal, tmp_path):
    bow = {name: np.array([0, (each["s"] / 8000) ** 2, 1.0]) for name, each in ideal.items()}
    found = displaced(ideal, bow | {"Q5": bow["Q5"] + [0, 0.5, 0]})
    flags = "--half-width", 20_000, "--align-to", "curve", "--json"
    first = beamline(points_file(tmp_path, found), *flags)
    out = {name: each for name, each in by_name(first.json).items() if each["verdict"] != "pass"}
    assert (list(out), first.stderr) == (["Q5"], "")
    assert out["Q5"]["adjusters"][1]["move"] == pytest.approx(-0.5, abs=1e-6)
    sunk = displaced(ideal, {name: error - [0, 0, 0.3] for name, error in bow.items()})
    saved = write(tmp_path / "curve.json", first.stdout)
    later = beamline(points_file(tmp_path, sunk), "--curve", saved, "--json").json["components"]
    assert [each["offsets"]["up"]["value"] for each in later] == pytest.approx([-0.3] * 9, 1e-5)


def test_a_curve_that_only_repeats_the_offsets_passes_nothing(beamline, ideal, tmp_path):
    measured = points_file(tmp_path, displaced(ideal, {"Q5": [0, 0, 5]}))
    done = beamline(measured, "--half-width", 100, "--align-to", "curve", "--json")
    assert {each["verdict"] for each in done.json["components"]} == {"undecided"}


def test_a_knocked_fiducial_puts_the_neighbours_in_doubt_and_not_the_curve(
    beamline, ideal, tmp_path
):
    points = displaced(ideal, {})
    points["Q4.B"] += [0.4, 0.4, 0.4]
    result = beamline(points_file(tmp_path, points), "--half-width", 20_000, "--json").json
    found = by_name(result)
    assert not found["Q4"]["trusted"]
    assert found["Q5"]["relative"]["up"]["doubts"] == ["Q4 is in doubt"]
    assert result["smoothing"]["columns"]["up"]["rms"] == pytest.approx(0, abs=1e-6)


def job(folder, ideal, *, control=True, blunder=False):
    targets = {name: tuple(xyz) for name, xyz in displaced(ideal, {"Q5": [0, 0, 1.0]}).items()}
    places = (3000, -2500, 1800), (8000, 2500, 1700), (13000, -3500, 1900)
    stations = {f"S{i}": Station(Pose(at), sigma_distance_mm=0.02) for i, at in enumerate(places)}
    book = Notebook(Scene(stations=stations, targets=targets | CONTROL))
    book.add({"kind": "settings", "settings": {"sigma_distance": 0.02}})
    if control:
        book.known("control", CONTROL)
    book.survey(distance=True)
    if blunder:
        book.scene.targets["Q2.A"] = tuple(np.add(targets["Q2.A"], [0, 0, 0.5]))
        book.point("S0", "Q2.A", distance=True)
    with closing(JournalStore(folder / "job", "cart")) as store:
        store.append(book.contents)
    return folder / "job"


def saved_adjustment(daq, folder):
    return write(folder.with_suffix(".json"), daq("adjust", folder, "--json").stdout)


def test_a_job_and_its_saved_adjustment_find_the_truth(daq, beamline, ideal, tmp_path):
    folder = job(tmp_path, ideal)
    for measured, kind in ((folder, "full"), (saved_adjustment(daq, folder), "within points")):
        done = beamline(measured, "--json")
        assert (done.stderr, done.json["correlations"]) == ("", kind)
        found = by_name(done.json)
        assert [name for name, each in found.items() if each["verdict"] == "fail"] == ["Q5"]
        for up in (found["Q5"]["offsets"]["up"], found["Q5"]["relative"]["up"]):
            assert abs(up["value"] - 1.0) < 3 * up["sigma"] < 0.1


@pytest.mark.parametrize(
    ("fault", "cause"),
    [({"control": False}, "does not fix the frame"), ({"blunder": True}, "suspect")],
)
def test_the_doubts_of_a_survey_reach_the_verdict(daq, beamline, ideal, tmp_path, fault, cause):
    folder = job(tmp_path, ideal, **fault)
    for measured in (folder, saved_adjustment(daq, folder)):
        done = beamline(measured, "--json")
        second = by_name(done.json)["Q2"]
        assert (second["verdict"], second["trusted"]) == ("undecided", False)
        assert cause in done.stderr


def test_a_gross_blunder_at_a_monument_spares_no_component(beamline, ideal, tmp_path):
    points = {n: {"xyz": list(xyz), "sigma": [0.01] * 3} for n, xyz in displaced(ideal, {}).items()}
    saved = {"points": points, "sigma0": 9.0, "observations": [{"target": "M1", "flagged": True}]}
    result = beamline(write(tmp_path / "r.json", json.dumps(saved)), "--json").json
    assert {each["verdict"] for each in result["components"]} == {"undecided"}


def test_heights_are_not_taken_for_cartesian_z(beamline, ideal, tmp_path):
    points = {
        name: {"xyz": [x, y, z + 5], "sigma": [0.01] * 3, "cartesian": [x, y, z]}
        for name, (x, y, z) in displaced(ideal, {}).items()
    }
    saved = write(tmp_path / "r.json", json.dumps({"points": points, "earth": {"z": "height"}}))
    assert beamline(saved, "--json").json["verdict"] == "pass"


def test_an_input_is_never_written_over(beamline, ideal, tmp_path):
    measured = points_file(tmp_path, displaced(ideal, {}))
    assert beamline(measured, "--ealign", measured).status == 2
    assert measured.read_text().startswith("name,")


def test_the_manuals_example_is_real(daq, monkeypatch):
    monkeypatch.chdir(SAMPLES)
    page = (SAMPLES.parents[1] / "docs" / "beam-lines.md").read_text(encoding="utf-8")
    examples = re.findall(r"```\n\$ daq (.*?)\n(.*?)```", page, re.S)
    assert len(examples) == 2
    for command, output in examples:
        assert daq(*command.split()).stdout.strip() == output.strip()
