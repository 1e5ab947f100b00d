"""What is wrong is named, and what can be solved still is."""

from dataclasses import replace

import numpy as np
import pytest

from processing import Refusal
from processing.network import (
    Control,
    Correlation,
    Observation,
    Options,
    ScaleBar,
    Survey,
    adjust,
    preanalyse,
    problem,
)
from tests.processing.network.scenes import position, room, tunnel


def unsolved(result):
    return {entry.name: entry.reason for entry in result.unsolved}


def with_control(survey, change):
    control = tuple(replace(c, xyz_mm=tuple(change(np.array(c.xyz_mm)))) for c in survey.control)
    return replace(survey, control=control)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"sigma_hz_rad": 0.0}, "S0 to P0 has a zero.*sigma for its hz"),
        ({"sigma_zenith_rad": -1.0}, "S0 to P0 has a zero.*sigma for its zenith"),
    ],
)
def test_a_senseless_sigma_is_refused_by_name(change, words):
    survey = room().survey()
    first, *rest = survey.pointings
    with pytest.raises(Refusal, match=words):
        adjust(replace(survey, pointings=(replace(first, **change), *rest)))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scale_bars": (ScaleBar(start="P1", end="P2", length_mm=1, sigma_mm=0),)}, "P2.*sigma"),
        ({"observations": (Observation(kind="gravity", target="P1", value=1, sigma=1),)}, "kind"),
        ({"control": (Control(name="P1", xyz_mm=(0, 0, 0), sigma_mm=(1, -1, 1)),)}, "P1.*sigma"),
        ({"control": (Control(name="P1", xyz_mm=(0, 0, 0)),) * 2}, "P1 is given more than once"),
        ({"control": (Control(name="Q", xyz_mm=(0, 0, 0)),)}, r"no control point \(Q\)"),
        ({"options": Options(false_alarm_rate=0.0)}, "between 0 and 1"),
        ({"pointings": ()}, "no observations"),
        (
            {
                "correlations": (
                    Correlation(members=((0, "hz"), (1, "hz")), covariance=[[1, 2]] * 2),
                )
            },
            "positive definite",
        ),
        (
            {"correlations": (Correlation(members=((0, "distance"),), covariance=((1.0,),)),)},
            "must name exactly one",
        ),
    ],
)
def test_other_senseless_input_is_refused(change, words):
    with pytest.raises(Refusal, match=words):
        adjust(room().survey(**change))


def test_a_target_with_one_ray_and_a_station_with_two_hold_up_nothing():
    world = room()
    survey = world.survey()
    world.xyz |= {"lone": np.array([9e3, 0, 0]), "late": np.array([0.0, 0.0, 900.0])}
    world.angles["late"] = np.zeros(3)
    more = [world.pointing(*pair) for pair in [("S0", "lone"), ("late", "P1"), ("late", "P2")]]
    result, whole = adjust(replace(survey, pointings=(*survey.pointings, *more))), adjust(survey)
    assert set(unsolved(result)) == {"lone", "late"}
    assert result.dof == whole.dof
    np.testing.assert_allclose(result.xyz_mm, whole.xyz_mm, atol=1e-5)


def test_the_rank_test_names_what_is_free_to_move():
    """A layout skips the starting values, which would otherwise notice first."""
    world = room(stations=5)
    world.xyz["P9"] = 2 * world.xyz["S1"] - world.xyz["S0"]
    pointings = tuple(
        p
        for p in world.pointings()
        if (p.station != "S4" or p.target in ("P5", "P6"))
        and (p.target != "P9" or p.station < "S2")
    )
    plan = preanalyse(world.survey(pointings=pointings), world.xyz)
    assert set(unsolved(plan)) == {"S4", "P9"}


