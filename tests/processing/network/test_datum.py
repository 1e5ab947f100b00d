"""Control, station and free datums, and the freedoms that nothing settles."""

import math
from dataclasses import replace

import numpy as np
import pytest

from processing import Refusal
from processing.network import FREE, LEVELLED, Control, Datum, Setup, Survey, adjust
from tests.processing.network.dense import Dense
from tests.processing.network.scenes import SIGMA_RAD, position, room


def local(world, **more):
    return world.survey(**{"control": (), "scale_bars": (world.bar("P0", "P1"),)} | more)


def guesses(world, off_mm=3.0):
    return tuple(
        Control(name=name, xyz_mm=tuple(world.random.normal(xyz, off_mm)), sigma_mm=(FREE,) * 3)
        for name, xyz in world.xyz.items()
    )


@pytest.mark.parametrize(("station", "tilt_rad"), [(None, 0.5), ("S2", 0.5), ("S2", 0.0)])
def test_a_station_datum_is_that_instruments_own_frame(station, tilt_rad):
    world = room(tilt_rad=tilt_rad, noise=0.0)
    datum = Datum(kind="station", station=station)
    result = adjust(local(world, datum=datum, control=world.control("P0"), levelled=not tilt_rad))
    origin = station or "S0"
    expected = [(world.xyz[n] - world.xyz[origin]) @ world.rotation(origin) for n in result.marks]
    np.testing.assert_allclose(result.xyz_mm, expected, atol=1e-5)
    assert result.defect == (6 if tilt_rad else 4)
    assert origin in result.datum


def test_a_station_datum_has_the_covariance_of_holding_that_station():
    world = room()
    survey = local(world)
    held = Setup(name="S0", omega_phi_chi_rad=tuple(world.angles["S0"]), angle_sigmas_rad=(0, 0, 0))
    dense = Dense(replace(survey, setups=(held,), control=world.control("S0")), world)
    result, turn = adjust(survey), world.rotation("S0")
    assert (result.dof, result.sigma0) == (dense.dof, pytest.approx(dense.sigma0))
    for name in ("S0", "S2", "P7"):
        expected = turn.T @ dense.covariance([name]) @ turn * dense.sigma0**2
        np.testing.assert_allclose(result.covariance_mm2[result.index[name]], expected, atol=1e-6)


def test_a_levelled_station_keeps_z_plumb_when_the_datum_station_is_tilted():
    world = room(noise=0.0)
    world.angles["S1"][:2] = 0.0
    result = adjust(local(world, setups=(Setup(name="S1", angle_sigmas_rad=LEVELLED),)))
    assert result.defect == 4
    assert result.stations["S0"].omega_phi_chi_rad[2] == pytest.approx(0, abs=1e-9)
    heights = [world.xyz[name][2] - world.xyz["S0"][2] for name in result.marks]
    np.testing.assert_allclose(result.xyz_mm[:, 2], heights, atol=1e-5)


@pytest.mark.parametrize("chosen", [None, ("P0", "P3", "P4", "P8", "S1")])
@pytest.mark.parametrize(("levelled", "bar", "defect"), [(0, 1, 6), (1, 1, 4), (0, 0, 7)])
def test_inner_constraints(chosen, levelled, bar, defect):
    world = room(tilt_rad=0.0 if levelled else 0.2)
    datum = Datum(kind="free", inner=tuple((name, "xyz") for name in chosen or ()))
    survey = local(world, control=guesses(world), datum=datum, levelled=bool(levelled))
    survey = replace(survey, scale_bars=survey.scale_bars * bar)
    result, dense = adjust(survey), Dense(survey, world, inner=chosen or tuple(world.xyz))
    assert (result.defect, result.dof) == (defect, dense.dof)
    assert result.sigma0 == pytest.approx(dense.sigma0)
    expected = dense.covariance(result.marks) * dense.sigma0**2
    close = {"atol": 3e-3 * expected.max()}  # The two frames differ by the guesses' errors.
    np.testing.assert_allclose(result.joint_covariance(result.marks), expected, **close)
    np.testing.assert_allclose(result.sigma_mm.ravel() ** 2, expected.diagonal(), **close)

    given = np.array([c.xyz_mm for c in survey.control if c.name in (chosen or world.xyz)])
    found = np.array([position(result, n) for n in world.xyz if n in (chosen or world.xyz)])
    np.testing.assert_allclose((found - given).mean(axis=0), 0, atol=1e-6)
    torque = np.cross(given, found - given).sum(axis=0) / 1e4
    np.testing.assert_allclose(torque[2 * levelled :], 0, atol=1e-5)


