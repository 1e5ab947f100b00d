"""`daq adjust --part-temperature`: lengths are those at 20 C, and angles stay."""

import csv
import json
import math

import pytest

from daq.daemon.config import JobConfig
from simulators import default_scene
from simulators.scene import RAD_PER_GON
from simulators.theodolite import TheodoliteModel

WARM = ("--part-temperature", 30, "--part-expansion", 23)
GROWTH = 1 + 23e-6 * 10
SCENE = default_scene()
SPAN_MM = math.dist(SCENE.targets["P1"], SCENE.targets["P12"])  # As it was measured: warm.


def pointings(path, *, distances=True, height_mm=0.0):
    scene = default_scene()
    scene.noise = 0.0
    lines = ["station,target,hz,zenith,distance,instrument_height"]
    for station in scene.stations:
        model = TheodoliteModel(scene, station)
        for target in scene.targets:
            model.aim(target)
            read = model.read()
            angles = f"{read.hz_rad / RAD_PER_GON},{read.zenith_rad / RAD_PER_GON}"
            lines.append(
                f"{station},{target},{angles},{read.slope_mm if distances else ''},{height_mm}"
            )
    path.write_text("\n".join(lines))
    return path


def adjusted(daq, *arguments):
    outcome = daq("adjust", *arguments, "--json")
    assert outcome.status == 0, outcome.stderr
    return json.loads(outcome.stdout)


def span(result):
    return math.dist(*(result["points"][name]["xyz"] for name in ("P1", "P12")))


def test_the_published_cases(daq, shared_data, tmp_path):
    table = (shared_data / "temperature" / "temperature-cases.csv").read_text()
    cases = [row for row in csv.DictReader(table.splitlines()) if row["reference"] in ("20", "68")]
    assert len(cases) == 3
    for case in cases:
        celsius, ppm = float(case["temperature"]), float(case["expansion_ppm"])
        if case["per_degree"] == "F":
            celsius, ppm = (celsius - 32) / 1.8, ppm * 1.8
        path = tmp_path / "one.csv"
        path.write_text(f"station,target,hz,zenith,distance\nS,A,0,100,{case['measured']}\n")
        result = adjusted(daq, path, "--part-temperature", celsius, "--part-expansion", ppm)
        length = math.hypot(*result["points"]["A"]["xyz"])
        assert length == pytest.approx(float(case["at_reference"]), abs=1e-6)


def test_the_network_shrinks_whole_and_setout_gives_the_warm_readings_back(daq, tmp_path):
    path = pointings(tmp_path / "warm.csv", height_mm=1500)
    plain, cooled = adjusted(daq, path, "--levelled"), adjusted(daq, path, "--levelled", *WARM)
    assert "temperature" not in plain and cooled["warnings"] == []
    assert cooled["temperature"]["reference"] == 20
    for name, point in plain["points"].items():
        expected = [mm / GROWTH for mm in point["xyz"]]
        assert cooled["points"][name]["xyz"] == pytest.approx(expected, abs=1e-5)
    assert "Coordinates are at 20 C, from a part at 30.00 C" in daq("adjust", path, *WARM).stdout

    (tmp_path / "r.json").write_text(json.dumps(cooled))
    (tmp_path / "i.csv").write_text(
        "name,x,y,z\nP1,{},{},{}".format(*cooled["points"]["P1"]["xyz"])
    )
    outcome = daq("setout", tmp_path / "r.json", tmp_path / "i.csv", "--json")
    reading = json.loads(outcome.stdout)["setout"][0]
    taken = [float(text) for text in path.read_text().splitlines()[1].split(",")[2:5]]
    assert [reading[key] for key in ("hz", "zenith", "distance")] == pytest.approx(taken, abs=1e-4)


@pytest.mark.parametrize(
    ("length_mm", "flags", "warned"),
    [
        (SPAN_MM / GROWTH, ("--bar-expansion", 23), False),
        (SPAN_MM / GROWTH, ("--bar-expansion", 23, "--bar-temperature", 30), False),
        (SPAN_MM / GROWTH, (), True),
        (SPAN_MM / (1 + 1e-6 * 5), ("--bar-expansion", 1, "--bar-temperature", 25), False),
    ],
)
def test_a_bar_is_corrected_once(daq, tmp_path, length_mm, flags, warned):
    bar = tmp_path / "bar.csv"
    bar.write_text(f"from,to,length\nP1,P12,{length_mm}\n")
    path = pointings(tmp_path / "angles.csv", distances=False)
    result = adjusted(daq, path, "--distances", bar, *WARM, *flags)
    assert span(result) == pytest.approx(SPAN_MM / GROWTH, abs=1e-5)
    assert any("expand as the part" in text for text in result["warnings"]) == warned


def test_levelling_is_scaled_too(daq, tmp_path):
    path = tmp_path / "heights.csv"
    path.write_text("from,to,dh\nA,B,2000.46\n")
    assert adjusted(daq, path, *WARM)["points"]["B"]["xyz"][2] == pytest.approx(2000, abs=1e-6)


@pytest.mark.parametrize("flags", [WARM[:2], WARM[2:], ("--part-temperature", "nan", *WARM[2:])])
def test_half_of_it_is_refused(daq, tmp_path, flags):
    outcome = daq("adjust", pointings(tmp_path / "warm.csv"), *flags)
    assert outcome.status and "--part-temperature" in outcome.stderr


def test_an_expansion_per_kelvin_is_not_taken_for_ppm(daq, tmp_path):
    outcome = daq("adjust", pointings(tmp_path / "warm.csv"), *WARM[:3], 11.5e-6)
    assert outcome.status == 2 and "not in ppm/K" in outcome.stderr
    with pytest.raises(ValueError, match="not in ppm/K"):
        JobConfig(part_temperature=25.0, part_expansion=11.5e-6)
