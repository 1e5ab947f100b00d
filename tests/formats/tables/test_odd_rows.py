"""A row that says nothing is left out by name, and the rest of its table is read."""

import pytest

from daq.formats.readers import read_control, read_distances, read_pointings, read_targets
from tests.formats.samples import text

SIGHTS = "station,target,hz,zenith,distance\nS,A,1,100,5000\n{}S,B,2,101,6000\n"
LENGTHS = "from,to,length\nA,B,1000\n{}B,C,2000\n"


@pytest.mark.parametrize(
    ("read", "table", "row", "cause"),
    [
        (read_pointings, SIGHTS, "S,S,0,100,0", "station 'S' points at itself"),
        (read_pointings, SIGHTS, "S,C,,,", "'S' to 'C', which has neither"),
        (read_pointings, SIGHTS, "S,C,-,n/a,0", "'S' to 'C', which has neither"),
        (read_pointings, SIGHTS, "S,,3,100,", "from 'S', whose target is empty"),
        (read_distances, LENGTHS, "C,C,0", "both ends are 'C'"),
        (read_distances, LENGTHS, "A,C,", "'A' to 'C', whose length is empty"),
        (read_distances, LENGTHS, "A,C,0", "'A' to 'C', whose length is empty or zero"),
        (read_control, "name,x,y,z\nA,1,2,3\n{}B,4,5,6", "A,1.0,2,3", "'A' is already on line 2"),
        (read_targets, "name\nA\n{}B", "A", "'A' is already on line 2"),
    ],
)
def test_an_odd_row_costs_only_itself(read, table, row, cause):
    loaded = read(text(table.format(row + "\n")))
    assert loaded.rows == read(text(table.format(""))).rows
    (warning,) = loaded.warnings
    assert warning.startswith("file.csv, line 3: ")
    assert cause in warning
