"""A levelling run's misclosure and sight balance."""

import math

import pytest

from daq.formats.levelling.reader import read_levelling
from daq.formats.levelling.rows import StaffReading
from daq.formats.rows import ControlPoint
from daq.formats.source import Source
from daq.results.levelling.runs import levelling_runs

LINE = [
    StaffReading("L1", "A", 1500.0, 20_000),
    StaffReading("L1", "side", 700.0, 3000),
    StaffReading("L1", "B", 1200.0, 18_000),
    StaffReading("L2", "B", 1400.0, 15_000),
    StaffReading("L2", "C", -600.0, 16_000),  # On the roof, 2300 above A.
    StaffReading("L3", "C", -700.0, 10_000),
    StaffReading("L3", "A", 1599.5, 10_500),
]


def benchmark(name, height_mm, sigma_mm=None):
    return ControlPoint(name, (None, None, height_mm), (None, None, sigma_mm))


def test_it_agrees_with_the_levels_own_reduction(shared_data):
    rows = read_levelling(Source.from_path(shared_data / "gsi" / "dna_data.gsi")).rows
    [run] = levelling_runs("L", rows)
    # The words 83, 573 and 574 of the file's last line.
    found = run["dh"], run["balance"], run["length"]
    assert found == pytest.approx((109.05, -564.96, 46064.69), abs=0.011)
    assert (run["closure"], run["warnings"]) == (None, [])


def test_a_loop_closes_on_its_start():
    [open_run] = levelling_runs("L", LINE[:-1])
    assert (open_run["end"], open_run["dh"], open_run["closure"]) == ("C", 2300, None)
    [run] = levelling_runs("L", LINE, sigma_level_mm=0.05)
    limit = pytest.approx(3 * 0.05 * math.sqrt(6))
    misclosure = pytest.approx(0.5)
    assert run["closure"] == {
        "point": "A",
        "misclosure": misclosure,
        "limit": limit,
        "within": False,
    }
    assert (run["balance"], run["length"]) == (500, 89_500)


@pytest.mark.parametrize(("first", "readings"), [(("A", 5000.0), 4), (("B", 5300.0), 2)])
def test_a_line_closes_on_control(first, readings):
    control = [benchmark(*first, 0.1), benchmark("C", 7300.2, 0.2)]
    [run] = levelling_runs("L", LINE[:5], control, sigma_level_mm=0.05)
    assert run["closure"]["misclosure"] == pytest.approx(-0.2)
    assert run["closure"]["limit"] == pytest.approx(3 * math.sqrt(readings * 0.05**2 + 0.05))


def test_a_forgotten_set_up_is_told_and_an_untied_one_begins_a_run():
    rows = [*LINE[:3], StaffReading("L1", "B", 1400.0), StaffReading("L9", "X", 1.0)]
    first, second = levelling_runs("L", rows)
    assert "differ by 200.00 mm" in first["warnings"][0]
    assert second["start"] == "X"
