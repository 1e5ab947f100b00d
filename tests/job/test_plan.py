from itertools import pairwise

import numpy as np
import pytest

from daq.errors import DaqError
from daq.job.definitions.plan import Plan
from daq.results.inspection.nominal import probing_points, probing_steps
from processing.features import MINIMUM_POINTS, fit
from tests.results.inspection.parts import plan_of, sample_plan

BALL = {"name": "A", "shape": "sphere"}
FACE = {"name": "P", "shape": "plane"}


def test_a_plan_survives_json():
    plan = sample_plan()
    assert Plan.model_validate_json(plan.model_dump_json()) == plan


@pytest.mark.parametrize(
    ("features", "keys", "cause"),
    [
        ([BALL | {"diamter": 5}], {}, "did you mean 'diameter'"),
        ([BALL | {"diameter_tolerance": 0.1}], {}, "needs the nominal diameter"),
        ([BALL | {"diameter": 5, "diameter_tolerance": [0.1, 0]}], {}, "in order"),
        ([BALL | {"diameter": float("nan")}], {}, "diameter"),
        ([BALL | {"diameter": True}], {}, "diameter"),
        ([BALL | {"points": 5}], {}, "at least 7 points"),
        ([FACE | {"diameter": 5}], {}, "does not apply to a plane"),
        ([FACE | {"direction": [0, 0, 0]}], {}, "cannot be zero"),
        ([FACE | {"direction": [0, 0, 1], "across": [0, 0, -2]}], {}, "must not run along"),
        ([BALL, BALL], {}, "given to 2 features"),
        ([BALL], {"mpe": "small"}, "2\\+4L/1000"),
        ([BALL], {"distance": [{"name": "d", "between": ["A", "B"]}]}, "no feature 'B'"),
        ([BALL, FACE], {"angle": [{"name": "a", "between": ["A", "P"]}]}, "no direction"),
        (
            [FACE, FACE | {"name": "Q"}],
            {"angle": [{"name": "a", "between": ["P", "Q"], "nominal": 120}]},
            "right angle",
        ),
        ([BALL, FACE], {"frame": {"primary": "A", "secondary": "P", "origin": "A"}}, "primary"),
        ([BALL, FACE], {"frame": {"primary": "P", "secondary": "A", "origin": "A"}}, "secondary"),
        ([BALL, FACE], {"frame": {"primary": "P", "secondary": "P", "origin": "A"}}, "nominal"),
    ],
)
def test_mistakes_are_named(features, keys, cause):
    with pytest.raises(DaqError, match=cause):
        plan_of(*features, **keys)


SIZES = {
    "line": {"length": 80},
    "plane": {"length": 80, "width": 30},
    "circle": {"diameter": 40, "opening": 25},
    "sphere": {"diameter": 40},
    "cylinder": {"diameter": 40, "length": 20, "opening": 25},
    "cone": {"diameter": 40, "length": 20, "apex_angle": 50, "opening": 25},
}
ROUND = [(shape, side) for shape in list(SIZES)[2:] for side in ("inner", "outer")]


def planned(shape, side=None, safe_z=200, **keys):
    up = -1 if (shape, side) == ("cone", "outer") else 1
    feature = {"name": "F", "shape": shape, "side": side, "point": [5, 6, 7], "across": [0, 1, 0]}
    feature |= {"direction": [0.6 * up, 0, 0.8 * up], **SIZES[shape], **keys}
    return plan_of(feature, sigma=0.001, probe_radius=2, safe_z=safe_z)


@pytest.mark.parametrize(("shape", "side"), [("line", None), ("plane", None), *ROUND])
@pytest.mark.parametrize("spare", [0, 3, 14])
def test_planned_touches_give_back_the_nominal_feature(shape, side, spare):
    count = MINIMUM_POINTS[shape] + spare
    plan = planned(shape, side, points=count)
    points, normals = probing_points(plan, "F")
    hint = plan.feature[0].direction
    found = fit(shape, points + 2 * normals, probe_radius_mm=2, approach=-normals, axis_hint=hint)
    assert len(points) == count
    if found.direction is not None:
        assert abs(found.direction @ hint) == pytest.approx(1)
    if shape == "cone":
        assert found.apex_angle_rad == pytest.approx(np.pi / 4)
    else:
        assert found.diameter_mm == pytest.approx(SIZES[shape].get("diameter"))
    assert side is None or found.side == side


def gap_to_material(shape, side, tips):
    """Of the solid that `planned` describes; negative inside it."""
    offsets = tips - [5, 6, 7]
    height, sign = offsets @ [0.6, 0, 0.8], 1 if side == "outer" else -1
    if shape == "sphere":
        wall = sign * (np.linalg.norm(offsets, axis=1) - 20)
        return wall if side == "outer" else np.maximum(wall, height)
    radial = np.sqrt(np.maximum(np.sum(offsets**2, axis=1) - height**2, 0))
    half = np.pi / 8 if shape == "cone" else 0
    wall = sign * (radial - 20 + sign * height * np.tan(half)) * np.cos(half)
    return np.maximum(wall, height - 25)


@pytest.mark.parametrize(("shape", "side"), ROUND)
def test_no_move_comes_near_the_material(shape, side):
    steps = probing_steps(planned(shape, side, points=9), "F")
    stops = [step.xyz_mm for step in steps if step.normal is None]
    tips = np.vstack([np.linspace(a, b, 30) for a, b in pairwise(stops)])
    assert len(steps) - len(stops) == 9
    assert stops[0][2] == stops[-1][2] == 200
    assert gap_to_material(shape, side, tips).min() >= 2 + 1.5


def test_an_upright_bore_is_entered_along_its_axis_from_the_safe_height():
    steps = probing_steps(planned("circle", "inner", direction=[0.1, 0, 1], opening=None), "F")
    assert steps[0].xyz_mm == pytest.approx([5 + 19.3, 6, 200])
    assert steps[1].xyz_mm == pytest.approx([5, 6, 7])


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (planned("cylinder", "inner", diameter=3), "does not fit"),
        (planned("cylinder", "inner", direction=[0, 0, -1]), "faces downwards"),
        (planned("circle", "inner", opening=None), "its opening"),
        (planned("sphere", "outer", safe_z=20), "too low"),
        (planned("sphere", "outer", safe_z=None), "needs safe_z"),
        (planned("sphere"), "needs side"),
    ],
)
def test_an_unsafe_path_is_refused(plan, cause):
    with pytest.raises(DaqError, match=cause):
        probing_steps(plan, "F")
