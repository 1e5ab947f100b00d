"""The tables of levelling and the files of digital levels, read, converted and read back."""

from dataclasses import replace

import pytest

from daq.errors import DaqError
from daq.formats.levelling.reader import read_levelling
from daq.formats.levelling.rows import HeightDifference, StaffReading
from daq.formats.source import Source
from daq.formats.writers import write


def read(text, name="levels.csv"):
    return read_levelling(Source(name, text.encode()))


def m5(*records):
    """Each is the type, the information block, and up to three values."""
    lines = []
    for number, (kind, info, *values) in enumerate(records, 1):
        blocks = [f"{label:2} {metres:14.5f} m   " for label, metres in values]
        blocks += [" " * 22] * (3 - len(blocks))
        lines.append(f"For M5|Adr {number:5}|{kind:3} {info:27}|{'|'.join(blocks)}| \r\n")
    return "".join(lines)


def sight(name, label, metres, distance=20.0):
    return "KD1", f"{name:>8}", (label, metres), ("HD", distance)


def test_leicas_sample_is_one_set_up_of_four_readings(daq, shared_data):
    done = daq("convert", shared_data / "gsi" / "dna_data.gsi", "--to", "csv")
    assert done.stderr == ""
    assert done.stdout.splitlines() == [
        "setup,target,reading,distance",
        "L1,G,1261.39,22752.33",
        "L1,1,1152.33,23317.43",
        "L1,1,1152.35,23312.22",
        "L1,G,1261.38,22747.4",
    ]


@pytest.mark.parametrize("turning_point", ["TP", "", "ZD"])
def test_a_dinis_turning_points_of_one_name_are_kept_apart(daq, tmp_path, turning_point):
    text = m5(
        ("TO", "Start-Line         BF     1"),
        ("KD1", "     BM1", ("Z", 100.0)),
        sight("BM1", "Rb", 1.5),
        sight(turning_point, "Rf", 1.0),
        sight(turning_point, "Rb", 1.2),
        ("KD1", "    ROOF#####", ("Rz", -0.1), ("HD", 20.0)),
        sight("ROOF", "Rz", -0.8),
        sight(turning_point, "Rf", 1.0),
        sight(turning_point, "Rb", 1.1),
        sight("BM2", "Rf", 1.4),
        ("KD2", "     BM2", ("Db", 60.0), ("Df", 60.0), ("Z", 100.4)),
    )
    (tmp_path / "line.dat").write_text(text)
    result = daq("adjust", tmp_path / "line.dat", "--json").json
    heights = {name: point["xyz"][2] for name, point in result["points"].items()}
    assert heights == pytest.approx(
        {"BM1": 100_000, "TP of L1": 100_500, "ROOF": 102_500, "TP of L2": 100_700, "BM2": 100_400}
    )
    assert result["warnings"] == []


def test_unequal_sights_say_that_the_curvature_correction_is_not_known(daq, tmp_path):
    (tmp_path / "line.dat").write_text(m5(sight("A", "Rb", 1.5, 50), sight("B", "Rf", 1.0, 10)))
    for command in ("adjust", "convert"):  # (50^2 - 10^2) m^2 / 2R
        assert "up to 0.19 mm" in daq(command, tmp_path / "line.dat").stderr


def test_a_damaged_line_is_named_and_joins_no_two_set_ups():
    lines = ["A 331", "B 332", "B 3?1", "C 332", "C 331", "D 332"]
    text = "".join(
        f"11000{n}+0000000{each[0]} 32...8+02000000 {each[2:]}.08+00100000 \n"
        for n, each in enumerate(lines)
    )
    loaded = read(text, "line.gsi")
    assert [row.setup + row.target for row in loaded.rows] == ["L1A", "L1B", "L2C", "L3C", "L3D"]
    assert "line 3" in loaded.warnings[0]


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "rows",
    [
        (HeightDifference("A", "=B", -12.345, 0.1, 500.0), HeightDifference("=B", "007", 0.0)),
        (StaffReading("1", "1", -1.25, 2000.0, -70.0, 0.02), StaffReading("1", "B", 3.0)),
        (replace(StaffReading("L", "A", 900.0), curvature_corrected=True),),
    ],
)
def test_what_is_written_reads_back(rows, file_format):
    loaded = read_levelling(Source(f"levels.{file_format}", write(rows, file_format, [])))
    assert (loaded.rows, loaded.warnings) == (rows, ())


def test_units_are_read_and_their_absence_is_doubted():
    [row] = read("From;To;dH [m];Length [km]\nA;B;-1,25;0,5\n").rows
    assert row == HeightDifference("A", "B", -1250.0, None, 500_000.0)
    assert "reading [m]" in read("setup,target,reading\nL,A,1.261\nL,B,1.152\n").warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,dh\nA,B,\n", "line 2: dh is empty"),
        ("from,to,dh,sigma\nA,B,1,0\n", "line 2: sigma 0"),
        ("setup,target,raeding,distance\nL,A,1,2\n", "did you mean 'reading'"),
    ],
)
def test_a_bad_table_is_refused_by_its_line(text, cause):
    with pytest.raises(DaqError, match=cause):
        read(text)


def counted_line(start, end, foresights):
    """Over the turning points 1 and 2, with every backsight at 1.5 m."""
    names = [start, "1", "2", end]
    records = [("TO", "Start-Line         BF     1")]
    for back, fore, reading in zip(names, names[1:], foresights, strict=False):
        records += [sight(back, "Rb", 1.5), sight(fore, "Rf", reading)]
    return records


def test_turning_points_that_are_counted_anew_in_each_line_are_doubted(daq, tmp_path):
    first = counted_line("BM1", "BM2", [1.0, 1.2, 1.4])
    (tmp_path / "two.dat").write_text(m5(*first, *counted_line("BM2", "BM3", [1.6, 1.1, 1.3])))
    warnings = daq("adjust", tmp_path / "two.dat", "--json").json["warnings"]
    assert any("to 1, 2" in each and "counts as one mark" in each for each in warnings)
    assert "counts as one mark" in daq("convert", tmp_path / "two.dat").stderr

    (tmp_path / "twice.dat").write_text(m5(*first, *first))
    assert daq("convert", tmp_path / "twice.dat").stderr == ""
