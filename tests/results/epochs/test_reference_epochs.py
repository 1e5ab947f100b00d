"""`daq compare` on real pairs of epochs. The expected values are in their SOURCES.md."""

import csv

import pytest

ESRF = ["--levelled", "--sigma-hz", 0.00015, "--sigma-zenith", 0.0003, "--sigma-distance", 0.015]
BAD_ZENITH = "SR.A-GDQ2C.C27-G2-SE"


@pytest.fixture
def levelling(shared_data, tmp_path):
    _, *rows = csv.reader(
        (shared_data / "epochs/levelling-two-epochs.csv").read_text().splitlines()
    )
    paths = [tmp_path / "1.csv", tmp_path / "2.csv"]
    for column, path in enumerate(paths, start=2):
        lines = [f"{row[0]},{row[1]},{row[column]},{row[4]}\n" for row in rows]
        path.write_text("from,to,dh [mm],length [m]\n" + "".join(lines))
    return [*paths, "--sigma-level", 1.5]


@pytest.fixture
def esrf(shared_data, tmp_path):
    header, *rows = (shared_data / "trackers/esrf-pointings.csv").read_text().splitlines()
    paths = [tmp_path / "STAT1_", tmp_path / "STAT2_"]
    for path in paths:
        path.write_text("\n".join([header, *(row for row in rows if row.startswith(path.name))]))
    return [*paths, *ESRF]


def column(steps, key):
    return [step[key] for step in steps]


def test_two_of_six_benchmarks_moved(daq, levelling):
    run = daq("compare", *levelling, "--json")
    result, steps = run.json, run.json["steps"]
    assert (run.status, run.stderr, result["congruent"]) == (0, "", False)
    assert (result["stable"], result["moved"]) == (["A2", "A3", "O1", "O2"], ["O4", "O3"])
    assert result["sigma0"] ** 2 == pytest.approx(1.353958, abs=1e-6)
    assert (column(steps, "h"), column(steps, "removed")) == ([5, 4, 3], ["O4", "O3", None])
    assert column(steps, "t") == pytest.approx([26.6272, 12.4320, 1.4587], abs=1e-4)
    assert column(steps, "limit") == pytest.approx([3.6875, 3.8379, 4.0662], abs=1e-4)
    expected = {"A2": 0.171, "A3": -0.056, "O1": -0.294, "O2": 0.179, "O3": 1.400, "O4": 1.885}
    for name, point in result["points"].items():
        assert point["displacement"] == [None, None, pytest.approx(expected[name], abs=1e-3)]
        assert point["significant"] == (name in ("O3", "O4"))


def test_the_tolerance_alone_sets_the_exit_status(daq, levelling):
    assert daq("compare", *levelling, "--tolerance", 1.9).status == 0
    run = daq("compare", *levelling, "--tolerance", 1.5, "--json")
    assert (run.status, run.json["beyond_tolerance"]) == (1, ["O4"])
    assert "too weak for a tolerance" in daq("compare", *levelling, "--tolerance", 0.3).stderr


def test_named_references_are_tested_and_carry_the_datum(daq, levelling):
    def named(*names):
        return daq("compare", *levelling, "--json", *(f"--reference={name}" for name in names))

    sound = named("A2", "A3", "O1", "O2")
    assert (sound.stderr, sound.json["moved"]) == ("", ["O3", "O4"])
    assert column(sound.json["steps"], "t") == pytest.approx([1.4587], abs=1e-4)
    spoilt = named("A2", "A3", "O1", "O2", "O4")
    assert "the reference O4 moved" in spoilt.stderr
    assert spoilt.json["points"]["O4"]["size"] == pytest.approx(1.885, abs=1e-3)
    alone = named("A2")
    assert "nothing checks" in alone.stderr
    assert alone.json["points"]["O4"]["size"] == pytest.approx(1.885 - 0.171, abs=2e-3)
    assert alone.json["points"]["A2"]["t"] == 0
    torn = named("O1", "O4")
    assert "no stable points" in torn.stderr
    assert torn.json["stable"] == []
    assert named("A9").status == 2


def test_the_metro_is_compared_with_its_fixed_points_set_free(daq, shared_data):
    files = [shared_data / "gama" / f"metro-{kind}.gkf" for kind in ("free", "fixed")]
    result = daq("compare", *files, "--json").json
    first, *_, last = steps = result["steps"]
    assert (len(result["points"]), result["moved"]) == (18, ["31", "33", "34"])
    assert column(result["epochs"], "sigma0") == pytest.approx([1.013264, 1.027630], abs=1e-5)
    assert column(steps, "removed_t")[:3] == pytest.approx([8.123, 4.604, 5.826], abs=1e-3)
    assert (first["h"], first["t"], first["limit"]) == pytest.approx((50, 2.2109, 1.4811), abs=1e-4)
    assert (last["t"], last["limit"]) == pytest.approx((1.3387, 1.5143), abs=1e-4)


def test_the_esrf_rounds_differ_all_over_and_only_the_blunder_stands_out(daq, esrf):
    run = daq("compare", *esrf, "--tolerance", 0.5, "--json")
    result, step = run.json, run.json["steps"][0]
    assert (step["h"], step["t"], step["limit"]) == pytest.approx((1103, 2.1775, 1.0770), abs=1e-4)
    assert step["removed_t"] == pytest.approx(26.053, abs=1e-3)
    assert (len(result["steps"]), result["misfit"]["removed"]) == (200, 199)
    assert (run.status, result["congruent"], result["moved"]) == (0, False, [BAD_ZENITH])
    assert "blunder" in result["points"][BAD_ZENITH]["doubts"]
    assert BAD_ZENITH in result["doubts"][0]
    assert "differ by more than chance" in run.stderr
    largest = max(abs(d) for point in result["points"].values() for d in point["displacement"])
    assert largest == pytest.approx(0.24, abs=0.005)


def test_the_esrf_report_fits_a_page(daq, esrf):
    run = daq("compare", *esrf, "--reject")
    assert "rejected as blunders: zenith" in run.stderr
    assert "none of the 369 points can be singled out" in run.stdout
    assert len(run.stdout.splitlines()) < 45


@pytest.mark.parametrize("every", [0, 10])
def test_real_movements_stand_out_from_the_esrf_misfit(daq, esrf, every):
    """An adapter that was not there lowers a point. Each tenth other point may be a reference."""
    header, *rows = esrf[1].read_text().splitlines()
    names = list(dict.fromkeys(row.split(",")[1] for row in rows))
    sunk = [*names[101:107], names[255]]
    rows = [f"{row},{0.8 * (row.split(',')[1] in sunk)}" for row in rows]
    esrf[1].write_text("\n".join([f"{header},target_height", *rows]))
    references = [f"--reference={name}" for name in names[::every]] if every else []
    result = daq("compare", *esrf, *references, "--reject", "--tolerance", 0.5, "--json").json
    assert sorted(result["beyond_tolerance"]) == sorted(sunk)
    assert sorted(result["moved"]) == sorted(sunk)
