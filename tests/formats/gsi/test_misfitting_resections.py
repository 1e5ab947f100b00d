"""A GSI file that gives no hint of its free station, adjusted without control."""

import pytest

from tests.formats.gsi.test_setups import FREE_STATION, block, shots

FIRST = block("ST1") + shots("ST1", "K1 K2 P1")


def doubts(daq, folder, content):
    (folder / "book.gsi").write_text(content)
    result = daq("adjust", folder / "book.gsi", "--levelled", "--json").json
    return [doubt for doubt in result["doubts"] if FREE_STATION in doubt]


def test_a_gross_misfit_names_the_cause(daq, tmp_path):
    second = shots("ST2", "K1 K4", 70) + block("ST2") + shots("ST2", "K2 P1 P2", 70)
    [doubt] = doubts(daq, tmp_path, FIRST + second)
    assert "line 7" in doubt


def test_stations_that_stand_otherwise_than_stated_name_the_cause(daq, tmp_path):
    second = shots("ST2", "K3 K4", 70) + block("ST2", "P2") + shots("ST2", "K2 P1 K1", 70)
    [doubt] = doubts(daq, tmp_path, FIRST + second)
    assert "line 7" in doubt


@pytest.mark.parametrize(
    "second",
    [
        shots("ST1", "K3") + block("ST2") + shots("ST2", "K1 K2 P1 P2", 70),
        block("ST2", "P2") + shots("ST2", "K1 K2 P1", 70),
    ],
    ids=["an unchecked last shot", "coordinates that mean nothing"],
)
def test_ordinary_stations_get_no_warning(daq, tmp_path, second):
    assert doubts(daq, tmp_path, FIRST + second) == []


def test_a_blunder_elsewhere_is_not_put_down_to_a_resection(daq, tmp_path):
    first = block("ST1") + shots("ST1", "K1 K2 K3 K4 P1")
    misnamed = shots("ST2", "P2", 70).replace("P2", "K1")
    second = block("ST2") + misnamed + shots("ST2", "K2 K3 K4 P1", 70)
    assert doubts(daq, tmp_path, first + second) == []
