import re

import numpy as np
import pytest

from daq.errors import DaqError
from daq.formats.points.reader import read_points
from daq.formats.source import Source
from tests.formats.samples import text


@pytest.mark.parametrize(
    "content",
    [
        "1.5,2,3\n4,5,6",
        "1.5, 2, 3\n4, 5, 6",
        "1,5 2 3\n4 5 6",
        "1,5;2;3\n4;5;6",
        "Bore, run 3 of 12\n\n1.5\t2\t3\n4\t5\t6",
        "2\n1.5\t2\t3\n4\t5\t6",
        "2,,\n1.5,2,3\n4,5,6",
        "A,1.5,2,3\nB,4,5,6",
        "1 1.5 2 3\n2 4 5 6",
        "Z,X,Y\n3,1.5,2\n6,4,5",
        "# x and y are level\n15e-1 +2 3.\n4 5 6",
    ],
)
def test_with_and_without_a_header(content):
    assert read_points(text(content)).xyz.tolist() == [[1.5, 2, 3], [4, 5, 6]]


def test_z_may_be_absent():
    cloud = read_points(text("B1 1 2\nB2 3 4"))
    assert (cloud.has_z, cloud.names) == (False, ("B1", "B2"))
    assert cloud.xyz.tolist() == [[1, 2, 0], [3, 4, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3\n1 2 3\n4 5 6", "line 1: announces 3 points, but 2 follow"),
        ("1,2,nan\n4,5,6", "line 1: does not hold finite numbers"),
        ("1,inf\n4,5", "line 1: does not hold finite numbers"),
        ("#N/A,#N/A,#N/A\n4,5,6", "line 1: does not hold finite numbers"),
        ("1.#QNAN -1.#IND 0\n4 5 6", "line 1: does not hold finite numbers"),
        (",,3\n4,5,6", "line 1: does not hold finite numbers"),
        ("7,,\n4,5,6", "line 1: announces 7 points"),
        ("10,20,7.2,0.1\n10,40,4.8,0.2", "line 2: cannot tell whether '10'"),
        ("1 2 3 0 0 1", "without a header, only 'x y', 'x y z'"),
        ("nan,2,3\n4,5,6", "line 1: cannot tell whether 'nan'"),
        ("1.5 2 3 4\n2.5 6 7 8", "line 1: cannot tell whether '1.5'"),
        ("x and y level\n1 2 3", "line 2: 3 cells"),
        ("1 2 3\n4 5", "line 2: 2 cells"),
        ("x,y,z\n1,2,3\n4,5,", "line 3: z is empty"),
        ("x,z,w\n1,2,3", "line 1: no column y"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(DaqError, match=re.escape(message)):
        read_points(text(content))


@pytest.mark.parametrize(
    ("content", "warning"),
    [("1 5 6\n2 7 8\n3 9 1", "first column counts"), ("r,phi\n1,2", "skipped 'r phi'")],
)
def test_doubts_about_a_bare_table(content, warning):
    assert warning in read_points(text(content)).warnings[0]


def test_one_feature_with_its_vectors_and_tips():
    content = "feature,x,y,z,i,j,k,tip_radius\nA,1,2,3,0,0,-1,2\nB,4,5,6,1,0,0,1.5"
    cloud = read_points(text(content), feature="B")
    assert (cloud.xyz.tolist(), cloud.approach.tolist()) == ([[4, 5, 6]], [[1, 0, 0]])
    assert cloud.tip_radius.tolist() == [1.5]
    with pytest.raises(DaqError, match="no feature 'C'; it has 'A', 'B'"):
        read_points(text(content), feature="C")


def test_the_files_own_unit_can_be_kept():
    source = text("x [in],y [inch]\n1,2")
    kept = read_points(source, keep_unit=True)
    assert (kept.unit, kept.xyz.tolist()) == ("inch", [[1, 2, 0]])
    assert read_points(source).xyz.tolist() == [[25.4, 50.8, 0]]


def test_every_nist_set_reads_as_numpy_reads_it(shared_data):
    paths = sorted((shared_data / "nist").glob("*/*.ds"))
    assert paths
    for path in paths:
        cloud = read_points(Source.from_path(path))
        assert np.array_equal(cloud.xyz, np.loadtxt(path, skiprows=1)), path
