"""In a large job the numbers come first and the diagnosis later. No verdict may use the gap."""

import pytest

from daq.results.network import diagnosis
from daq.results.network.withholding import DIAGNOSING
from simulators import default_scene
from tests.results.live.test_engine import CONTROL, FIDUCIALS, magnet
from tests.results.notebook import Notebook

OTHERS = ("P5", "P8", "P10", "P12")


@pytest.fixture
def book():
    """S4 sights no fiducial, so that a mere blunder of its own spares the magnet's verdict."""
    book = Notebook(default_scene())
    book.engine.network.small_up_to = 0
    book.add({"kind": "settings", "settings": {"tolerance": 0.5}})
    book.add(magnet(book.scene))
    book.known("control", CONTROL)
    for _ in range(3):
        book.survey(["S1", "S2", "S3"])
        book.survey(["S4"], (*CONTROL, *OTHERS))
    assert verdicts(book, diagnosed=True) == {"pass"}
    return book


def verdicts(book, *, diagnosed):
    book.result("summary") if diagnosed else book.follow()
    now = book.shown("components")["components"][0]["now"]
    found = {now["verdict"], *(point["verdict"] for point in book.shown("setout")["points"])}
    assert now["trusted"] == (found == {"pass"})
    return found


def blunder(book):
    book.scene.move_targets(["P12"], (0, 0, 0.5))
    record = book.point("S4", "P12")
    book.scene.move_targets(["P12"], (0, 0, -0.5))
    return record


def test_a_new_suspect_withholds_every_verdict_until_it_is_diagnosed(book):
    record = blunder(book)
    assert verdicts(book, diagnosed=False) == {"undecided"}
    summary = book.shown("summary")
    assert (summary["flagged"], summary["diagnosing"]) == (1, True)
    assert summary["diagnosed"] == record - 1
    assert DIAGNOSING in book.shown("setout")["warnings"]
    assert verdicts(book, diagnosed=True) == {"pass"}
    summary = book.shown("summary")
    assert (summary["flagged"], summary["diagnosing"], summary["diagnosed"]) == (1, False, record)


def test_an_old_suspect_holds_up_nothing_and_is_not_looked_into_again(book, monkeypatch):
    blunder(book)
    book.survey(["S1", "S2", "S3"] * 4, FIDUCIALS)  # So that sigma0 is within its range again.
    book.result("summary")
    monkeypatch.setattr(diagnosis, "find_hints", None)
    record = book.point("S1", "P2")
    assert verdicts(book, diagnosed=False) == verdicts(book, diagnosed=True) == {"pass"}
    assert (book.shown("summary")["diagnosed"], book.shown("summary")["warnings"]) == (record, [])


def test_no_verdict_shows_between_a_knock_and_its_remedy(book):
    book.scene.knock("S4", (1.0, 0.5, 0.0), (0.0, 0.0, 4e-4))
    first = len(book.entries) + 1
    for target in (*CONTROL, *OTHERS):
        book.point("S4", target)
        assert verdicts(book, diagnosed=False) == {"undecided"}
    assert verdicts(book, diagnosed=True) == {"undecided"}
    book.point("S1", "P2")
    assert verdicts(book, diagnosed=False) == {"undecided"}
    assert f"S4 has moved since record {first}" in book.shown("summary")["hints"][0]
    book.add({"kind": "exclude", "records": list(range(first, first + 8)), "reason": "knocked"})
    assert verdicts(book, diagnosed=False) == {"pass"}
    assert book.shown("summary")["hints"] == []


def test_a_diagnosis_that_an_edit_has_overtaken_is_dropped(book):
    wrong = book.point("S2", "P8", called="P5")
    book.follow()
    book.interruptions.append(
        lambda: book.add({"kind": "rename", "records": [wrong], "name": "P8"})
    )
    overtaken = book.engine.network.diagnosed_snapshot(in_cart_order=True)
    assert (overtaken.seq, overtaken.adjustment()["hints"][0]["suggested"]) == (wrong, "P8")
    book.follow()
    assert book.shown("summary")["hints"] == []


def test_a_suspect_that_comes_during_a_diagnosis_awaits_the_next(book):
    first = book.point("S1", "P2")
    book.interruptions.append(lambda: blunder(book))
    assert verdicts(book, diagnosed=True) == {"undecided"}
    assert book.shown("summary")["diagnosed"] == first
    assert verdicts(book, diagnosed=True) == {"pass"}


def test_a_batch_solution_that_a_reading_has_overtaken_is_dropped(book):
    network = book.engine.network
    book.point("S1", "P2")
    book.follow()
    book.interruptions.append(lambda: book.point("S2", "P2"))
    overtaken = network.settle()
    assert network.solved().adjustment.dof == overtaken.adjustment.dof + 2
    assert not network.is_settled()
    revision = network.revision()
    assert network.settle().adjustment is network.solved().adjustment
    assert (network.is_settled(), network.revision()) == (True, revision)


def test_a_diagnosis_that_fails_leaves_the_coordinates_but_no_verdict(book, monkeypatch):
    monkeypatch.setattr(diagnosis, "find_hints", None)
    blunder(book)
    assert verdicts(book, diagnosed=True) == {"undecided"}
    adjustment = book.result("adjustment")
    assert len(adjustment["points"]) == 12
    assert "a fault in the program" in adjustment["warnings"][-1]
