"""Watched values against a simulated magnet whose true place is known."""

import asyncio
import math
import time

import numpy as np
import pytest

from daq.acquisition.watch import feed
from daq.job.records import CalibrationRecord
from simulators.geometry import Pose
from tests.acquisition.watch.stand import ADJUSTERS, AXES, CONTROL, FIDUCIALS, FILE
from tests.daemon.in_process import ask, until

GON = math.pi / 200


def offsets(value):
    return [value["point"][axis]["value"] for axis in AXES]


def turned(value):
    return next(each for each in value["adjusters"] if each["name"] == value["turning"])


async def test_following_the_advice_brings_the_magnet_home(crew_with, stand):
    stand.scene.stations["S1"].pose = Pose((100.0, -50.0, 30.0), (0.02, -0.03, 1.1))
    stand.scene.stations["S1"].compensator = False
    async with crew_with(LT="emscon") as crew:
        await crew.survey()
        head, travels = crew.client.runtime.journal.head, {}
        crew.aim("Q1.B")
        for _ in range(4):
            value = await crew.settled(travels=travels)
            assert offsets(value) == pytest.approx(stand.offset("Q1.B"), abs=1e-3)
            assert value["warnings"] == value["withheld"] == []
            name, move = value["turning"], turned(value)["move"]
            assert move == pytest.approx(-stand.errors[name], abs=0.01)
            stand.turn(name, 0.7 * move)
            live = turned(await crew.settled(travels=travels, turning=name))
            assert live["live"] and live["move"] == pytest.approx(0.3 * move, abs=0.01)
            if "jack" in name:
                assert live["turns"] == pytest.approx(live["move"] / 1.5)
            stand.turn(name, live["move"])
            travels[name] = live["travel"] + live["move"]
        assert list(stand.errors.values()) == pytest.approx([0] * len(ADJUSTERS), abs=0.01)
        assert crew.client.runtime.journal.head == head


async def test_advice_is_withheld_where_one_point_cannot_give_it(crew_with, stand):
    async with crew_with(LT="emscon") as crew:
        await crew.problem("is not solved")
        await crew.sight(CONTROL)
        crew.aim("Q1.B")
        value = await crew.settled()
        assert offsets(value) == pytest.approx(stand.offset("Q1.B"), abs=1e-3)
        assert value["adjusters"] == [] and "measure Q1 first" in value["withheld"][0]

        await crew.sight(FIDUCIALS)
        crew.aim("Q1.B")
        stand.turn("front side screw", 1.0)
        value = await crew.settled(turning="front jack")
        assert value["adjusters"] == [] and "front jack cannot move it" in value["withheld"][0]
        assert turned(await crew.settled(turning="front side screw"))["travel"] == pytest.approx(
            1.0, abs=0.01
        )

        jacks_only = "[[adjuster]]".join(FILE.split("[[adjuster]]")[:4])
        await crew.client.post("files/component", content=jacks_only)
        crew.aim("Q1.A")  # Nearly over the rear jacks' line, about which the front one tips it.
        unseen = turned(await crew.settled(fiducial="Q1.A", turning="front jack"))
        assert not unseen["live"] and unseen["best_fiducial"] in ("Q1.B", "Q1.C")

        crew.aim("Q1.C")
        await crew.problem("LT is on Q1.C, not on Q1.B")
        crew.aim("P4")
        await crew.problem("LT is on P4, not on Q1.B")
        crew.aim("P5")
        await crew.problem("mm from where Q1.B belongs")
        for body, status in [
            ({"fiducial": "P1"}, 404),
            ({"turning": "wedge"}, 404),
            ({"travels": {"wedge": 1}}, 404),
            ({"instruments": ["T9"]}, 404),
            ({"instruments": ["LT", "LT"]}, 422),
        ]:
            body = {"fiducial": "Q1.B", "instruments": ["LT"], **body}
            assert (await crew.client.post("components/Q1/watch", json=body)).status_code == status

        stand.scene.knock("S1", turn_rad=(0.0, 0.0, 0.001))
        await crew.sight(CONTROL)
        crew.aim("Q1.B")
        await crew.problem("suspect")


async def test_a_total_station_is_reduced_as_its_pointings_are(crew_with, stand):
    station = stand.scene.stations["S1"]
    errors = {"collimation": 0.02, "index": -0.03, "trunnion": 0.015}
    station.collimation_rad, station.index_rad, station.trunnion_rad = (
        gon * GON for gon in errors.values()
    )
    stand.target_height = 70.0
    stand.place()
    async with crew_with(T1="geocom") as crew:
        await crew.post("instruments/T1/setup", station="over", instrument_height=238.0)
        session = crew.client.runtime.instruments.session("T1")
        await session.record(CalibrationRecord(instrument="T1", **errors))
        await crew.survey()
        x, y, z = stand.scene.targets["Q1.B"]  # Setout prefers this; the component must not.
        await crew.client.post("files/ideal", content=f"name,x,y,z\nQ1.B,{x + 9},{y},{z}\n")
        adjusted = (await crew.component())["now"]["fiducials"]["Q1.B"]["measured"]
        for face in (1, 2):
            crew.aim("Q1.B", face)
            value = await crew.settled()
            assert value["target_heights"] == [70.0]
            assert value["point"]["xyz"] == pytest.approx(adjusted, abs=1e-3)
            assert offsets(value) == pytest.approx(stand.offset("Q1.B"), abs=1e-3)
        await crew.problem("from where Q1.B belongs", target_height=0)

        crew.hosts["T1"].inject("late", seconds=1.5)
        await crew.problem("T1 is silent")
        start = (await crew.settled())["start"]
        await crew.post("instruments/T1/setup", station="next")
        assert (await crew.problem("a new set-up", start=start))["ended"]


