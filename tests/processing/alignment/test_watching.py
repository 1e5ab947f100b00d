"""What one point can tell of its adjusters, against the lever rule."""

import numpy as np
import pytest

from processing.alignment.watching import Linkage, Ray, locate_point

JACKS = np.array([[400.0, 0, 0], [-400, 200, 0], [-400, -200, 0]])
UP = np.array([[0, 0, 1.0]])


def test_three_jacks_place_only_the_height_and_by_the_lever_rule():
    linkage = Linkage.of(np.array([200.0, 0, 500]), JACKS, UP.repeat(3, axis=0))
    assert np.abs(linkage.axes) == pytest.approx(UP)
    assert linkage.gains == pytest.approx([0.75, 0.125, 0.125])
    slid_and_raised = np.array([3.0, -2.0, 0.75 * 0.4 + 0.125 * 2.0])
    travel = linkage.travel(0, np.array([9.0, 2.0, 0.0]), slid_and_raised, 1e-4 * np.eye(3))
    assert (travel.distance_mm, travel.stray_mm) == pytest.approx((0.4, 0.0), abs=1e-9)


def test_a_point_shows_no_jack_of_four_and_a_lone_one_only_on_its_line():
    four = np.array([[400.0, 200, 0], [400, -200, 0], [-400, 200, 0], [-400, -200, 0]])
    assert not Linkage.of(np.array([400.0, 200, 300]), four, UP.repeat(4, axis=0)).gains.any()
    assert Linkage.of(np.array([400.0, 0, 300]), JACKS[:1], UP).gains == pytest.approx([1.0])
    assert Linkage.of(np.array([0.0, 0, 300]), JACKS[:1], UP).gains == pytest.approx([0.0])


def test_skew_rays_meet_nearer_to_the_better_one():
    along_x = Ray(np.array([-900.0, 0, 0]), np.array([1.0, 0, 0]), None, 0.1**2 * np.eye(3))
    along_y = Ray(np.array([0, -700.0, 1]), np.array([0, 1.0, 0]), None, 0.2**2 * np.eye(3))
    located = locate_point([along_x, along_y])
    assert located.xyz_mm == pytest.approx([0, 0, 0.2])
    assert (located.miss_mm, located.misfit) == pytest.approx((1.0, 1 / np.hypot(0.1, 0.2)))
