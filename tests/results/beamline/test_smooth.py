import numpy as np
import pytest

from tests.results.beamline.lines import write


def test_the_lhc_offsets_give_the_reference_numbers(daq, shared_data):
    offsets = shared_data / "lattice" / "lhc-offsets.csv"
    done = daq("smooth", offsets, "--half-width", 100_000, "--tolerance", 0.25, "--json")
    left, up = done.json["columns"].values()
    assert (done.stderr, len(left["moves"])) == ("", 10)
    assert (left["rms"], up["rms"]) == pytest.approx((0.0767, 0.0647), abs=5e-5)
    assert list(left["moves"].values())[:3] == pytest.approx([-0.576, -0.461, -0.424], abs=5e-4)
    expected = {"MB.A32R2.S": 0.312, "MB.B32R2.E": 0.282, "MB.C22R2.S": 0.275}
    assert up["moves"] == pytest.approx(expected, abs=5e-4)


def test_on_a_ring_it_does_not_matter_where_s_begins(daq, tmp_path):
    s = np.arange(60) * 1000.0
    radial = 2 * np.sin(2 * np.pi * s / 60_000) + 0.6 * (s == 0)
    found = []
    for start in (0, 23_000):
        rows = (f"P{i},{(s[i] + start) % 60_000},{radial[i]:.9f}\n" for i in range(60))
        path = write(tmp_path / "ring.csv", "name,s,radial\n" + "".join(rows))
        flags = "--half-width", 5000, "--tolerance", 0.1, "--circumference", 60_000, "--json"
        found.append(daq("smooth", path, *flags).json["columns"]["radial"])
    assert found[0]["moves"] == pytest.approx({"P0": -0.6}, abs=1e-6)
    assert found[0]["curve"] == pytest.approx(found[1]["curve"], abs=1e-9)


def test_columns_of_any_name_with_empty_cells_beside_text_and_sigmas(daq, tmp_path):
    rows = (f"P{i},quad,{i},{'' if i == 3 else 100 * i},{i * i},0.1\n" for i in range(8))
    path = write(
        tmp_path / "o.csv", "name,kind,s [m],dx_um,dz 2024 (mm),sigma_dx\n" + "".join(rows)
    )
    columns = daq("smooth", path, "--half-width", 9000, "--tolerance", 0.1, "--json").json[
        "columns"
    ]
    assert list(columns) == ["dx", "dz 2024"]
    assert columns["dx"]["curve"] == pytest.approx({f"P{i}": i / 10 for i in range(8) if i != 3})
    assert columns["dz 2024"]["rms"] == pytest.approx(0, abs=1e-9)


def test_a_window_that_checks_nothing_is_not_passed_off_as_smooth(daq, tmp_path):
    rows = "".join(f"P{i},{s},0\n" for i, s in enumerate([0, 1000, 2000, 3000, 90_000]))
    path = write(tmp_path / "o.csv", "name,s,up\n" + rows)
    refused = daq("smooth", path, "--half-width", 5, "--tolerance", 0.1)
    assert (refused.status, "which is in mm" in refused.stderr) == (2, True)
    assert "cannot check P4" in daq("smooth", path, "--half-width", 5000, "--tolerance", 0.1).stderr
