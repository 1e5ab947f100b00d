"""Each family of point files in its other spellings. The points are known by construction."""

import re

import numpy as np
import pytest
from pytest import approx

from daq.errors import DaqError
from daq.formats.points.reader import read_points
from daq.formats.source import ReadOptions
from tests.formats.samples import text, workbook

POINTS = np.array([[1.5, 2, 3], [4, -5.25, 6]])
DOWN = [[0, 0, -1], [0, 0, -1]]


@pytest.mark.parametrize(
    ("content", "mm_per_unit", "approach"),
    [
        ("XYZIJK    METRIC\n1.5,2,3,0,0,1\n4,-5.25,6,0,0,1", 1, DOWN),
        ("XYZIJK METRIC,,\r\n1.5, 2, 3\r\n\r\n4, -5.25, 6\r\n\x1a", 1, None),
        ("xyzijk\tmetric\n1,5;2;3;0;0;1\n4;-5,25;6;0;0;1", 1, DOWN),
        ("XYZIJK\nMETRIC\n1.5 2 3 0 0 1 0 0\n4 -5.25 6 0 0 1", 1, DOWN),
        ("XYZIJK    ENGLISH\n1.5,2,3,0,0\n4,-5.25,6", 25.4, None),
        ("4711\nENGLISH\n1.5,2,3,0,0,1\n4,-5.25,6,0,0,1", 25.4, DOWN),
        ("Bracket 12, rev 3, op 20\nMetric\n1.5 2 3 0 0 1\n4 -5.25 6 0 0 1", 1, DOWN),
        ("BRACKET\nINCH\nP1,1.5,2,3\nP2,4,-5.25,6", 25.4, None),
        ("z,x,y\ninch\n3,1.5,2\n6,4,-5.25", 25.4, None),
        ("X 1.5\nY 2\nZ 3\nX 4\nY -5.25\nZ 6", 1, None),
        ("x=+ 1,5\ny=+ 2\nz=+ 3\n\nx=+ 4\ny=- 5,25\nz=+ 6", 1, None),
        ("Z-axis check\nPoint 1\nZ: 3\nX: 1.5\nY: 2\nPoint 2\nZ: 6\nX: 4\nY: -5.25", 1, None),
        ("X1.5,Y2,Z3\nX4,Y-5.25,Z6", 1, None),
        ("P1 X 1.5\nP1 Y 2\nP1 Z 3\nP2 X 4\nP2 Y -5.25\nP2 Z 6", 1, None),
        ("Units: inch\nX;1,5\nY;2\nZ;3\nX;4\nY;-5,25\nZ;6", 25.4, None),
        ('X 1.5"\nY 2"\nZ 3"\nX 4 in\nY -5.25 in\nZ 6 in', 25.4, None),
        ("x,y,z,normal i,normal j,normal k\n1.5,2,3,0,0,1\n4,-5.25,6,0,0,1", 1, DOWN),
        ("x,y,z,i,j,k,vectors\n1.5,2,3,0,0,1,normal\n4,-5.25,6,0,0,-1,approach", 1, DOWN),
    ],
)
def test_files_that_leave_no_doubt(content, mm_per_unit, approach):
    cloud = read_points(text(content))
    assert cloud.xyz == approx(POINTS * mm_per_unit)
    assert (None if cloud.approach is None else cloud.approach.tolist()) == approach
    assert (cloud.warnings, cloud.sense_assumed, cloud.features) == ((), False, None)


