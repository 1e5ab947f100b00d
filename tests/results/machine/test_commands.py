import pytest

from daq.errors import DaqError
from daq.job.definitions.mpe import parse_mpe
from tests.processing.machine.published import PAPERS

PLATES = [PAPERS / f"plate-synthetic-{position}.csv" for position in (1, 2)]
RADIUS = ("budget", "radius", PAPERS / "radius-1.csv", "--mpe", "2+4L/1000", "--lambda", 3)


def test_plate_gives_the_reports_figures(daq):
    result = daq("plate", *PLATES, "--json").json
    found = [result[key] for key in ("alpha", "beta", "gamma", "sigma")] + result["offset"]
    expected = [4.808e-6, -131.241e-6, 13.694e-6, 0.534e-6, -14.041e-6, 9.452e-6]
    assert found == pytest.approx(expected, abs=1e-7)
    assert result["points"]["B2"] == pytest.approx([12.526557, 0], abs=1e-6)
    result = daq("plate", *PLATES, "--trust", "y", "--no-offsets", "--json").json
    assert (result["gamma"], *result["offset"]) == pytest.approx((12.994e-6, 0, 0), abs=1e-8)
    assert "out of square" in daq("plate", *PLATES).stdout


def rewritten(tmp_path, position, old, new):
    path = tmp_path / f"{position}.csv"
    path.write_text(PLATES[position].read_text().replace(old, new))
    return path


def test_plate_keeps_the_files_unit(daq, tmp_path):
    inches = [rewritten(tmp_path, position, "x,y", "x [in],y [in]") for position in (0, 1)]
    result = daq("plate", *inches, "--json").json
    assert result["unit"] == "inch"
    assert result["points"]["B2"][0] == pytest.approx(12.526557, abs=1e-6)
    assert "use one unit" in daq("plate", inches[0], PLATES[1]).stderr


def test_plate_reports_unmatched_balls_and_refuses_repeated_ones(daq, tmp_path):
    outcome = daq("plate", PLATES[0], rewritten(tmp_path, 1, "B9", "C9"))
    assert (outcome.status, "B9, C9" in outcome.stderr) == (0, True)
    outcome = daq("plate", PLATES[0], rewritten(tmp_path, 1, "B9", "B8"))
    assert (outcome.status, "2 have 'B8'" in outcome.stderr) == (2, True)


def test_the_radius_budget_is_in_mm_by_vertex(daq):
    result = daq(*RADIUS, "--json").json
    assert (result["radius"], result["u"]) == pytest.approx((50, 0.0004))
    models = {name: model["u"] for name, model in result["models"].items()}
    assert models == pytest.approx({"A": 0.0005185, "B": 0.0004, "C": 0.0004}, abs=1e-7)
    assert len(result["models"]["A"]["rows"]) == 6
    assert "u = 0.4000 um" in daq(*RADIUS).stdout


@pytest.mark.parametrize("text", ["50.000\n50.004\n50.008\n", "value [um]\n50000\n50004\n50008\n"])
def test_the_workpiece_budget(daq, tmp_path, text):
    (path := tmp_path / "readings.csv").write_text(text)
    command = (
        "budget",
        "workpiece",
        path,
        "--calibrated",
        50.002,
        "--u-cal",
        0.001,
        "--u-w",
        0.002,
    )
    assert daq(*command, "--json").json["U"] == pytest.approx(0.01)
    report = daq(*command)
    assert "0.010000" in report.stdout
    assert "take 20" in report.stderr


@pytest.mark.parametrize(
    "formula",
    [
        "2+4L/1000",
        "2 + L/250",
        "4*L/1000+2",
        "2,0+0.004 l",
        "±(2+L*4/1000) µm",
        "2+4e-3L",
        "2+(L/250)",
        "E0,MPE = 2 + 4·L/1000",
        "+/-(2+4(L/1000))",
        "2 + 4 x L/1000",
    ],
)
def test_ways_to_write_an_mpe(formula):
    assert parse_mpe(formula).at(-500) == pytest.approx(0.004)


@pytest.mark.parametrize("formula", ["2+4L", "2+4L/1,000"])
def test_an_mpe_with_l_in_metres_is_not_taken_a_thousand_times_over(formula):
    with pytest.raises(DaqError, match=r'write "2\+4L/1000"'):
        parse_mpe(formula)


@pytest.mark.parametrize(
    "formula",
    ["", "0", "2+", "2-L/300", "2+L/0", "2+L*L", "1e999", "print(2)", "(2+4L)/1000", "2 4"],
)
def test_anything_else_is_refused(formula):
    with pytest.raises(DaqError, match="is not like"):
        parse_mpe(formula)
