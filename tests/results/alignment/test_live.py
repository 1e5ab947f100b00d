"""A component is fitted again when its own evidence changes, and only then."""

import pytest

from daq.results.alignment import kept_fit
from simulators import default_scene
from tests.results.notebook import Notebook

CONTROL = ("P1", "P4", "P9", "P11")
FIDUCIALS = {"Q1": ("P2", "P3", "P6"), "Q2": ("P7", "P8", "P10")}


def component(scene, name, targets, **tolerance):
    fiducials = [{"name": n, "position": list(scene.targets[n]), "sigma": 0.01} for n in targets]
    described = {"name": name, "ideal": {"position": [0.0, 0.0, 0.0]}, "fiducial": fiducials}
    return {"kind": "component", "component": described | {"tolerance": tolerance}}


@pytest.fixture
def book():
    book = Notebook(default_scene())
    book.add({"kind": "settings", "settings": {"sigma_scale": "apriori"}})
    book.known("control", CONTROL)
    for name, targets in FIDUCIALS.items():
        book.add(component(book.scene, name, targets, across=5.0))
    book.survey()
    book.result("components")
    return book


@pytest.fixture
def fitted(book, monkeypatch):
    names, fit = [], kept_fit.alignment_document

    def counted(component, *marks):
        names.append(component.name)
        return fit(component, *marks)

    monkeypatch.setattr(kept_fit, "alignment_document", counted)
    return names


def places(result):
    return {each["name"]: each["now"] for each in result["components"]}


def test_only_the_component_that_was_loaded_again_is_fitted_again(book, fitted):
    book.add(component(book.scene, "Q2", FIDUCIALS["Q2"], across=7.0))
    found = places(book.result("components"))
    assert fitted == ["Q2"]
    assert found["Q2"]["offsets"]["across"]["upper"] == 7.0


def test_a_pointing_that_checks_nothing_refits_nothing_and_one_that_does_is_not_missed(
    book, fitted
):
    book.scene.targets["far"] = (9000.0, 9000.0, 0.0)
    book.point("S1", "far", distance=True)
    before = places(book.result("components"))
    assert fitted == []
    book.point("S1", "P2")
    live, replayed = places(book.result("components")), places(book.replayed("components"))
    assert live["Q1"]["offsets"] != before["Q1"]["offsets"]
    for name in FIDUCIALS:
        for axis, offset in replayed[name]["offsets"].items():
            assert live[name]["offsets"][axis] == pytest.approx(offset, abs=1e-5)


def test_a_doubt_comes_and_goes_without_marking_the_kept_fit(book, fitted):
    book.add(component(book.scene, "twin", FIDUCIALS["Q1"]))
    doubted = places(book.result("components"))["Q1"]
    assert (doubted["offsets"]["across"]["verdict"], doubted["trusted"]) == ("undecided", False)
    book.add({"kind": "unload", "what": "component", "name": "twin"})
    cleared = places(book.result("components"))["Q1"]
    assert (cleared["offsets"]["across"]["verdict"], cleared["warnings"]) == ("pass", [])
    assert fitted == ["twin"]


def test_many_components_with_the_same_fiducial_names_each_get_a_short_warning(book):
    for number in range(30):
        book.add(component(book.scene, f"B{number}", FIDUCIALS["Q1"]))
    found = places(book.result("components"))
    assert found.pop("Q2")["trusted"]
    assert all(1 <= len(each["warnings"]) <= 4 and not each["trusted"] for each in found.values())