@pytest.mark.parametrize(
    "content",
    [
        "1.5,2,3,0,0,1\n4,-5.25,6,0,0,1",
        "101 1.5 2 3 0 0 1\n102 4 -5.25 6 0 0 1",
        "A;1,5;2;3;0;0;1\nB;4;-5,25;6;0;0;1",
        "X1.5 Y2 Z3 I0 J0 K1\nX4 Y-5.25 Z6 I0 J0 K1",
    ],
)
def test_vectors_of_no_stated_sense(content):
    assert read_points(text(content)).sense_assumed
    cloud = read_points(text(content), vectors="normal")
    assert cloud.xyz == approx(POINTS)
    assert (cloud.approach.tolist(), cloud.sense_assumed) == (DOWN, False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("XYZIJK    FURLONG\n1,2,3", "'FURLONG' is no unit"),
        ("XYZIJK    METRIC\n1,2,3\nXYZIJK\n1,2,3", "line 3: a second file starts"),
        ("XYZIJK    METRIC\n1,2,3\n4,5", "line 3: 2 cells"),
        ("XYZIJK    METRIC\n1,2,3,25", "holds no points"),
        ("X 1\nY 2\nZ 3\nX 4\nZ 6\nX 7\nY 8\nZ 9", "line 4: the point that starts here has no Y"),
        ("X 1\nY 2\nX 4\nY ----", "line 4: 'Y ----' is not an axis letter with one number"),
        ("Act X 1\nNom X 1\nAct Y 2\nNom Y 2", "line 3: 'Act' stands among the axes"),
        ("X,1,2,3\nY,4,5,6\nZ,7,8,9", "each row holds one axis"),
        ("1.5,2,3,1.4,2,3\n4,5,6,4,5,6.1", "no unit vector"),
        ("x,y,i,j,k,vectors\n1,2,0,0,1,up", "write approach or normal"),
        ("serial,x,y\nA,1,2\nB,3,4", "several parts; choose with --part from 'A', 'B'"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(DaqError, match=re.escape(message)):
        read_points(text(content))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("XYZIJK    METRIC\n1.5,2,3\n9,9,9,25\n4,-5.25,6", "line 3: skipped, as 4 numbers are a"),
        ("X1.5 Y2 Z3\nX4 Y-5.25 Z6\nMax X4 Y2 Z6", "line 3: skipped the summary 'Max'"),
        ("X1.5 Y2 Z3\nD 25.003\nX4 Y-5.25 Z6", "line 2: skipped 'D 25.003'"),
        ("name,x,y,z\nA,1.5,2,3\nBM,,,7\nB,4,-5.25,6", "line 3: left out 'BM', whose x is empty"),
    ],
)
def test_an_odd_row_is_left_out_by_name(content, warning):
    cloud = read_points(text(content))
    assert cloud.xyz == approx(POINTS)
    assert [warning in each for each in cloud.warnings] == [True]


def test_the_unit_of_a_bare_keyword_can_be_told():
    cloud = read_points(text("XYZIJK\n1.5,2,3\n4,-5.25,6"), ReadOptions(length_unit="mm"))
    assert (cloud.xyz.tolist(), cloud.warnings) == (POINTS.tolist(), ())


def test_a_unit_at_the_end_of_a_title_is_heeded_with_a_warning():
    cloud = read_points(text("PART 12 ENGLISH\n1.5,2,3\n4,-5.25,6"))
    assert cloud.xyz == approx(POINTS * 25.4)
    assert "ENGLISH is read as inches" in cloud.warnings[0]


def test_the_result_of_an_adjustment(daq, shared_data):
    saved = daq("adjust", shared_data / "gama" / "tetrahedron-dms.gkf", "--json")
    assert set(read_points(text(saved.stdout, "result.json")).names) >= set(saved.json["points"])


def test_a_pcdmis_file_saved_as_a_workbook():
    source = workbook(points=[["XYZIJK    ENGLISH"], *POINTS.tolist()])
    assert read_points(source).xyz == approx(POINTS * 25.4)


def test_labels_over_several_points_are_features():
    content = "Bore 1\nX0 Y0\nX1 Y1\nBore 2\nX5 Y5\nX6 Y7"
    assert read_points(text(content), feature="Bore 2").xyz.tolist() == [[5, 5, 0], [6, 7, 0]]


def test_one_part_of_a_table():
    assert read_points(text("part,x,y\nA,1,2\nB,3,4"), part="B").xyz.tolist() == [[3, 4, 0]]


@pytest.mark.parametrize(
    "statistics", [(np.min, np.max), (np.mean, np.std), (np.std,), (np.max, np.mean, np.ptp)]
)
@pytest.mark.parametrize("decimals", [3, 6])
def test_a_closing_block_of_statistics_without_labels(statistics, decimals):
    points = np.random.default_rng(1).uniform(10, 90, (9, 3)).round(decimals)
    rows = [*points, *(statistic(points, axis=0).round(decimals) for statistic in statistics)]
    cloud = read_points(text("\n".join(",".join(map(str, row)) for row in rows)))
    assert cloud.xyz == approx(points)
    assert len(cloud.warnings) == len(statistics)


def test_measured_points_are_not_taken_for_statistics():
    random = np.random.default_rng(2)
    for count in random.integers(4, 12, 200):
        points = random.uniform(0, 50, (count, 3)).round(3)
        cloud = read_points(text("\n".join(",".join(map(str, row)) for row in points)))
        assert (len(cloud.xyz), cloud.mean_lines, cloud.warnings) == (count, frozenset(), ())
