"""`daq compare` on simulated epochs, against the movements that were put in."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from daq.journal.journal import Journal

GON = 200 / np.pi
RADIUS_MM = 6.378e9
TARGETS = np.random.default_rng(0).uniform([-9e3, -9e3, -1e3], [9e3, 9e3, 3e3], (14, 3))
STATIONS = np.array([[0, 0, 0], [4e3, 1e3, 100], [-3e3, 3e3, -200], [1e3, -4e3, 50.0]])
SIGMAS = ["--sigma-distance", 0.02]


def write_epoch(path, seed, targets=TARGETS, stations=STATIONS, *, tilt=0.0, plumb=False, scale=1):
    """The first station stands at the origin with the site's axes, if the seed is 1."""
    random = np.random.default_rng(seed)
    lines = ["station,target,hz,zenith,distance"]
    for number, station in enumerate(stations):
        angles = random.uniform(-1, 1, 3) * [tilt, tilt, np.pi] * (number > 0 or seed != 1)
        if plumb:
            angles[:2] = -station[1] / RADIUS_MM, station[0] / RADIUS_MM
        x, y, z = Rotation.from_euler("XYZ", angles).inv().apply(targets - station).T
        flat = np.hypot(x, y)
        read = np.c_[np.arctan2(x, y) * GON % 400, np.arctan2(flat, z) * GON, np.hypot(flat, z)]
        read += random.normal(size=read.shape) * [0.0005, 0.0005, 0.02]
        for n, (hz, zenith, distance) in enumerate(read):
            lines.append(f"S{seed}.{number},P{n},{hz},{zenith},{distance * scale or ''}")
    path.write_text("\n".join(lines) + "\n")
    return path


def shifted(**moves):
    targets = TARGETS.copy()
    for name, move in moves.items():
        targets[int(name[1:])] += move
    return targets


def assert_finds(result, **moves):
    assert sorted(result["moved"]) == sorted(moves)
    for name, point in result["points"].items():
        miss = np.subtract(point["displacement"], moves.get(name, 0.0))
        assert (np.abs(miss) < 4 * np.array(point["sigma"])).all(), name


@pytest.fixture
def first(tmp_path):
    return write_epoch(tmp_path / "1.csv", 1)


@pytest.fixture
def second(tmp_path):
    return tmp_path / "2.csv"


def test_nothing_moved_and_nothing_is_warned_of(daq, first, second):
    run = daq("compare", first, write_epoch(second, 2, tilt=0.02), *SIGMAS, "--json")
    assert (run.stderr, run.json["congruent"], run.json["defect"]) == ("", True, 6)
    assert daq("compare", first, first, *SIGMAS, "--json").json["congruent"]


@pytest.mark.parametrize(("options", "tilt", "defect"), [([], 0.3, 6), (["--levelled"], 0, 4)])
@pytest.mark.parametrize("far_mm", [1.0, 2000.0])
def test_movements_come_out_in_the_first_epochs_axes(
    daq, first, second, options, tilt, defect, far_mm
):
    moves = {"P3": [far_mm, -0.5, 0.0], "P8": [0.0, 0.3, -0.8]}
    write_epoch(second, 2, shifted(**moves), STATIONS[::-1] + 500, tilt=tilt)
    result = daq("compare", first, second, *SIGMAS, *options, "--json").json
    assert result["defect"] == defect
    assert_finds(result, **moves)


def test_control_gives_the_axes_but_holds_nothing(daq, first, second, tmp_path):
    rows = [f"P{n},{-y},{x},{z}\n" for n, (x, y, z) in enumerate(TARGETS[:6])]
    (tmp_path / "control.csv").write_text("name,x,y,z\n" + "".join(rows))
    write_epoch(second, 2, shifted(P3=[3, 0, 0]))
    run = daq("compare", first, second, *SIGMAS, "--control", tmp_path / "control.csv", "--json")
    assert run.stderr == ""
    assert_finds(run.json, P3=[0, 3, 0])


def test_an_epoch_without_distances_leaves_the_scale_free(daq, first, second, tmp_path):
    rows = [f"P{n},{x},{y},{z}\n" for n, (x, y, z) in enumerate(TARGETS[:6])]
    (tmp_path / "control.csv").write_text("name,x,y,z\n" + "".join(rows))
    write_epoch(second, 2, shifted(P3=[30, 0, 0]), scale=0)
    run = daq("compare", first, second, *SIGMAS, "--control", tmp_path / "control.csv", "--json")
    assert run.json["defect"] == 7
    assert_finds(run.json, P3=[30, 0, 0])


