import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from processing import Refusal
from processing.inspection import Datums, Element, angle, distance, part_frame
from processing.inspection.frame import centres_in_part

X, Y, Z = np.eye(3)
TURN, SHIFT = Rotation.from_euler("xyz", [0.3, -1.1, 2.0]).as_matrix(), np.array([900, -40, 75.0])


def element(kind, point, direction=(0, 0, 0), sigma=0.0, tilt=0.0):
    direction = np.array(direction, float) / (np.linalg.norm(direction) or 1)
    covariance = np.zeros((6, 6))
    covariance[:3, :3] = sigma**2 * np.eye(3)
    covariance[3:, 3:] = tilt**2 * (np.eye(3) - np.outer(direction, direction))
    return Element(kind, np.array(point, float), direction, covariance)


PART = {
    "top": element("plane", (10, 20, 30), Z),
    "side": element("plane", (0, -50, 5), -Y),
    "end": element("plane", (-80, 0, 5), -X),
    "edge": element("axis", (0, -50, 20), X),
    "end edge": element("axis", (-80, 9, 20), Y),
    "pin": element("axis", (40, 10, 50), Z),
    "bore": element("axis", (0, 0, 0), X),
    "A": element("point", (-60, 30, 45)),
    "B": element("point", (70, 10, 60)),
}


def on_machine(nominal):
    """Moved with the part. A fit's point lies anywhere on its plane or axis."""
    slide = np.array([7.0, -4, 11])
    point = nominal.point_mm + slide - nominal.offset_of(nominal.point_mm + slide)
    return replace(nominal, point_mm=TURN @ point + SHIFT, direction=TURN @ nominal.direction)


MEASURED = {name: on_machine(nominal) for name, nominal in PART.items()}


@pytest.mark.parametrize(
    ("primary", "secondary", "origin"),
    [
        ("top", ("side",), "end"),
        ("top", ("edge",), "end"),
        ("top", ("edge",), "end edge"),
        ("top", ("edge",), "A"),
        ("top", ("edge",), "pin"),
        ("top", ("A", "B"), "A"),
        ("bore", ("top",), "end"),
        ("bore", ("A", "B"), "B"),
    ],
)
def test_every_datum_system_finds_the_part(primary, secondary, origin):
    rotation, located = part_frame(Datums(primary, secondary, origin, PART), MEASURED)
    assert rotation == pytest.approx(TURN, abs=1e-12)
    assert located.value[:3] == pytest.approx(SHIFT, abs=1e-9)


@pytest.mark.parametrize(
    ("primary", "secondary", "origin", "cause"),
    [
        ("top", ("pin",), "A", "cannot fix the turn"),
        ("top", ("A", "A"), "A", "cannot fix the turn"),
        ("top", ("edge",), "side", "does not fix"),
        ("bore", ("top",), "side", "does not fix"),
    ],
)
def test_datums_that_leave_a_freedom_are_refused(primary, secondary, origin, cause):
    with pytest.raises(Refusal, match=cause):
        part_frame(Datums(primary, secondary, origin, PART), MEASURED)


def test_the_origin_datum_has_no_uncertainty_in_the_directions_that_it_defines():
    measured = PART | {name: element("point", PART[name].point_mm, sigma=0.003) for name in "AB"}
    centres = centres_in_part(Datums("top", ("edge",), "A", PART), measured, "A", "B")
    expected = 0.003 * np.sqrt([0, 0, 1, 2, 2, 1])
    assert np.sqrt(centres.covariance.diagonal()) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("A", "B", math.hypot(130, 20, 15)),
        ("A", "top", 15),
        ("bore", "top", 30),
        ("A", "pin", math.hypot(100, 20)),
        ("edge", "bore", math.hypot(50, 20)),
    ],
)
def test_distances(first, second, expected):
    assert distance(MEASURED, first, second)[0] == pytest.approx(expected)


def test_planes_that_meet_have_no_distance():
    with pytest.raises(Refusal, match="not parallel"):
        distance(MEASURED, "top", "side")


def test_a_planes_tilt_counts_by_its_lever():
    pair = {"P": element("plane", (0, 0, 0), Z, 0.003, 1e-5), "A": element("point", (400, 0, 9))}
    assert distance(pair, "A", "P")[1].sigma == pytest.approx(0.005)


@pytest.mark.parametrize("degrees", [0, 1e-7, 30, 90, 120, 180])
def test_angles_and_their_sigma_hold_even_when_parallel(degrees):
    radians = math.radians(degrees)
    slanted = math.sin(radians) * X + math.cos(radians) * Z
    each = {
        "P": element("plane", (0, 0, 0), Z, tilt=3e-5),
        "Q": element("plane", (0, 0, 0), slanted, tilt=4e-5),
        "L": element("axis", (0, 0, 0), slanted),
    }
    value, uncertainty = angle(each, "P", "Q", directed=True)
    acute = min(radians, math.pi - radians)
    assert (value, uncertainty.sigma) == pytest.approx((radians, 5e-5))
    assert angle(each, "P", "Q")[0] == pytest.approx(acute, abs=1e-12)
    assert angle(each, "L", "P")[0] == pytest.approx(math.pi / 2 - acute, abs=1e-12)
