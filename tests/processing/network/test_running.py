"""A running adjustment gives, after every pointing, what a batch adjustment from nothing gives."""

import csv
from dataclasses import fields, replace

import numpy as np
import pytest

from processing.errors import Refusal
from processing.network import FREE, Datum, Options, Pointing, Setup, Survey, adjust
from processing.network.running import RunningAdjustment
from tests.processing.network.scenes import GON, altered, room, tunnel


def assert_same(running, batch):
    assert (running.marks, running.dof, running.datum) == (batch.marks, batch.dof, batch.datum)
    assert {each.name for each in running.unsolved} == {each.name for each in batch.unsolved}
    assert (running.warnings, running.doubts) == (batch.warnings, batch.doubts)
    np.testing.assert_allclose(running.xyz_mm, batch.xyz_mm, rtol=0, atol=1e-4)
    np.testing.assert_allclose(running.sigma_mm, batch.sigma_mm, rtol=1e-3, atol=1e-6)
    np.testing.assert_allclose(running.sigma0, batch.sigma0, rtol=1e-3, atol=1e-6)
    ours, theirs = running.residuals, batch.residuals
    np.testing.assert_array_equal(ours.flagged, theirs.flagged)
    np.testing.assert_array_equal(ours.rejected, theirs.rejected)
    np.testing.assert_allclose(ours.redundancy, theirs.redundancy, atol=1e-3)
    checked = theirs.redundancy > 0.01
    np.testing.assert_allclose(ours.w[checked], theirs.w[checked], rtol=5e-3, atol=0.01)
    ends = running.marks[-3:], list(running.stations)[-1:]
    joint, expected = running.joint_covariance(*ends), batch.joint_covariance(*ends)
    sigmas = np.sqrt(expected.diagonal()) + 1e-9
    assert (np.abs(joint - expected) <= 2e-3 * np.outer(sigmas, sigmas)).all()
    pose = running.stations[ends[1][0]]
    np.testing.assert_allclose(pose.covariance.diagonal(), joint.diagonal()[-6:], 1e-4, 1e-12)


def assert_flagged_rows(flagged, whole):
    for column in fields(whole):
        expected = getattr(whole, column.name)[whole.flagged]
        np.testing.assert_array_equal(getattr(flagged, column.name), expected)


def replay(survey, first, every=4):
    """Returns the last result, and the share of the pointings that an update took."""
    so_far = replace(survey, pointings=survey.pointings[:first])
    running, updates = RunningAdjustment(so_far), 0
    for count in range(first + 1, len(survey.pointings) + 1):
        so_far = replace(survey, pointings=survey.pointings[:count])
        result = running.append(so_far)
        updates += not running.is_exact
        if (len(survey.pointings) - count) % every == 0:
            assert_same(result, adjust(so_far))
            assert_flagged_rows(running.flagged(), result.residuals)
    return result, updates / (len(survey.pointings) - first)


def traverse(seed, levelled=False, **more):
    """Eight set-ups along a tunnel, each of which takes its targets in a random order."""
    world = tunnel(8)
    world.random = np.random.default_rng(seed)
    for angles in world.angles.values():
        angles[:2] *= not levelled
    taken = world.pointings(reach_mm=21e3, distance=True, **more)
    order = sorted(taken, key=lambda pointing: (pointing.station, world.random.random()))
    return world, Survey(pointings=tuple(order), levelled=levelled)


def in_datum(name, seed):
    if name == "heights":
        return traverse(seed, levelled=True, instrument_height_mm=240, target_height_mm=70)[1]
    world, survey = traverse(seed, levelled=name == "weighted tilt")
    tilts = tuple(Setup(name=s, angle_sigmas_rad=(1e-5, 1e-5, FREE)) for s in world.angles)
    guesses = world.control(*world.targets[:5], sigma_mm=3)
    return {
        "first station": survey,
        "weighted tilt": replace(survey, setups=tilts),
        "free": replace(survey, datum=Datum(kind="free")),
        "free on guesses": replace(survey, datum=Datum(kind="free"), control=guesses),
        "control": replace(survey, control=world.control("P0", "P1", "P2", "P15")),
        "weighted": replace(survey, control=world.control("P0", "P1", "P2", "P14", sigma_mm=0.1)),
        "scale bar": replace(survey, scale_bars=(world.bar("P0", "P1"), world.bar("P13", "P14"))),
    }[name]


DATUMS = [
    *("first station", "heights", "weighted tilt", "free", "free on guesses"),
    *("control", "weighted", "scale bar"),
]