def test_a_free_network_without_guesses_has_the_smallest_variances():
    survey = local(room())
    free, held = adjust(replace(survey, datum=Datum(kind="free"))), adjust(survey)
    np.testing.assert_allclose(free.xyz_mm, held.xyz_mm, atol=1e-5)
    assert (free.sigma_mm**2).sum() < (held.sigma_mm**2).sum()
    pair = ("P2", "P7")
    expected = held.relative(*pair).sigma_distance_mm
    assert free.relative(*pair).sigma_distance_mm == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("names", [("P0",), ("P0", "P1")])
def test_a_free_network_lands_on_however_few_guesses(names):
    world = room(noise=0.0)
    result = adjust(local(world, control=world.control(*names), datum=Datum(kind="free")))
    assert result.defect == 6
    for name in names:
        assert position(result, name) == pytest.approx(world.xyz[name], abs=1e-5)


def test_inner_constraints_settle_only_what_the_control_leaves():
    world = room(tilt_rad=0.0)
    plan = tuple(
        Control(name=name, xyz_mm=(*world.xyz[name][:2], 100.0), sigma_mm=(0, 0, FREE))
        for name in ("P0", "P1")
    )
    datum = Datum(kind="control", inner=(("P0", "z"), ("P1", "z")))
    result = adjust(world.survey(control=plan, datum=datum, levelled=True))
    assert result.defect == 1
    assert (position(result, "P0") + position(result, "P1"))[2] == pytest.approx(200.0, abs=1e-6)
    assert position(result, "P5")[:2] == pytest.approx(world.xyz["P5"][:2], abs=0.5)


@pytest.mark.parametrize("tilt_rad", [0.0, 0.3])
def test_heights_only_control_takes_the_plan_from_the_first_station(tilt_rad):
    world = room(tilt_rad=tilt_rad, noise=0.0)
    heights = tuple(
        Control(name=n, xyz_mm=(None, None, world.xyz[n][2])) for n in world.targets[:4]
    )
    result = adjust(local(world, control=heights, levelled=not tilt_rad))
    expected = [world.xyz[name][2] for name in result.marks]
    np.testing.assert_allclose(result.xyz_mm[:, 2], expected, atol=1e-5)
    assert position(result, "S0")[:2] == pytest.approx([0, 0], abs=1e-6)
    assert result.defect == 3
    assert "S0" in result.datum


def test_one_point_and_an_azimuth_place_a_levelled_network():
    world = room(tilt_rad=0.0, noise=0.0)
    azimuth = world.observation("azimuth", "P2", "P3", SIGMA_RAD)
    survey = local(world, control=world.control("P5"), observations=(azimuth,), levelled=True)
    result = adjust(survey)
    np.testing.assert_allclose(result.xyz_mm, [world.xyz[n] for n in result.marks], atol=1e-5)


def test_very_loose_control_still_gives_the_exact_shape():
    world = room()
    survey = local(world)
    loose = tuple(replace(c, sigma_mm=(1000.0,) * 3) for c in world.control("P0", "P1", "P2", "P3"))
    results = adjust(survey), adjust(replace(survey, control=loose))
    held, floating = (math.dist(position(r, "P4"), position(r, "P9")) for r in results)
    assert floating == pytest.approx(held, abs=1e-4)


def test_control_too_loose_to_compute_with_is_refused():
    world = room()
    loose = tuple(replace(c, sigma_mm=(1e7,) * 3) for c in world.control("P0", "P1", "P2", "P3"))
    with pytest.raises(Refusal, match="sigmas are too large"):
        adjust(local(world, control=loose))


