"""Long tables are read in blocks, which must give what a look at each row gives."""

import pytest

from daq.errors import DaqError
from daq.formats.source import DEFAULT_OPTIONS, Source
from daq.formats.tables import layouts, table
from daq.formats.tables.text_rows import TextRows

ODD_LINES = [
    *("", "  ", ",,,,", "-,-,-,-,-", "\x1a", "# note", "// 1 2 3", "#7,1,2,3,a", "# Units: m"),
    *("name,x,y,z,note", "Max,19,38,2.5,a", "Mean,,,,", "Max,1,1,1,a", ",Total,,,", "Mean:,1,2,3,"),
    *("a remark here,,,,", "Units: m,,,,", "Q,1,2,3", "Q,1,2,3,", "Q,1,2,3,a,b", "Q,1,2,3,a,"),
    *('"Q,1",1,2,3,a', '"Q,1,2,3,a', 'Q,1,2,3,"a\nb"', "Q,,2,3,a", "Q,1 m,2,3,a", "Q,x,2,3,a"),
    *("P3,1,2,3,a", " Q , 1,2,3,a", "\f,,,,\f", "Q,1,2,3," + "a" * 30_000),
]


def outcome(content):
    try:
        read = table.read_table(Source("t.csv", content), layouts.CONTROL, DEFAULT_OPTIONS)
    except DaqError as error:
        return str(error)
    return list(read.lines), read.texts, [read.optional(axis) for axis in "xyz"], read.warnings


@pytest.mark.parametrize(("delimiter", "note"), [(",", "a"), (",", ""), (" ", "a"), ("\t", "a")])
@pytest.mark.parametrize("odd", ODD_LINES, ids=lambda line: repr(line[:16]))
def test_an_odd_line_is_read_alike_in_a_block(monkeypatch, odd, delimiter, note):
    monkeypatch.setattr(table, "_CHUNK_ROWS", 4)
    rows = [f"P{row},{row},{2 * row},2.5,{note}" for row in range(20)]
    tables = [["name,x,y,z,note", *rows[:at], odd, *rows[at:]] for at in (9, 11, 20)]
    contents = ["\n".join(lines).replace(",", delimiter).encode() for lines in tables]
    in_blocks = [outcome(content) for content in contents]
    monkeypatch.setattr(TextRows, "peek_columns", lambda *_: None)
    assert in_blocks == [outcome(content) for content in contents]
