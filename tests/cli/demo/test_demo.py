"""The demo's job, and everything that can be taken away from it."""

import csv
import io
import json

import numpy as np
import openpyxl
import pytest
from lxml import etree, html


@pytest.fixture(scope="module")
def shift(daq_process, tmp_path_factory):
    job = tmp_path_factory.mktemp("demo") / "job"
    return job, daq_process("demo", "--headless", "--job", job, "--json").json


def test_the_results_are_within_their_uncertainty_of_the_truth(shift):
    _, outcome = shift
    truth, adjustment = outcome["truth"], outcome["adjustment"]
    assert adjustment["global_test"]["passed"]
    for name, xyz in truth["points"].items():
        point = adjustment["points"][name]
        assert (np.abs(np.subtract(point["xyz"], xyz)) <= 4 * np.array(point["sigma"])).all()
    inspection = outcome["features"]["inspection"]
    assert inspection["verdict"] == "pass"
    assert inspection["features"]["bore"]["fit"]["diameter"] == pytest.approx(80.012, abs=0.002)
    [magnet] = outcome["components"]["components"]
    for when, true, verdict in (("as_found", "as_found", "fail"), ("now", "as_left", "pass")):
        assert magnet[when]["verdict"] == verdict
        for name, offset in magnet[when]["offsets"].items():
            assert abs(offset["value"] - truth[true][name]) < 4 * offset["sigma"]


def test_the_job_alone_gives_the_same_numbers(shift, daq):
    job, outcome = shift
    again = daq("adjust", job, "--json").json
    table = daq("export", job, "--format", "csv", "--table", "coordinates").stdout
    exported = {row["name"]: row for row in csv.DictReader(io.StringIO(table))}
    for name, point in outcome["adjustment"]["points"].items():
        assert again["points"][name]["xyz"] == pytest.approx(point["xyz"], abs=1e-5)
    assert exported.keys() == outcome["truth"]["points"].keys() | again["stations"].keys()
    assert float(exported["M1"]["z"]) == pytest.approx(again["points"]["M1"]["xyz"][2], abs=1e-9)


def test_exports_hold_the_readings_and_results(shift, daq, tmp_path, shared_data):
    job, _ = shift
    kinds = [json.loads(line)["kind"] for line in daq("export", job).stdout.splitlines()]
    for suffix in ("xlsx", "qif", "dxf", "gsi"):
        assert daq("export", job, "--format", suffix, "-o", tmp_path / suffix).status == 0
    book = openpyxl.load_workbook(io.BytesIO((tmp_path / "xlsx").read_bytes()))
    rows = [sheet.max_row - 1 for sheet in book]
    assert (rows[0], rows[-1]) == (kinds.count("pointing"), kinds.count("probe"))
    schema = shared_data / "qif-schema" / "QIFApplications" / "QIFDocument.xsd"
    etree.XMLSchema(file=str(schema)).assertValid(etree.parse(tmp_path / "qif"))
    assert "Q1.F1" in (tmp_path / "dxf").read_text()
    assert "Q1.F1" in (tmp_path / "gsi").read_text()
    assert "levelled" in daq("export", job, "--format", "gkf").stderr


def test_the_report_has_every_part_and_needs_nothing_else(shift, daq):
    job, outcome = shift
    page = html.fromstring(daq("report", job).stdout)
    text = " ".join(page.text_content().split())
    last = json.loads(daq("export", job).stdout.splitlines()[-1])
    across = outcome["components"]["components"][0]["as_found"]["offsets"]["across"]["value"]
    x = outcome["adjustment"]["points"]["M1"]["xyz"][0]
    for expected in (last["hash"], f"{across:+.3f}", f"{x:.3f}", "was renamed M2", "Q1 was moved"):
        assert expected in text
    assert len(page.xpath("//svg")) >= 10
    assert page.xpath("//@src | //@href | //script") == ["data:,"]


def test_a_folder_with_a_job_in_it_is_refused(shift, daq):
    refused = daq("demo", "--headless", "--job", shift[0])
    assert (refused.status, "holds a job already" in refused.stderr) == (2, True)