def test_a_levelling_loop_needs_no_station():
    world = room(noise=0.0)
    loop = (("P0", "P1"), ("P1", "P2"), ("P2", "P0"))
    rows = [world.observation("height_difference", *pair, 0.1) for pair in loop]
    rows[0] = replace(rows[0], value=rows[0].value + 0.3)
    result = adjust(Survey(observations=tuple(rows), control=world.control("P0")))
    assert result.residuals.residual == pytest.approx([-0.1] * 3)
    assert (result.dof, result.sigma0) == (1, pytest.approx(math.sqrt(3)))


@pytest.mark.parametrize("kind", ["auto", "station", "free"])
def test_angles_alone_have_no_scale(kind):
    with pytest.raises(Refusal, match="no scale"):
        adjust(room().survey(control=(), datum=Datum(kind=kind)))


def test_a_bar_with_one_ray_to_an_end_gives_no_scale():
    world = room()
    survey = local(world)
    one_ray = tuple(p for p in survey.pointings if p.target != "P1" or p.station == "S0")
    with pytest.raises(Refusal, match="no scale"):
        adjust(replace(survey, pointings=one_ray))


@pytest.mark.parametrize(
    ("names", "levelled", "freedom"),
    [(("P0", "P1"), False, "rotation about a line"), (("P0",), True, "about the vertical")],
)
def test_too_little_control_names_the_open_freedom(names, levelled, freedom):
    world = room(tilt_rad=0.0)
    with pytest.raises(Refusal, match=freedom):
        adjust(local(world, control=world.control(*names), levelled=levelled))


@pytest.mark.parametrize("sigma_mm", [0.0, 0.05])
def test_control_in_one_line_is_not_enough(sigma_mm):
    world = room()
    world.xyz["P2"] = 2 * world.xyz["P1"] - world.xyz["P0"]
    with pytest.raises(Refusal, match="in one line"):
        adjust(world.survey(control=world.control("P0", "P1", "P2", sigma_mm=sigma_mm)))


def test_unknown_datum_names_are_refused():
    survey = local(room())
    with pytest.raises(Refusal, match="S9 is not among"):
        adjust(replace(survey, datum=Datum(kind="station", station="S9")))
    with pytest.raises(Refusal, match="choose more"):
        adjust(replace(survey, datum=Datum(kind="free", inner=(("P0", "xyz"),))))


@pytest.mark.parametrize("seed", range(3))
def test_a_three_two_one_datum_says_that_it_fits_twice_and_runs_along_plus_x(seed):
    world = room(seed)
    z1, z2 = (world.xyz[name][2] - world.xyz["P0"][2] for name in ("P1", "P2"))
    given = {"P0": (0.0, 0.0, 0.0), "P1": (None, 0.0, z1), "P2": (None, None, z2)}
    control = tuple(Control(name=name, xyz_mm=xyz) for name, xyz in given.items())
    survey = world.survey(control=control, scale_bars=(world.bar("P4", "P5"),))
    result = adjust(survey)
    span_mm = np.hypot(*(world.xyz["P1"] - world.xyz["P0"])[:2])
    assert position(result, "P1")[0] == pytest.approx(span_mm, abs=1)
    assert "ambiguous" in result.warnings[0]
    other_way = Control(name="P3", xyz_mm=(-position(result, "P3")[0], None, None))
    decided = adjust(replace(survey, control=(*control, other_way)))
    assert position(decided, "P1")[0] == pytest.approx(-span_mm, abs=1)
    assert not decided.warnings


def test_heights_in_a_frame_that_is_not_plumb_earn_a_warning():
    world = room(tilt_rad=0.0)
    survey = Survey(pointings=world.pointings(distance=True, target_height_mm=100.0))
    assert "plumb" in adjust(survey).warnings[0]
    assert not adjust(replace(survey, levelled=True)).warnings


def test_weighted_tilts_leave_the_heading_to_the_first_station():
    world = room(tilt_rad=1e-5)
    tilts = tuple(Setup(name=name, angle_sigmas_rad=(1e-5, 1e-5, FREE)) for name in world.angles)
    survey = Survey(pointings=world.pointings(distance=True), setups=tilts)
    cold = adjust(survey)
    for result in (cold, adjust(survey, warm_start=cold)):
        assert (result.defect, result.unsolved) == (4, ())
        assert result.stations["S0"].omega_phi_chi_rad[2] == pytest.approx(0, abs=1e-9)
        assert result.sigma_mm.max() < 0.2
