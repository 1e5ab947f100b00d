"""The adjustment on a spherical Earth, against simulated truth and a general solver."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from processing import Refusal
from processing.network import Datum, Misnamed, Moved, Options, Survey, adjust, find_hints, set_out
from processing.network.earth import radius_at_latitude_mm
from processing.network.running import RunningAdjustment
from tests.processing.network.globe import SIGMA_RAD, valley

both_systems = pytest.mark.parametrize("system", ["cartesian", "grid"])
SITE = {"altitude_mm": 1.2e6, "origin": (934e6, 332e6)}


def survey_of(globe, system, **more):
    given = {"pointings": globe.pointings(), "setups": globe.setups(), "earth": globe.earth(system)}
    return Survey(**given | more)


def controlled(globe, system, **more):
    control = tuple(globe.control(name, system) for name in ("P0", "P1", "P2"))
    return survey_of(globe, system, control=control, **more)


def assert_true(result, globe, system, within_mm=2e-4):
    assert not (result.warnings or result.unsolved)
    for name in globe.grid:
        row = result.index[name]
        assert result.xyz_mm[row] == pytest.approx(globe.xyz(name, system), abs=within_mm)
        assert result.cartesian_mm[row] == pytest.approx(globe.xyz(name), abs=within_mm)
        assert result.sphere.height_mm[row] == pytest.approx(globe.grid[name][2], abs=within_mm)


@both_systems
@pytest.mark.parametrize("tilted", [(), ("S2", "S4"), ("S1", "S2", "S3", "S4")])
@pytest.mark.parametrize("distance", [True, False])
def test_levelled_unlevelled_and_mixed_stations_find_the_truth(system, tilted, distance):
    globe = valley(tilted, **SITE)
    result = adjust(controlled(globe, system, pointings=globe.pointings(distance=distance)))
    assert_true(result, globe, system)
    for name, angles in globe.angles.items():
        turned = result.stations[name].omega_phi_chi_rad - angles
        assert np.sin(turned) == pytest.approx(np.zeros(3), abs=1e-9)


@both_systems
def test_control_may_be_partial_and_have_sigmas(system):
    globe = valley(("S3",), **SITE)
    control = (
        globe.control("P0", system, "xy"),
        globe.control("P1", system, "xy", 2.0),
        globe.control("P2", system, "z"),
        globe.control("P3", system, "z", 0.5),
    )
    assert_true(adjust(survey_of(globe, system, control=control)), globe, system)


@both_systems
@pytest.mark.parametrize("kind", ["station", "free"])
def test_without_control_the_sphere_touches_at_the_first_station(system, kind):
    globe = valley(("S2",))
    assert_true(adjust(survey_of(globe, system, datum=Datum(kind=kind))), globe, system)


@both_systems
def test_a_free_network_lies_on_its_first_guesses(system):
    globe = valley(**SITE)
    guesses = tuple(globe.control(name, system, sigma_mm=math.inf) for name in globe.targets)
    result = adjust(survey_of(globe, system, control=guesses, datum=Datum(kind="free")))
    assert result.defect == 4
    assert_true(result, globe, system)


@both_systems
def test_observations_between_marks_follow_the_plumb_lines(system):
    globe = valley(**SITE)
    kinds = ("distance", "horizontal_distance", "height_difference", "azimuth")
    ties = [globe.tie(kind, "P5", "P7") for kind in kinds] + [globe.tie("angle", "P5", "P7", "P8")]
    result = adjust(controlled(globe, system, observations=tuple(ties)))
    assert_true(result, globe, system)
    assert result.sigma0 < 1e-3


def solved_by_scipy(survey, globe):
    """Unknown are the set-ups' headings, k, and the grid coordinates of all but the control."""
    names = [name for name in globe.grid if name not in ("P0", "P1", "P2")]
    read = np.array([(p.hz_rad, p.zenith_rad, p.distance_mm) for p in survey.pointings])

    def at(shifts):
        grid = dict(zip(names, shifts[5:].reshape(-1, 3), strict=True))
        turns = zip(globe.angles.items(), shifts[:4], strict=True)
        return replace(
            globe,
            grid={name: xyz + grid.get(name, 0) for name, xyz in globe.grid.items()},
            angles={name: (0, 0, angles[2] + 1e-6 * turn) for (name, angles), turn in turns},
            k=globe.k + shifts[4],
        )

    def misfits(shifts):
        world = at(shifts)
        computed = [
            world.readings(p.station, p.target, p.instrument_height_mm, p.target_height_mm)
            for p in survey.pointings
        ]
        return ((computed - read) / [SIGMA_RAD, SIGMA_RAD, 0.1]).ravel()

    zero = np.zeros(5 + 3 * len(names))
    jacobian = np.array([misfits(step) - misfits(-step) for step in np.eye(len(zero))]).T / 2
    found = least_squares(misfits, zero, jac=lambda _: jacobian, method="lm", max_nfev=4)
    cofactors = np.linalg.inv(jacobian.T @ jacobian)
    redundancy = 1 - np.einsum("ri,ij,rj->r", jacobian, cofactors, jacobian)
    sigmas = np.sqrt(cofactors.diagonal())
    return (
        at(found.x),
        dict(zip(names, sigmas[5:].reshape(-1, 3), strict=True)),
        sigmas[4],
        redundancy,
    )