@pytest.mark.parametrize(("seed", "datum"), list(enumerate(DATUMS)))
def test_new_set_ups_and_targets_in_any_datum(seed, datum):
    assert replay(in_datum(datum, seed), first=30, every=6)[1] > 0.5


@pytest.mark.parametrize("seed", range(2))
def test_angles_alone_in_any_order(seed):
    world = room(seed, targets=14)
    taken = world.pointings()
    early = [pointing for pointing in taken if pointing.target in world.targets[:8]]
    late = [pointing for pointing in taken if pointing not in early]
    world.random.shuffle(late)
    assert replay(world.survey(pointings=(*early, *late)), len(early), every=3)[1] > 0.5


@pytest.mark.parametrize("datum", ["auto", "free"])
@pytest.mark.parametrize(("error_rad", "reject"), [(3e-4, False), (0.05, False), (0.05, True)])
def test_a_blunder_is_carried_along_without_a_new_search(error_rad, reject, datum):
    survey = altered(traverse(11)[1], "S2", "P4", zenith_rad=error_rad)
    survey = replace(survey, datum=Datum(kind=datum), options=Options(reject=reject))
    result, updated = replay(survey, first=36, every=8)
    assert set(result.residuals.target[result.residuals.flagged]) == {"P4"}
    assert updated > 0.5


def test_a_knocked_tripod_is_flagged_as_it_happens_and_then_carried_along():
    survey = traverse(12)[1]
    for pointing in [p for p in survey.pointings if p.station == "S4"][-3:]:
        survey = altered(survey, "S4", pointing.target, hz_rad=3e-4)
    result, updated = replay(survey, first=30)
    assert result.residuals.flagged.any()
    assert updated > 0.3


def test_odd_pointings_are_left_out_and_a_refusal_changes_nothing():
    survey = traverse(13)[1]
    taken = list(survey.pointings)
    taken.insert(40, replace(taken[39], target=taken[39].station, id=900))
    taken.insert(45, replace(taken[44], target="above", zenith_rad=0.0, id=901))
    survey = replace(survey, pointings=tuple(taken))
    assert len(replay(survey, first=38, every=8)[0].warnings) == 2

    running = RunningAdjustment(replace(survey, pointings=survey.pointings[:-1]))
    unweighed = replace(taken[-1], sigma_hz_rad=0.0)
    with pytest.raises(Refusal, match="sigma"):
        running.append(replace(survey, pointings=(*taken[:-1], unweighed)))
    assert_same(running.append(survey), adjust(survey))


def test_the_esrf_ring_with_its_blunder(shared_data):
    with (shared_data / "trackers" / "esrf-pointings.csv").open() as file:
        pointings = tuple(
            Pointing(
                station=row["station"],
                target=row["target"],
                hz_rad=float(row["hz"]) * GON,
                zenith_rad=float(row["zenith"]) * GON,
                distance_mm=float(row["distance"]),
                sigma_hz_rad=0.00015 * GON,
                sigma_zenith_rad=0.0003 * GON,
                sigma_distance_mm=0.015,
            )
            for row in csv.DictReader(file)
        )
    result, updated = replay(Survey(pointings=pointings), len(pointings) - 40, every=40)
    assert (result.dof, updated) == (7653, 1.0)
    assert result.sigma0 == pytest.approx(0.914797, abs=1e-6)  # From a separate solver.


def test_a_joint_covariance_that_is_asked_for_again_follows_the_updates():
    survey = traverse(14)[1]
    running = RunningAdjustment(replace(survey, pointings=survey.pointings[:-12]))
    fiducials = ["P10", "P11", "P12", "P13"]
    for count in range(len(survey.pointings) - 11, len(survey.pointings) + 1):
        result = running.append(replace(survey, pointings=survey.pointings[:count]))
        joint = result.joint_covariance(fiducials)
    expected = adjust(survey).joint_covariance(fiducials)
    sigmas = np.sqrt(expected.diagonal())
    assert (np.abs(joint - expected) <= 1e-3 * np.outer(sigmas, sigmas)).all()


def test_a_pointing_that_misfits_in_all_its_readings_is_flagged_by_the_update():
    world, survey = traverse(15)
    again = world.pointing("S4", "P8", distance=True)
    wrong = replace(
        again,
        hz_rad=again.hz_rad + 3e-4,
        zenith_rad=again.zenith_rad + 3e-4,
        distance_mm=again.distance_mm + 2,
    )
    grown = replace(survey, pointings=(*survey.pointings, wrong, again))
    result, updated = replay(grown, first=len(survey.pointings), every=1)
    assert (result.residuals.flagged.sum(), updated) == (3, 1.0)