@pytest.mark.parametrize("coordinates", ["cartesian", "grid"])
def test_on_a_sphere_the_epochs_may_begin_at_different_stations(daq, tmp_path, coordinates):
    stretch = [20, 1, 1]
    targets, stations = TARGETS * stretch, STATIONS * stretch
    one = write_epoch(tmp_path / "1.csv", 1, targets, stations, plumb=True)
    two = write_epoch(tmp_path / "2.csv", 2, targets, np.roll(stations, -1, axis=0), plumb=True)
    sphere = ["--levelled", "--earth", "sphere", "--coordinates", coordinates]
    assert_finds(daq("compare", one, two, *SIGMAS, *sphere, "--json").json)


def test_a_blunder_is_named_or_cleared(daq, first, second):
    lines = write_epoch(second, 2).read_text().splitlines()
    *start, distance = lines[6].split(",")
    lines[6] = ",".join([*start, str(float(distance) + 1.5)])
    second.write_text("\n".join(lines))
    kept = daq("compare", first, second, *SIGMAS, "--json").json
    assert kept["points"]["P5"]["doubts"] == ["blunder"]
    assert re.match("epoch 2: .*distance from S2.0 to P5", kept["doubts"][0])
    cleared = daq("compare", first, second, *SIGMAS, "--reject", "--json")
    assert (cleared.json["congruent"], cleared.json["doubts"]) == (True, [])
    assert "epoch 2: rejected as blunders: distance from S2.0 to P5" in cleared.stderr


def test_points_of_one_epoch_alone_are_named(daq, first, second):
    second.write_text(write_epoch(second, 2).read_text().replace(",P4,", ",Q4,"))
    report = daq("compare", first, second, *SIGMAS).stdout
    assert "Only in epoch 1: P4.\nOnly in epoch 2: Q4." in report


def test_each_epoch_has_its_own_temperature_and_stations(daq, first, second):
    write_epoch(second, 2, TARGETS * (1 + 10 * 23e-6))
    warm = ["--part-temperature", 20, "--second-part-temperature", 30, "--part-expansion", 23]
    level = ["--levelled-station", "S1.0", "--levelled-station", "S2.1"]
    result = daq("compare", first, second, *SIGMAS, *warm, *level, "--json").json
    assert (result["congruent"], result["defect"]) == (True, 4)


def test_staff_readings_are_compared_with_a_levelled_network(daq, first, second):
    heights = shifted(P2=[0, 0, -1])[:, 2]
    noise = iter(np.random.default_rng(3).normal(0, 0.03, 28))
    rows = [
        f"{s},P{n},{3e3 + s - z + next(noise)}\n" for s in (1, 2) for n, z in enumerate(heights)
    ]
    second.write_text("setup,target,reading\n" + "".join(rows))
    result = daq("compare", first, second, *SIGMAS, "--levelled", "--json").json
    assert (result["moved"], result["epochs"][1]["only_here"]) == (["P2"], [])
    assert result["points"]["P2"]["displacement"] == [None, None, pytest.approx(-1, abs=0.2)]
    assert "add --levelled" in daq("compare", first, second, *SIGMAS).stderr
    twice = daq("compare", first, first, *SIGMAS, "--levelling", second)
    assert "the very same levelling" in twice.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--reference", "P1", "--reference", "P2"], "name more"),
        (["--levelled-station", "S9"], "neither epoch has a station S9"),
        (["--second-levelling", "absent.csv"], "absent.csv"),
        (["--tolerance", "nan"], "above zero"),
    ],
)
def test_refusals_name_their_cause(daq, first, second, options, cause):
    run = daq("compare", first, write_epoch(second, 2), *options)
    assert run.status == 2
    assert cause in run.stderr


def test_the_manuals_example_is_real(daq, tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs" / "epochs.md").read_text()
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(r"\$ cat (\S+)\n([^$]*)", page):
        Path(name).write_text(text)
    command, report = re.search(r"\$ daq (compare .*)\n([^`]*)", page).groups()
    run = daq(*shlex.split(command))
    assert (run.status, run.stdout, run.stderr) == (1, report, "")


async def test_a_job_is_an_epoch_and_brings_its_instruments_doubts(daq, first, second, tmp_path):
    write_epoch(second, 2, shifted(P3=[0, 1, 0]))
    async with Journal(tmp_path / "job", "cart") as journal:
        for row in csv.DictReader(second.read_text().splitlines()):
            read = {key: float(row[key]) for key in ("hz", "zenith", "distance")}
            warnings = ["weak signal"] if (row["station"], row["target"]) == ("S2.1", "P3") else []
            pointing = {"kind": "pointing", "instrument": "T1", "warnings": warnings}
            await journal.append(row | read | pointing)
    result = daq("compare", first, tmp_path / "job", *SIGMAS, "--json").json
    assert_finds(result, P3=[0, 1, 0])
    assert result["points"]["P3"]["doubts"] == ["warning"]
    assert re.match("epoch 2: S2.1 .* weak signal", result["doubts"][0])
