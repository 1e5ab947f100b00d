"""What cannot be located is named, with the true reason; what the data decides is decided."""

from dataclasses import replace

import pytest

from processing.errors import Refusal
from tests.processing.network.start.scenes import GON, Scene, started

NARROW_WALL = {"low": (-3000, 5000, -1000), "high": (-500, 5000, 2000)}


@pytest.fixture
def scene():
    scene = Scene(seed=1)
    scene.station("S1", (-2000, 0, 0), tilt_deg=10)
    scene.station("S2", (2500, -1500, 200), tilt_deg=10)
    scene.station("S3", (500, 1500, 300), tilt_deg=10)
    return scene


@pytest.mark.parametrize(
    "count, levelled, message",
    [
        (3, False, "S2 shares 3 targets with the others and needs 5"),
        (1, True, "S2 shares 1 target with the others and needs 3"),
    ],
)
def test_too_few_common_targets(scene, count, levelled, message):
    pointings = scene.sights(["S1", "S2"], scene.targets(count))
    with pytest.raises(Refusal) as refusal:
        started(pointings=pointings, levelled=levelled)
    assert str(refusal.value) == message


def test_two_polar_points_are_a_hinge(scene):
    targets = scene.targets(5)
    pointings = scene.sights("S1", targets, ranged=True)
    _, reasons = started(pointings=pointings + scene.sights("S2", targets[:2], ranged=True))
    assert reasons == {"S2": "S2 shares 2 targets with the others and needs 3"}


def test_one_station_reading_angles(scene):
    with pytest.raises(Refusal, match=r"S1 is the only station.*second station"):
        started(pointings=scene.sights("S1", scene.targets(4)))


def test_too_few_control_points(scene):
    targets = scene.targets(4)
    with pytest.raises(Refusal, match="S1 sees 2 control points and needs 3"):
        started(pointings=scene.sights("S1", targets), control=scene.control(targets[:2]))


def test_a_group_that_sees_no_control_gets_no_coordinates(scene):
    targets, known = scene.targets(4), scene.targets(1, prefix="C")
    pointings = scene.sights("S1", targets, ranged=True) + scene.sights("S2", known)
    with pytest.raises(Refusal, match="S1 sees 0 control points and needs 3"):
        started(pointings=pointings, control=scene.control(known))


def test_a_stranded_first_station_and_a_single_ray_hold_up_nothing(scene):
    targets, lone = scene.targets(8), scene.targets(2, prefix="Q")
    pointings = scene.sights("S1", [*targets[:2], "Q1"]) + scene.sights(["S2", "S3"], targets)
    found, reasons = started(
        pointings=pointings + scene.sights("S3", lone[1:]), scale_bars=(scene.bar("P1", "P2"),)
    )
    assert set(found) == {"S2", "S3", *targets}
    assert reasons == {
        "S1": "S1 shares 2 targets with the others and needs 3",
        "Q1": "Q1 is seen only from S1, which cannot be located yet",
        "Q2": "Q2 has one ray, from S3: sight it from a second station or measure its distance",
    }


def test_a_target_on_the_line_of_two_stations(scene):
    scene.xyz["Q"] = 2 * scene.xyz["S2"] - scene.xyz["S1"]
    _, reasons = started(pointings=scene.sights(["S1", "S2"], [*scene.targets(9), "Q"]))
    assert "run along one line" in reasons["Q"]


def test_rays_that_part(scene):
    pointings = scene.sights(["S1", "S2"], scene.targets(12))
    scene.mark("Q", -9000, 3000, 0)
    pointings += scene.sights("S1", ["Q"])
    scene.mark("Q", 9000, 3000, 0)
    _, reasons = started(pointings=pointings + scene.sights("S2", ["Q"]))
    assert reasons == {"Q": "the rays to Q from S1, S2 do not meet: check its name"}


@pytest.mark.parametrize("noise", [0, 1])
def test_targets_on_one_line(scene, noise):
    scene.noise = noise
    targets = scene.targets(30, low=(-4000, 5000, 800), high=(4000, 5000, 800))
    with pytest.raises(Refusal, match="free to move, as when they lie on one line"):
        started(pointings=scene.sights(["S1", "S2"], targets))


