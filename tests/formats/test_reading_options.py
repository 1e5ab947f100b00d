"""Every command that reads a table of lengths can be told its unit, code page and sheet."""

from pathlib import Path

import pytest
from pytest import approx

from tests.formats.samples import workbook

COMPONENT = Path(__file__).parents[2] / "config" / "component.toml"
HEADER = ["name", "x", "y", "z"]
CIRCLE = [HEADER, ["Q1.A", 1, 0, 0], ["Q1.B", 0, 1, 0], ["Q1.C", -1, 0, 0]]


@pytest.mark.parametrize(
    ("command", "result", "expected_mm"),
    [
        ("fit circle FILE", lambda found: found["diameter"], 50.8),
        ("budget radius FILE --mpe 2", lambda found: found["radius"], 25.4),
        ("transform FILE FILE", lambda found: found["points"]["Q1.A"][0], 25.4),
        ("align COMPONENT FILE", lambda found: found["fiducials"]["Q1.A"]["measured"][0], 25.4),
    ],
)
def test_a_second_sheet_in_inches(daq, tmp_path, command, result, expected_mm):
    files = {"FILE": tmp_path / "book.xlsx", "COMPONENT": COMPONENT}
    files["FILE"].write_bytes(workbook(old=[HEADER, ["A", 0, 0, 0]], new=CIRCLE).data)
    words = [files.get(word, word) for word in command.split()]
    found = daq(*words, "--sheet", "new", "--length-unit", "inch", "--json").json
    assert result(found) == approx(expected_mm)


def test_a_plate_in_a_code_page(daq, tmp_path):
    first, second = tmp_path / "1.csv", tmp_path / "2.csv"
    first.write_text("A,0,0\nVěž,9,0\nC,0,9", encoding="cp1250")
    second.write_text("A,0,0\nVěž,0,-9\nC,9,0", encoding="cp1250")
    found = daq("plate", first, second, "--encoding", "cp1250", "--json").json
    assert found["points"]["Věž"] == approx([9, 0])
