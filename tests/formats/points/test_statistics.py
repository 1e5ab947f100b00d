"""A last point that happens to equal the standard deviation of the others."""

import numpy as np
import pytest

from daq.formats.points.reader import read_points
from daq.formats.source import Source

RING = np.array([[10, 0, 0], [0, 10.001, 0], [-10, 0, 0.001], [0, -10, 0]])
UP = np.array([0, 0, 1])


def read_with_deviation(tmp_path, points, ddof=0):
    path, rows = tmp_path / "points.csv", np.vstack([points, points.std(axis=0, ddof=ddof)])
    np.savetxt(path, rows, "%.3f", ",", header="x,y,z", comments="")
    return read_points(Source.from_path(path))


@pytest.mark.parametrize(
    "points",
    [
        RING,
        RING[:, ::-1],
        np.vstack([RING, 10 * UP, -10 * UP]),
        np.vstack([RING - 2 * UP, RING + 18 * UP]),
        np.vstack([RING - 8 * UP, RING, RING + 8 * UP]),
    ],
    ids=["circle", "circle in yz", "sphere", "cylinder", "centred cylinder"],
)
def test_on_a_round_shape_about_the_origin_it_is_a_point(tmp_path, points):
    cloud = read_with_deviation(tmp_path, points)
    assert (len(cloud.xyz), list(cloud.warnings)) == (len(points) + 1, [])


@pytest.mark.parametrize(
    ("points", "ddof"),
    [
        (RING, 1),
        (RING + np.array([1, 2, 0]), 0),
        (RING - 5 * UP, 0),
        (np.vstack([RING, 10 * UP]), 0),
    ],
    ids=["of the sample", "off centre", "off the plane", "half a sphere"],
)
def test_off_the_shape_it_is_a_statistic(tmp_path, points, ddof):
    cloud = read_with_deviation(tmp_path, points, ddof)
    assert len(cloud.xyz) == len(points)
    assert "standard deviation of the others" in cloud.warnings[0]