class TestThreePointResection:
    @pytest.fixture
    def known(self, scene):
        places = (-3000, 6000, 0), (-1000, 6000, 200), (-2100, 6200, 1800), (-500, 7000, 1500)
        return [scene.mark(f"C{n + 1}", *xyz) for n, xyz in enumerate(places)]

    def test_has_several_solutions(self, scene, known):
        with pytest.raises(Refusal, match=r"S1 is ambiguous.*one more control point"):
            started(pointings=scene.sights("S1", known[:3]), control=scene.control(known))

    def test_a_fourth_point_decides(self, scene, known):
        found, _ = started(pointings=scene.sights("S1", known), control=scene.control(known))
        assert scene.error_mm(found) < 5

    def test_two_such_stations_decide_each_other_by_two_common_targets(self, scene, known):
        pointings = scene.sights("S1", known[:3]) + scene.sights("S2", known[1:])
        pointings += scene.sights(["S1", "S2"], scene.targets(2))
        found, reasons = started(pointings=pointings, control=scene.control(known))
        assert not reasons
        assert scene.error_mm(found) < 10


class TestWallNearerToOneStation:
    """Then a second pair of poses sees a second wall under the very same angles."""

    @pytest.fixture
    def pointings(self, scene):
        return scene.sights(["S1", "S2"], scene.targets(15, **NARROW_WALL))

    def solved(self, scene, pointings, bars=(("P1", "P2"),), **more):
        bars = tuple(scene.bar(*ends) for ends in bars)
        found, reasons = started(pointings=pointings, scale_bars=bars, **more)
        return not reasons and scene.error_mm(found, fitted=True) < 10

    def test_is_ambiguous(self, scene, pointings):
        with pytest.raises(Refusal, match=r"S2 is ambiguous: 2 solutions.*off the plane"):
            self.solved(scene, pointings)

    def test_a_target_off_the_wall_decides_wherever_it_is_in_the_list(self, scene):
        targets = scene.targets(120, **NARROW_WALL)
        for name in ("P7", "P60", "P101"):
            scene.xyz[name][1] -= 800
            assert self.solved(scene, scene.sights(["S1", "S2"], targets))
            scene.xyz[name][1] += 800

    def test_a_third_station_decides(self, scene, pointings):
        assert self.solved(scene, pointings + scene.sights("S3", ["P1", "P2", "P3", "P4", "P5"]))

    def test_a_second_bar_decides(self, scene, pointings):
        assert self.solved(scene, pointings, bars=(("P1", "P2"), ("P3", "P4")))

    def test_control_decides(self, scene, pointings):
        assert self.solved(scene, pointings, bars=(), control=scene.control(["P1", "P2", "P3"]))


@pytest.mark.parametrize("ranged", [False, True])
@pytest.mark.parametrize("station", range(3))
def test_swapped_names_and_a_slip_are_outvoted(scene, ranged, station):
    pointings = list(scene.sights(["S1", "S2", "S3"], scene.targets(14), ranged=ranged))
    one, other, slipped = (14 * station + row for row in (3, 8, 11))
    pointings[one], pointings[other] = (
        replace(pointings[one], target="P9"),
        replace(pointings[other], target="P4"),
    )
    pointings[slipped] = replace(pointings[slipped], zenith_rad=pointings[slipped].zenith_rad + GON)
    found, reasons = started(pointings=tuple(pointings), scale_bars=(scene.bar("P1", "P2"),))
    assert not reasons
    assert scene.error_mm(found, fitted=True) < 10


def test_a_station_whose_few_pointings_contradict_the_rest(scene):
    targets = scene.targets(9)
    wrong = [
        replace(sight, target=name)
        for sight, name in zip(scene.sights("S3", targets[:4]), targets[4:], strict=False)
    ]
    _, reasons = started(pointings=(*scene.sights(["S1", "S2"], targets), *wrong))
    assert list(reasons) == ["S3"]
    assert "contradict each other: check the targets' names" in reasons["S3"]
