"""What casts doubt on a reading or a component reaches every result that rests on it."""

import copy

import pytest

from daq.formats.rows import ControlPoint
from daq.job import contents
from daq.job.records import ControlRecord
from simulators import default_scene
from tests.results.live.test_engine import CONTROL, FIDUCIALS, across, magnet, move_magnet
from tests.results.notebook import Notebook

UNCORRECTED = "not every correction was applied; check the levelling (GeoCOM 1283)"


@pytest.fixture
def book():
    scene = default_scene()
    scene.noise = 0.0
    book = Notebook(scene)
    book.add(magnet(scene))
    book.known("control", CONTROL)
    return book


def now(book, name="Q1"):
    return next(c["now"] for c in book.result("components")["components"] if c["name"] == name)


def every_warning(book):
    results = [book.result(name) for name in ("adjustment", "summary", "advice", "setout")]
    return [result["warnings"] for result in (*results, now(book))]


@pytest.mark.parametrize("warning", [UNCORRECTED, "the compensator is off"])
def test_an_uncorrected_tilt_of_a_levelled_station_withholds_the_moves(book, warning):
    book.set_up("S2", levelled=True)
    book.survey()
    assert (every_warning(book), now(book)["verdict"]) == ([[]] * 5, "pass")
    doubted = book.point("S2", "P1", warnings=(warning,))
    for [said] in every_warning(book):
        assert said.startswith("S2 is adjusted as levelled, but the compensator")
    assert (now(book)["verdict"], now(book)["trusted"]) == ("undecided", False)
    book.add({"kind": "exclude", "records": [doubted], "reason": "out of level"})
    assert (every_warning(book), now(book)["trusted"]) == ([[]] * 5, True)


@pytest.mark.parametrize(
    "warning",
    [UNCORRECTED, "no distance: the instrument gave zero", "no valid distance (GeoCOM 1285)"],
)
def test_a_warning_that_cannot_bend_the_network_is_not_repeated(book, warning):
    book.survey(warnings=(warning,))
    assert (every_warning(book), now(book)["trusted"]) == ([[]] * 5, True)


def test_doubted_angles_withhold_only_the_verdicts_on_their_target(book):
    warning = "no valid distance, and accuracy is not guaranteed (GeoCOM 1289)"
    book.survey()
    book.point("S1", "P5", warnings=(warning,))
    assert warning in book.result("adjustment")["warnings"][0]
    assert now(book)["trusted"]
    record = book.point("S1", FIDUCIALS[0], warnings=(warning,))
    assert str(record) in now(book)["warnings"][0]
    assert not now(book)["trusted"]


def test_a_name_out_of_turn_is_said_beside_the_verdict_until_it_is_confirmed(book):
    book.survey()
    warning = "named P2 as on the instrument, although P1 was next"
    record = book.point("S1", "P2", warnings=(warning,))
    assert (warning in now(book)["warnings"][0], now(book)["trusted"]) == (True, True)
    book.add({"kind": "rename", "records": [record], "name": "P2"})
    assert every_warning(book) == [[]] * 5


def test_a_set_up_that_two_units_read_names_both(book):
    book.set_up("S1")
    book.add({"kind": "instrument", "instrument": "T-S1", "serial": "1001"})
    book.survey()
    book.add({"kind": "instrument", "instrument": "T-S1", "serial": "2002"})
    first = book.point("S1", "P2")
    book.survey(["S1"])
    assert "unit 2002 at a set-up that was begun with the unit 1001" in now(book)["warnings"][0]
    assert not now(book)["trusted"]
    book.set_up("S1", "S1b", since=first)
    assert every_warning(book) == [[]] * 5


def test_a_readers_warning_lasts_as_long_as_its_file(book):
    book.survey()
    book.add({"kind": "distances", "distances": [], "warnings": ["bars.csv, line 2 is left out"]})
    assert book.result("adjustment")["warnings"] == ["bars.csv, line 2 is left out"]
    book.add({"kind": "distances", "distances": []})
    assert book.result("adjustment")["warnings"] == []


def next_in_the_row(book):
    second = copy.deepcopy(magnet(book.scene))
    second["component"]["name"] = "Q2"
    second["component"]["ideal"]["position"][0] += 2500
    return second


def test_components_that_share_fiducials_are_not_trusted(book):
    book.survey()
    book.add(next_in_the_row(book))
    for name in ("Q1", "Q2"):
        assert "both have the fiducial P2, P3" in now(book, name)["warnings"][0]
        assert (now(book, name)["trusted"], now(book, name)["verdict"]) == (False, "undecided")
    assert book.result("setout")["points"] == []


def test_a_component_is_not_placed_from_a_removed_ones_pointings(book):
    book.survey()
    book.add({"kind": "unload", "what": "component", "name": "Q1"})
    book.add(next_in_the_row(book))
    assert "seem to have been measured on Q1" in now(book, "Q2")["warnings"][0]
    assert not now(book, "Q2")["trusted"]
    book.scene.move_targets(FIDUCIALS, (2500, 0, 0))
    book.add({"kind": "moved", "name": "Q2", "targets": FIDUCIALS})
    book.survey()
    assert now(book, "Q2")["trusted"]


def test_as_found_is_the_first_place_that_was_measured(book):
    book.survey(targets=CONTROL)
    move_magnet(book, 1.5)
    assert across(book) == pytest.approx([1.5, 1.5], abs=1e-5)
    move_magnet(book, -1.5)
    assert across(book) == pytest.approx([1.5, 0], abs=1e-5)
    [component] = book.result("components")["components"]
    assert component["as_found"]["warnings"] == ["it was first measured after move 1"]


def test_control_that_disagrees_with_the_pointings_withholds_the_moves(book):
    for station in book.scene.stations:
        book.set_up(station, levelled=True)
    book.survey(distance=True)
    rounded = [
        ControlPoint(name, (x, y, round(z + 3.0 * row)))
        for row, (name, (x, y, z)) in enumerate((n, book.scene.targets[n]) for n in CONTROL)
    ]
    book.add(ControlRecord(points=contents.known_points(rounded)))
    [doubt] = book.result("adjustment")["doubts"]
    assert "heights" in doubt
    assert (doubt in now(book)["warnings"], now(book)["trusted"]) == (True, False)
