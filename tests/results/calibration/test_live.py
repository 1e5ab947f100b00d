import pytest

from daq.drivers.interfaces import Hit, Sighting
from daq.job import contents
from simulators import default_scene
from simulators.scene import RAD_PER_GON
from simulators.theodolite import TheodoliteModel
from tests.results.notebook import Notebook


@pytest.fixture
def book():
    scene = default_scene()
    scene.stations["S1"].collimation_rad = 0.005 * RAD_PER_GON
    book = Notebook(scene)
    book.model = TheodoliteModel(scene, "S1")
    return book


def point(book, target, face, called=None):
    book.model.aim(target, face)
    read = book.model.read()
    seen = Sighting(hz_rad=read.hz_rad, zenith_rad=read.zenith_rad)
    return book.add(contents.pointing("T1", "S1", called or target, seen))


def pairs(book, targets):
    for face in (2, 1):
        for target in targets:
            point(book, target, face)


def test_pairs_that_saw_two_places_are_left_out_of_the_axis_errors(book):
    pairs(book, ["P1", "P2", "P3", "P4", "P5", "P6"])
    misnamed = [point(book, "P7", 1), point(book, "P8", 2, called="P7")]
    shifted = [point(book, "P9", 1)]
    book.scene.move_targets(["P9"], (1.0, 0.0, 0.0))
    shifted.append(point(book, "P9", 2))
    [found] = book.result("calibrations")["axis_errors"]
    assert (found["pairs"], found["left_out"]) == (6, [misnamed, shifted])
    assert found["collimation"]["value"] == pytest.approx(0.005, abs=3e-4)
    assert book.replayed("calibrations") == book.result("calibrations")


def test_no_pair_spans_a_move_and_each_unit_has_its_own_errors(book):
    book.add({"kind": "instrument", "instrument": "T1", "serial": "1"})
    point(book, "P1", 1)
    book.add({"kind": "moved", "name": "Q1", "targets": ["P1"]})
    point(book, "P1", 2)
    assert book.result("calibrations")["axis_errors"] == []
    pairs(book, ["P2", "P3"])
    book.add({"kind": "instrument", "instrument": "T1", "serial": "2"})
    book.scene.stations["S1"].collimation_rad = 0.0
    pairs(book, ["P2", "P3"])
    units = book.result("calibrations")["axis_errors"]
    found = {unit["serial"]: unit["collimation"]["value"] for unit in units}
    assert found == pytest.approx({"1": 0.005, "2": 0.0}, abs=5e-4)


@pytest.mark.parametrize(("stray_mm", "warnings"), [(14, ()), (10, ("in another frame",))])
def test_a_ball_with_a_stray_or_doubted_hit_is_left_out_of_the_plate(book, stray_mm, warnings):
    balls = {"A": (0, 0), "B": (300, 0), "C": (300, 300), "D": (0, 300)}
    settings = {"balls": list(balls), "points": 5, "trust": "split"}
    begun = {"kind": "procedure", "instrument": "C1", "name": "plate", "state": "running"}
    run = book.add(begun | {"settings": settings})
    assert "share 0 ball names" in book.result("calibrations")["plates"][0]["problem"]
    for position in (1, 2):
        for name, (x, y) in balls.items():
            x, y = (x, y) if position == 1 else (-y, x)
            top, said = (stray_mm, warnings) if (name, position) == ("D", 2) else (10, ())
            for dx, dy, z in [(10, 0, 0), (0, 10, 0), (-10, 0, 0), (0, -10, 0), (0, 0, 10)]:
                hit = Hit(xyz_mm=(x + (top if dx == 10 else dx), y + dy, z), warnings=said)
                tag = {"run": run, "test": True, "set": position}
                book.add(contents.probe("C1", name, hit).adding(**tag))
    [plate] = book.result("calibrations")["plates"]
    assert plate["unmatched"] == ["D"]
    assert plate["alpha"] == pytest.approx(0, abs=1e-9)


def test_pairs_gathered_reading_by_reading_equal_a_replay(book):
    def pairs_now():
        live = book.result("calibrations")
        assert live == book.replayed("calibrations")
        return sum(unit["pairs"] for unit in live["axis_errors"])

    first = point(book, "P1", 1)
    assert pairs_now() == 0
    point(book, "P1", 2)
    assert pairs_now() == 1
    book.add({"kind": "exclude", "records": [first], "reason": "haze"})
    assert pairs_now() == 0
    misnamed = point(book, "P1", 1, called="P2")
    assert pairs_now() == 0
    book.add({"kind": "rename", "records": [misnamed], "name": "P1"})
    assert pairs_now() == 1


def test_a_run_with_unreadable_settings_says_so_and_spares_the_axis_errors(book):
    pairs(book, ["P1", "P2"])
    book.add({"kind": "procedure", "instrument": "C1", "name": "plate", "state": "running"})
    found = book.result("calibrations")
    assert "its setting balls cannot be read" in found["plates"][0]["problem"]
    assert found["axis_errors"][0]["pairs"] == 2