async def test_a_watched_point_is_the_adjusted_one_under_every_model(crew_with, stand):
    """The scene is flat and at 20 C, so each model moves the adjusted point."""
    stand.target_height = 200.0
    stand.place()
    air = {"wavelength_nm": 658, "reference_index": 1.0002863}
    sphere = {"earth": "sphere", "earth_origin": [3e6, -2e6], "refraction": 10}
    async with crew_with({"air": air}, T1="geocom") as crew:
        await crew.post("weather", temperature=35, pressure=930, humidity=40)
        await crew.survey()
        crew.aim("Q1.B")
        former = np.subtract(stand.scene.targets["Q1.B"], (0, 0, 200))
        for settings in (
            {},
            sphere,
            {"coordinates": "grid"},
            {"part_temperature": 26, "part_expansion": 11.5},
        ):
            await ask(crew.client, "PATCH", "settings", settings)
            network = await ask(crew.client, "GET", "adjustment?wait=60")
            adjusted = network["points"]["Q1.B"]["xyz"]
            assert math.dist(adjusted, former) > 0.004
            value = await crew.settled()
            assert value["point"]["xyz"] == pytest.approx(adjusted, abs=1e-3)
            assert turned(value)["travel"] == pytest.approx(0, abs=2e-3)
            former = adjusted


async def test_two_theodolites_are_intersected_if_their_rays_meet(crew_with, stand):
    async with crew_with(job={"levelled": True}, T1="geocom", T2="geocom") as crew:
        await crew.survey(distance=False)
        crew.aim("Q1.B")
        stand.turn("front jack", 0.5)
        value = await crew.settled(turning="front jack")
        assert offsets(value) == pytest.approx(stand.offset("Q1.B"), abs=1e-3)
        assert value["point"]["miss"] < 1e-3
        assert turned(value)["move"] == pytest.approx(0.7, abs=0.01)

        x, y, z = stand.scene.targets["Q1.B"]
        stand.scene.targets["lagging"] = (x, y, z + 1.0)
        crew.hosts["T2"].aim("lagging")
        places = [stand.scene.position_mm(name) for name in ("Q1.B", "S1", "lagging", "S2")]
        square = np.cross(np.subtract(*places[:2]), np.subtract(*places[2:]))
        await crew.problem(f"miss each other by {abs(square[2]) / np.linalg.norm(square):.2f} mm")
        crew.hosts["T2"].aim("Q1.D")
        await crew.problem("T2 is on Q1.D, not on Q1.B")
        crew.hosts["T2"].aim("Q1.B")
        crew.hosts["T2"].inject("tilt")
        await crew.problem("compensator")


async def test_a_tracker_measures_meanwhile_and_rests_when_nobody_asks(crew_with, monkeypatch):
    async with crew_with({"allow_motion": True}, LT="emscon") as crew:
        await crew.survey()
        host = crew.hosts["LT"]
        crew.aim("Q1.B")
        start = (await crew.settled())["start"]
        assert (await crew.post("instruments/LT/measure", target="Q1.B"))["distance"]
        asked_at = time.monotonic()
        value = await crew.value(lambda value: value["point"])
        assert 0 < value["holds_for"] < time.monotonic() - asked_at + 0.5

        host.inject("beam")
        await crew.problem("LT: ")
        host.clear("beam")
        monkeypatch.setattr(feed, "LEASE_S", 0.5)
        await crew.settled()
        assert host.simulator.controller.settings.send_positions
        await until(lambda: not host.simulator.controller.settings.send_positions)

        host.simulator.initialised = False
        await crew.post("instruments/LT/turn", hz=10, zenith=100)
        assert (await crew.problem("initialisation", start=start))["ended"]


async def test_a_polled_instrument_measures_meanwhile_and_rests_too(crew_with, monkeypatch):
    monkeypatch.setattr(feed, "LEASE_S", 0.5)
    async with crew_with(T1="gsi") as crew:
        await crew.survey()
        crew.aim("Q1.B")
        await crew.settled()
        watching = asyncio.create_task(crew.settled())
        assert (await crew.post("instruments/T1/measure", target="Q1.B", distance=True))["distance"]
        await watching
        await until(lambda: "watching T1" not in {task.get_name() for task in asyncio.all_tasks()})


async def test_the_uncertainty_covers_noisy_values(crew_with, stand):
    stand.scene.noise = 1.0
    async with crew_with(LT="emscon") as crew:
        await crew.survey()
        crew.aim("Q1.B")
        await crew.settled()
        values = []

        def has_twenty(value):
            values.extend([value] if value["point"] else [])
            return len(values) == 20

        await crew.value(has_twenty)
    truth = dict(zip(AXES, stand.offset("Q1.B"), strict=True))
    found = [(value["point"][axis], truth[axis]) for value in values for axis in AXES]
    assert sum(abs(each["value"] - true) < each["expanded"] for each, true in found) >= 52
    assert max(each["expanded"] for each, _ in found) < 0.12
    assert all(value["adjusters"] for value in values)