def test_an_estimated_refraction_has_the_statistics_of_any_other_unknown():
    globe = valley(noise=1.0, k=0.6, altitude_mm=4e5)
    earth = globe.earth("grid", refraction=0.0, estimate_refraction=True)
    survey = controlled(globe, "grid", earth=earth, options=Options(sigma_scale="apriori"))
    result = adjust(survey)
    world, sigmas_mm, sigma_k, redundancy = solved_by_scipy(survey, globe)
    assert result.earth.refraction == pytest.approx(world.k, abs=1e-3 * sigma_k)
    assert result.sphere.sigma_refraction == pytest.approx(sigma_k, rel=1e-3)
    assert result.dof == round(redundancy.sum())
    assert result.residuals.redundancy == pytest.approx(redundancy, abs=1e-3)
    for name, sigma_mm in sigmas_mm.items():
        assert result.xyz_mm[result.index[name]] == pytest.approx(world.grid[name], abs=2e-3)
        assert result.sigma_mm[result.index[name]] == pytest.approx(sigma_mm, rel=3e-3)

    control = tuple(globe.control(name) for name in ("P0", "P1", "P2"))
    other = adjust(replace(survey, control=control, earth=replace(earth, coordinates="cartesian")))
    assert other.xyz_mm == pytest.approx(result.cartesian_mm, abs=2e-3)


def test_a_refraction_that_nothing_checks_is_held_and_said():
    globe = valley()
    polar = tuple(p for p in globe.pointings() if p.station == "S1")
    earth = globe.earth(refraction=0.0, estimate_refraction=True)
    result = adjust(Survey(pointings=polar, levelled=True, earth=earth))
    assert (result.earth.refraction, result.sphere.sigma_refraction, result.dof) == (0, None, 0)
    assert "the refraction cannot be estimated" in result.warnings[0]


@both_systems
@pytest.mark.parametrize("estimate", [False, True])
def test_blunders_and_their_causes_are_found(system, estimate):
    globe = valley(noise=1.0, **SITE)
    earth = globe.earth(system, refraction=0 if estimate else 0.3, estimate_refraction=estimate)
    sound = controlled(globe, system, earth=earth)
    assert find_hints(sound, adjust(sound)) == ()

    def changed(ids, **change):
        rows = [
            replace(p, **{key: how(p) for key, how in change.items()}) if p.id in ids else p
            for p in sound.pointings
        ]
        survey = replace(sound, pointings=tuple(rows))
        return survey, adjust(survey)

    _, result = changed({17}, zenith_rad=lambda p: p.zenith_rad + 3e-4)
    assert result.residuals.id[result.residuals.flagged].tolist() == [17]
    assert find_hints(*changed({43}, target=lambda p: "P4")) == (Misnamed(43, "S4", "P4", "P7"),)
    [hint] = find_hints(*changed(range(30, 36), hz_rad=lambda p: p.hz_rad + 1e-4))
    assert isinstance(hint, Moved) and (hint.station, hint.id) == ("S3", 30)


@both_systems
def test_setout_gives_the_readings_of_a_tilted_station(system):
    globe = valley(("S4",), **SITE)
    pose = adjust(controlled(globe, system)).stations["S4"]
    ideal_mm = np.array([globe.xyz(name, system) for name in globe.targets])
    setout = set_out(pose, ideal_mm, 1600.0)
    expected = np.array([globe.readings("S4", name, 1600.0) for name in globe.targets])
    assert setout.face_one[:, :2] == pytest.approx(expected[:, :2], abs=1e-9)
    assert setout.face_one[:, 2] == pytest.approx(expected[:, 2], abs=2e-4)


def test_a_running_adjustment_equals_the_batch():
    globe = valley(noise=1.0)
    whole = survey_of(globe, "cartesian", earth=globe.earth(estimate_refraction=True))
    running = RunningAdjustment(replace(whole, pointings=whole.pointings[:44]))
    for count in range(45, 49):
        live = running.append(replace(whole, pointings=whole.pointings[:count]))
    batch = adjust(whole)
    assert live.xyz_mm == pytest.approx(batch.xyz_mm, abs=1e-4)
    assert (live.dof, live.earth.refraction) == pytest.approx((batch.dof, batch.earth.refraction))


def test_a_forgotten_origin_is_refused():
    globe = valley(**SITE)
    with pytest.raises(Refusal, match=r"lies 991 km from where the sphere.*--earth-origin"):
        adjust(controlled(globe, "grid", earth=globe.earth("grid", origin_mm=(0.0, 0.0))))


def test_the_radius_runs_from_the_semi_minor_axis_to_the_polar_radius_of_curvature():
    assert radius_at_latitude_mm(0.0) == pytest.approx(6356752314, abs=2)  # Of GRS 80.
    assert radius_at_latitude_mm(math.pi / 2) == pytest.approx(6399593626, abs=2)


def test_a_wrong_refraction_is_named_and_neither_control_nor_station_is_blamed():
    globe = valley(noise=1.0, k=1.0)
    survey = controlled(globe, "cartesian", earth=globe.earth(refraction=0.0))
    result = adjust(survey)
    [warning] = result.warnings
    named = re.search(r"k = 0 does not suit the observations: with ([\d.]+),", warning)
    assert float(named[1]) == pytest.approx(globe.k, abs=0.1)
    assert find_hints(survey, result) == ()
    assert not adjust(replace(survey, earth=globe.earth())).warnings
