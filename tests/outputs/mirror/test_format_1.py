"""A journal and a copy that were written once, and that every release must still take."""

import csv
import io
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from daq.outputs.mirror import writer
from daq.results.live.engine import Engine
from daq.results.network.job_folder import load_state
from tests.daemon.in_process import ask, serving
from tests.outputs.mirror.cart import copied_bytes, lines_of, snapshot

FROZEN = Path(__file__).parents[2] / "fixtures" / "format-1"
RECORDS = (FROZEN / "copy" / "records-000000000001.jsonl").read_bytes()
LAST_HASH = "bb08b7fd0ec1f8b70bded71442ca02f45b3a6b2406691e33f31698b74773c75c"
SEGMENT_BYTES = writer.SEGMENT_BYTES


@pytest.fixture(params=["job", "copy"])
def frozen(request, tmp_path):
    return shutil.copytree(FROZEN / request.param, tmp_path / request.param)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_it_verifies_and_exports(daq, frozen):
    verdict = daq("verify", frozen, "--json").json
    assert (verdict["sound"], verdict["records"], verdict["hash"]) == (True, 200, LAST_HASH)
    assert daq("export", frozen).stdout.encode() == RECORDS
    pointings = rows_of(daq("export", frozen, "--format", "csv").stdout)
    assert len(pointings) == 79
    assert (pointings[0]["target"], float(pointings[0]["hz"])) == ("C1", 331.06121681469)


def test_it_gives_the_recorded_results(daq, frozen):
    adjusted = daq("adjust", frozen, "--json").json
    assert (adjusted["sigma0"], adjusted["dof"]) == (pytest.approx(1.065645, abs=1e-6), 93)
    marks = adjusted["points"] | adjusted["stations"]
    recorded = rows_of((FROZEN / "copy" / "coordinates.csv").read_text())
    assert {row["name"] for row in recorded} == marks.keys()
    for row in recorded:
        values = [float(row[prefix + axis]) for prefix in ("", "sigma_") for axis in "xyz"]
        mark = marks[row["name"]]
        assert mark["xyz"] + mark["sigma"] == pytest.approx(values, abs=1e-5), row["name"]
    features = Engine(load_state(frozen)).result("features")
    bore, ring = features["inspection"]["features"]["bore"], features["fits"]["ring"]
    diameters = [each["fit"]["diameter"] for each in (bore, ring)]
    assert diameters == pytest.approx([80.011968, 25.0], abs=1e-6)


async def test_the_journal_is_resumed_into_its_copy(tmp_path, share, daq_simulator, monkeypatch):
    assert SEGMENT_BYTES == 8 << 20
    monkeypatch.setattr(writer, "SEGMENT_BYTES", SEGMENT_BYTES)
    job = shutil.copytree(FROZEN / "job", tmp_path / "job")
    copy = shutil.copytree(FROZEN / "copy", share / "demo" / "job")
    instruments = {"T1": daq_simulator("geocom", "S1")}
    async with serving(tmp_path, instruments, node="demo", mirror={"directory": share}) as client:
        record = await ask(client, "POST", "instruments/T1/measure", {"target": "new"})
    assert (record["job"], record["station"]) == ("486e8f0759036984", "S1")
    assert copied_bytes(copy) == lines_of(job) != RECORDS
    assert copied_bytes(copy).startswith(RECORDS)


def test_a_newer_journal_is_refused_untouched(daq, tmp_path):
    job = shutil.copytree(FROZEN / "job", tmp_path / "job")
    with closing(sqlite3.connect(job / "journal.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    (tmp_path / "daq.toml").write_text('[web]\nlisten = "127.0.0.1:0"\n')
    before = snapshot(tmp_path)
    for command in (["run", tmp_path / "daq.toml"], ["verify", job], ["export", job]):
        outcome = daq(*command)
        assert (outcome.status, "newer release" in outcome.stderr) == (2, True)
    assert snapshot(tmp_path) == before
