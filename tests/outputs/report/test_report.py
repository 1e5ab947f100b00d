import math

import pytest
from lxml import html

from daq.outputs.report.plots import network_plot
from daq.outputs.report.render import render_report
from daq.outputs.report.sources import SOURCES
from simulators import default_scene
from tests.daemon.in_process import ask, serving
from tests.results.notebook import Notebook

HOSTILE = '<img src=x onerror="alert(1)">{{7*7}}'


def test_names_stay_text_and_exclusions_are_listed_with_their_reason():
    book = Notebook(default_scene())
    book.scene.targets[HOSTILE] = (2000.0, 2000.0, 500.0)
    book.survey(distance=True)
    book.add({"kind": "exclude", "records": [2], "reason": f"steam {HOSTILE}"})
    book.add({"kind": "feature", "name": HOSTILE, "shape": "plane"})
    seqs = [book.probe(HOSTILE, (n, n * n, 0.0)) for n in range(7)]
    book.add({"kind": "exclude", "records": seqs[:3], "reason": "dirt"})
    page = html.fromstring(render_report({n: {"seq": 1, **book.result(n)} for n in SOURCES}))
    rows = [[cell.text_content() for cell in row] for row in page.xpath("//tr")]
    assert not page.xpath("//img")
    assert ["2", "S1 to P1", f"steam {HOSTILE}"] in rows
    assert [f"{seqs[0]}-{seqs[2]}", HOSTILE, "dirt"] in rows
    assert HOSTILE in page.xpath("//text/text()")


def test_a_result_that_failed_is_said_to_be_missing():
    book = Notebook(default_scene())
    book.survey(distance=True)
    sound = {name: {"seq": 1, **book.result(name)} for name in SOURCES}
    for name in SOURCES:
        assert "it broke" in render_report(sound | {name: {"seq": 1, "problem": "it broke"}})


def test_corrections_are_listed_as_applied_and_as_withdrawn():
    book = Notebook(default_scene())
    for alpha, error in ((8e-5, 0.002), (0.0, None)):
        book.add(
            {"kind": "correction", "instrument": "C", "alpha": alpha, "gamma": 0, "trust": "x"}
        )
        errors = dict.fromkeys(("collimation", "index", "trunnion"), error)
        book.add({"kind": "calibration", "instrument": "T", **errors})
    text = render_report({name: {"seq": 1, **book.result(name)} for name in SOURCES})
    for expected in ("squareness 80.0 ", "index 0.00200", "C was withdrawn", "T were withdrawn"):
        assert text.count(expected) == 1


def test_an_ellipse_is_the_shadow_of_its_ellipsoid():
    c, s = math.cos(math.radians(30)), math.sin(math.radians(30))
    ellipsoid = {"semi_axes": [4, 2, 1], "directions": [[c, s, 0], [0, 0, 1], [-s, c, 0]]}
    points = {"P": {"xyz": [0, 0, 0], "ellipsoid": ellipsoid}}
    plot = network_plot({"points": points, "stations": {}, "observations": []}, 1)
    major, minor, turn = plot["ellipses"]["P"]
    assert (major / minor, turn) == pytest.approx((4, -30))  # SVG's y runs down.


async def test_the_daemon_serves_the_report_and_exports(tmp_path, daq_simulator):
    async with serving(tmp_path, {"T1": daq_simulator("geocom")}) as client:
        record = await ask(client, "POST", "instruments/T1/measure", {"target": "=P1"})
        report, table = await client.get("report"), await client.get("export?format=csv")
    assert record["hash"] in report.text
    assert "job-report.html" in report.headers["content-disposition"]
    assert table.text.splitlines()[1].startswith("S1,'=P1,")
