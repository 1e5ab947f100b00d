"""Another cart's record may be soundly hashed, and still hold anything."""

from pathlib import Path

import pytest

from daq.outputs.report.render import render_report
from daq.outputs.report.sources import SOURCES
from daq.results.live.catalogue import RESULTS
from daq.results.network.job_folder import load_state
from simulators import default_scene
from tests.results.notebook import Notebook

FROZEN_JOB = next(Path(__file__).parents[2].glob("fixtures/*/copy"))
SIGHT = {"kind": "pointing", "instrument": "T", "station": "S9", "target": "P1", "distance": None}
SCAN = {"kind": "scan", "instrument": "C", "feature": None, "tip_radius": None}
MALFORMED = [
    SIGHT | {"hz": "north", "zenith": 100},
    SIGHT | {"hz": 1, "zenith": None},
    SIGHT | {"hz": 1, "zenith": 100, "target": ["P1"]},
    SIGHT | {"hz": 1, "zenith": 100, "time": 5},
    SCAN | {"points": [[1, 2]], "normals": None},
    SCAN | {"points": [[1, 2, 3]], "normals": [[0, 0, 1]] * 2},
    {"kind": "exclude", "records": [10**6], "reason": "beyond the end"},
    {"kind": "exclude", "records": [0], "reason": "before the start"},
    {"kind": "include", "records": [1], "of_job": "unknown"},
    {"kind": "moved", "name": "Q1", "targets": [], "since": 10**6},
    {"kind": "settings", "settings": {"sigma_hz": -1}},
    {"kind": "control", "points": [{"name": "P1"}]},
    {"kind": "correction", "instrument": "C", "alpha": 0, "gamma": 0, "trust": "z"},
    *({"kind": kind} for kind in ("probe", "setup", "rename", "clear", "moved", "feature", "plan")),
    *({"kind": kind} for kind in ("component", "calibration", "distances", "ideal", "unload")),
]


def test_malformed_records_are_reported_by_number_and_harm_no_result():
    book = Notebook(default_scene())
    book.known("control", ("P1", "P4", "P9", "P11"))
    book.survey()
    before = book.result("adjustment")
    for content in MALFORMED:
        book.add(content, node="other")
        warning = book.result("adjustment")["warnings"][-1]
        assert warning.startswith(f"record {len(book.entries)} ({content['kind']}, from other)")
    book.add({"kind": "of a later release", "test": True}, node="other")
    assert book.result("adjustment")["sigma0"] == pytest.approx(before["sigma0"])
    assert [name for name in RESULTS if book.result(name).get("problem")] == []
    report = render_report({name: book.result(name) | {"seq": 0} for name in SOURCES})
    assert f"record {len(book.entries) - 1} (unload" in report
    assert len(book.result("overview")["malformed"]) == len(MALFORMED)


def test_no_record_of_format_1_is_taken_for_malformed():
    assert load_state(FROZEN_JOB).malformed == {}
