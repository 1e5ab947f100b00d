import io

import ezdxf
import numpy as np
import openpyxl
import pytest
from geocompy.gsi.gsiformat import GsiBlock
from hypothesis import given
from hypothesis import strategies as st

from daq.errors import DaqError
from daq.formats.contents import read_contents
from daq.formats.progress import counted, current_stage
from daq.formats.readers import read_control
from daq.formats.rows import ControlPoint
from daq.formats.source import ReadOptions, Source
from daq.formats.writers import write
from tests.formats.samples import text

NAMES = ["007", "1E3", "=1+1", "+A", "-5", "@x", "'q", "#12", "//a", 'a,"b"', "c;d", "Tür 1"]
AWKWARD = [ControlPoint(name, (n + 0.125, -2e-5, None)) for n, name in enumerate(NAMES)]
POINTS = [ControlPoint("A1", (1234.56, -7.89, 0.0)), ControlPoint("B", (1.0, 2.0, None))]
TABLES = [
    "station,target,hz,zenith,distance,sigma_hz,instrument_height,target_height,instrument\n"
    "S1,007,399.99954,95.98219,5077.8,0.0008,1500,0,T1\nS1,P2,,301.5,,,1500,25.4,\n",
    "name,x,y,z,sigma_z,tolerance\nA,698460332.125,,-0.001,0.02,0.1\n",
    "from,to,length,sigma,temperature,expansion\nA,B,1720.003,0.005,21.5,1.15e-05\n",
    "name,x,y,z,feature,i,j,k,tip_radius\nP,1,2,3,bore,0,0,-1,2.5\n",
    "x,y\n1,2\n",
]


def rows_of(source):
    contents = read_contents(source, ReadOptions())
    return getattr(contents, "rows", contents)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_every_table_survives_the_round_trip(table, file_format):
    written = Source("out", write(rows_of(text(table)), file_format, []))
    assert write(rows_of(written), "csv", []).decode() == table


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_awkward_names_survive(file_format):
    assert list(read_control(Source("out", write(AWKWARD, file_format, []))).rows) == AWKWARD


@given(st.text("=+-@'\"#/,; |0E.ü", min_size=1, max_size=6).filter(lambda n: n == n.strip()))
def test_any_name_survives_csv(name):
    rows = (ControlPoint(name, (1, 2, 3)),)
    assert read_control(Source("out", write(rows, "csv", []))).rows == rows


def test_text_never_becomes_a_formula():
    lines = write(AWKWARD, "csv", []).decode().splitlines()
    assert not [line for line in lines if line.lstrip('"').startswith(tuple("=+-@"))]
    sheet = openpyxl.load_workbook(io.BytesIO(write(AWKWARD, "xlsx", []))).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(n, "s") for n in NAMES]


@pytest.mark.parametrize(("file_format", "step_mm"), [("gsi", 0.01), ("gsi8", 0.1)])
def test_gsi_is_read_by_us_and_by_geocompy(file_format, step_mm):
    data = write(POINTS, file_format, [])
    rows = read_control(Source("out", data)).rows
    assert [row.name for row in rows] == ["A1", "B"]
    assert [r.xyz_mm for r in rows] == [pytest.approx(p.xyz_mm, abs=step_mm / 2) for p in POINTS]
    block = GsiBlock.parse(data.decode().splitlines()[0])
    assert block.value == "A1"
    metres = [word.value for word in block]
    assert np.array(metres) * 1000 == pytest.approx(POINTS[0].xyz_mm, abs=step_mm / 2)


@pytest.mark.parametrize(
    ("names", "x_mm", "message"),
    [
        (["Tür"], 0, "no GSI name"),
        (["A" * 9], 0, "no GSI name"),
        (["007", "7"], 0, "would be one"),
        (["A"], 1e7, "too large for GSI-8"),
    ],
)
def test_gsi_cuts_nothing_short(names, x_mm, message):
    with pytest.raises(DaqError, match=message):
        write([ControlPoint(name, (x_mm, 0, 0)) for name in names], "gsi8", [])


def test_dxf_has_points_and_names_in_mm():
    warnings = []
    data = write([*POINTS, ControlPoint("C", (None, None, 1.0))], "dxf", warnings)
    drawing = ezdxf.read(io.StringIO(data.decode()))
    assert (drawing.units, drawing.audit().has_errors) == (ezdxf.units.MM, False)
    assert [(p.dxf.layer, p.dxf.location.xyz) for p in drawing.modelspace().query("POINT")] == [
        ("POINTS", (1234.56, -7.89, 0)),
        ("POINTS_WITHOUT_Z", (1, 2, 0)),
    ]
    assert [label.dxf.text for label in drawing.modelspace().query("TEXT")] == ["A1", "B"]
    assert warnings == ["left out 1 points that lack x or y"]


def test_rows_are_counted_as_they_pass():
    stages = [current_stage() for _ in counted(range(2500), "reading")]
    assert (len(stages), stages[999], stages[-1]) == (
        2500,
        "reading, 0 rows",
        "reading, 2,000 rows",
    )
    assert current_stage() == ""


@pytest.mark.parametrize(
    ("table", "file_format", "warning"),
    [
        ("name,x,y,z,tip_radius\nA,1,2,3,1.5", "qif", "loses its radius"),
        ("x,y,z,tip_radius\n1,2,3,1.5", "gsi", "loses its radius"),
        ("x,y,z,i,j,k\n1,2,3,0,0,1", "qif", "taken as the approach"),
    ],
)
def test_points_that_change_their_meaning_say_so(table, file_format, warning):
    warnings = []
    write(rows_of(text(table)), file_format, warnings)
    assert warning in warnings[0]
