"""A blunder that is not at a component or an ideal point can still falsify their offsets."""

import pytest

from simulators import default_scene
from tests.results.live.test_engine import CONTROL, FIDUCIALS, magnet
from tests.results.notebook import Notebook


@pytest.mark.parametrize("blunder_mm", [0.3, 300.0])
def test_a_suspect_pointing_from_the_same_station_withholds_verdicts(blunder_mm):
    book = Notebook(default_scene())
    book.add({"kind": "settings", "settings": {"tolerance": 0.5}, "instruments": {}})
    book.add(magnet(book.scene))
    book.known("control", CONTROL)
    book.survey()
    book.scene.move_targets(["P12"], (0, 0, blunder_mm))
    wrong = book.point("S2", "P12")
    now, setout = book.result("components")["components"][0]["now"], book.result("setout")
    assert (now["verdict"], now["trusted"]) == ("undecided", False)
    assert {point["verdict"] for point in setout["points"]} == {"undecided"}
    assert "P12" in now["warnings"][-1]
    assert "P12" in setout["warnings"][-1]
    book.add({"kind": "exclude", "records": [wrong], "reason": "suspect"})
    now, setout = book.result("components")["components"][0]["now"], book.result("setout")
    assert (now["verdict"], now["trusted"], setout["warnings"]) == ("pass", True, [])
    assert [point["verdict"] for point in setout["points"]] == ["pass"] * len(FIDUCIALS)