def test_a_sight_at_the_zenith_is_left_out_by_name():
    world = room(tilt_rad=0.0)
    world.xyz["P7"] = world.xyz["S1"] + [0.0, 0.0, 4000.0]
    survey = world.survey()
    result = adjust(replace(survey, pointings=tuple(map(abs_zenith, survey.pointings))))
    assert "from S1 to P7 is at the zenith" in result.warnings[0]
    assert position(result, "P7") == pytest.approx(world.xyz["P7"], abs=0.3)


def abs_zenith(pointing):
    return replace(pointing, zenith_rad=abs(pointing.zenith_rad))


def test_no_convergence_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(problem, "MOST_ITERATIONS", 1)
    with pytest.raises(Refusal, match=r"no convergence.* [PS]\d+ keeps moving"):
        adjust(room().survey())


@pytest.mark.parametrize("levelled", [False, True])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda xyz: xyz[[1, 0, 2]], "mirror image"),
        (lambda xyz: xyz / 1000, "1000 times too small"),
        (lambda xyz: xyz * 1000, "1000 times too large"),
    ],
)
def test_control_in_the_wrong_axes_or_unit_is_named(change, words, levelled):
    world = room(tilt_rad=0.0)
    control = world.control(*world.targets[:6])
    survey = world.survey(control=control, scale_bars=(world.bar("P7", "P8"),), levelled=levelled)
    with pytest.raises(Refusal, match=words):
        adjust(with_control(survey, change))


def test_three_mirrored_control_points_turn_the_instruments_over():
    world = room()
    for name in world.targets[:3]:
        world.xyz[name][2] = 0.0
    survey = world.survey(control=world.control(*world.targets[:3]))
    assert "mirrored" in adjust(with_control(survey, lambda xyz: xyz[[1, 0, 2]])).warnings[0]


def test_one_wrong_control_point_is_named():
    world = room()
    survey = world.survey(control=world.control(*world.targets[:6]), options=Options(reject=True))
    wrong = world.xyz["P2"]
    with pytest.raises(Refusal, match="all fits but P2"):
        adjust(with_control(survey, lambda xyz: xyz + 1000 * (xyz == wrong)))
    result = adjust(with_control(survey, lambda xyz: xyz + 3 * (xyz == wrong)))
    assert any("disagree with control point P2" in warning for warning in result.warnings)
    assert position(result, "P9") == pytest.approx(world.xyz["P9"], abs=0.3)


@pytest.mark.parametrize(
    ("factor", "words", "with_any_control"),
    [
        (0.9, "only as degrees", False),
        (0.9, "only as degrees", True),
        (1 / 0.9, "only as gon", True),
    ],
)
def test_a_wrong_angle_unit_is_named(factor, words, with_any_control):
    world = room()
    survey = world.survey(scale_bars=(world.bar("P7", "P8"),))
    pointings = tuple(
        replace(p, hz_rad=p.hz_rad * factor, zenith_rad=p.zenith_rad * factor)
        for p in survey.pointings
    )
    with pytest.raises(Refusal, match=words):
        adjust(replace(survey, pointings=pointings, control=survey.control * with_any_control))


@pytest.mark.parametrize(("unit_mm", "warned"), [(1, False), (1000, True)])
def test_a_scale_bar_in_metres_is_warned_of(unit_mm, warned):
    world = room()
    bar = world.bar("P7", "P8")
    survey = world.survey(scale_bars=(replace(bar, length_mm=bar.length_mm / unit_mm),))
    assert (
        any("in metres" in text for text in adjust(replace(survey, control=())).warnings) == warned
    )


@pytest.mark.parametrize(("stations", "levelled", "warned"), [(3, 1, 0), (12, 1, 1), (12, 0, 0)])
def test_a_long_levelled_network_is_warned_of_the_earths_curvature(stations, levelled, warned):
    world = tunnel(stations)
    for angles in world.angles.values():
        angles[:2] = 0.0
    pointings = world.pointings(reach_mm=16e3, distance=True)
    result = adjust(Survey(pointings=pointings, levelled=bool(levelled)))
    assert any("Earth curves" in warning for warning in result.warnings) == bool(warned)
