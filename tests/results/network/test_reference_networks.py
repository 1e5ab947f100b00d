"""Real and textbook networks against the results of GNU Gama and of a general solver."""

import json

import numpy as np
import pytest

from daq.formats.gama.writer import write_gama
from daq.results.network.loading import load_survey
from daq.results.network.request import ALL_LEVELLED, Request
from processing.network import adjust
from tests.results.network.references import GAMA_NETWORKS, K06


@pytest.mark.parametrize("name", GAMA_NETWORKS)
def test_agrees_with_gama(daq, shared_data, name):
    expected = json.loads((shared_data / "gama" / f"{name}.expected.json").read_text())
    result = daq("adjust", shared_data / "gama" / f"{name}.gkf", "--json").json
    assert (result["dof"], result["sigma_scale"]) == (expected["dof"], expected["sigma_used"])
    assert result["sigma0"] == pytest.approx(expected["sigma0_ratio"], rel=1e-4, abs=1e-4)
    assert result["unsolved"] == result["hints"] == []
    for point, reference in expected["points"].items():
        ours = result["points"][point]
        for axis, metres in enumerate(reference["xyz_m"]):
            if metres is not None:
                assert ours["xyz"][axis] == pytest.approx(1000 * metres, abs=0.002), point
                assert ours["sigma"][axis] == pytest.approx(reference["sd_mm"][axis], rel=0.002)


def test_the_flag_overrides_the_files_sigma_act(daq, shared_data):
    file = shared_data / "gama" / "metro-free.gkf"
    own = daq("adjust", file, "--json").json["points"]["31"]["sigma"]
    scaled = daq("adjust", file, "--sigma-scale", "aposteriori", "--json").json["points"]["31"]
    assert scaled["sigma"] == pytest.approx(1.013264 * np.array(own), rel=1e-4)


@pytest.mark.parametrize("levelled", K06)
def test_k06_from_tables(daq, shared_data, levelled):
    dof, sigma0, p101, p204, s3 = K06[levelled]
    levelling = "--levelled" if levelled else "--unlevelled"
    files = shared_data / "k06" / "pointings.csv", shared_data / "k06" / "distances.csv"
    result = daq("adjust", files[0], "--distances", files[1], levelling, "--json").json
    assert (result["dof"], result["sigma0"]) == (dof, pytest.approx(sigma0, abs=1e-5))
    assert result["points"]["101"]["xyz"] == pytest.approx(p101, abs=0.001)
    assert result["points"]["204"]["xyz"] == pytest.approx(p204, abs=0.001)
    assert result["stations"]["S3"]["xyz"] == pytest.approx(s3, abs=0.001)
    assert (len(result["points"]), result["hints"]) == (54, [])
    assert not any(entry["flagged"] for entry in result["observations"])


def assert_round_trip(path, request, copy):
    survey = load_survey(path, request).survey
    first = adjust(survey)
    copy.write_text(write_gama(survey, first), encoding="utf-8")
    second = adjust(load_survey(copy, Request()).survey)
    rows = [second.index[mark] for mark in first.marks]
    assert (second.dof, second.sigma0) == (first.dof, pytest.approx(first.sigma0, abs=1e-5))
    np.testing.assert_allclose(second.xyz_mm[rows], first.xyz_mm, rtol=0, atol=1e-4)
    np.testing.assert_allclose(second.sigma_mm[rows], first.sigma_mm, rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("name", GAMA_NETWORKS)
def test_a_written_gama_file_gives_the_same_adjustment(shared_data, tmp_path, name):
    assert_round_trip(shared_data / "gama" / f"{name}.gkf", Request(), tmp_path / "copy.gkf")


@pytest.mark.parametrize("datum", [None, "station:S3", "free"])
def test_a_table_keeps_its_datum_in_a_gama_file(shared_data, tmp_path, datum):
    folder = shared_data / "k06"
    request = Request(distances=folder / "distances.csv", datum=datum, levelling=ALL_LEVELLED)
    assert_round_trip(folder / "pointings.csv", request, tmp_path / "copy.gkf")
