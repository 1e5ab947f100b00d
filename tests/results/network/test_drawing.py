import math

import numpy as np

from simulators import default_scene
from tests.results.live.test_engine import CONTROL
from tests.results.notebook import Notebook


def test_the_map_has_the_adjustments_marks_ellipsoids_and_rays():
    book = Notebook(default_scene())
    assert "no pointings yet" in book.result("map")["problem"]
    book.known("control", CONTROL)
    book.bar("P2", "P3", math.dist(book.scene.targets["P2"], book.scene.targets["P3"]))
    book.survey(["S1", "S2"])
    book.survey(["S3"], CONTROL)
    drawn, whole = book.result("map"), book.result("adjustment")
    names = [mark[0] for mark in drawn["marks"]]
    assert set(names) == {*whole["points"], *whole["stations"]}
    for name, kind, xyz, sigma, correlations, longest in drawn["marks"]:
        mark = whole["stations" if kind == "station" else "points"][name]
        assert (kind == "control") == (name in CONTROL)
        np.testing.assert_allclose([xyz, sigma], [mark["xyz"], mark["sigma"]], rtol=0, atol=5e-5)
        if kind == "point":
            semi_axes, directions = map(np.array, mark["ellipsoid"].values())
            covariance = directions.T * semi_axes**2 @ directions
            expected = (covariance / np.outer(mark["sigma"], mark["sigma"]))[np.triu_indices(3, 1)]
            np.testing.assert_allclose(correlations, expected, atol=0.005)
            assert abs(longest - semi_axes[0]) <= 5e-5
    rays = {names[station]: {names[n] for n in targets} for station, targets in drawn["rays"]}
    assert rays == {"S1": {*book.scene.targets}, "S2": {*book.scene.targets}, "S3": {*CONTROL}}
    assert [[names[end] for end in bar] for bar in drawn["bars"]] == [["P2", "P3"]]
