"""One request records the move, and takes the instruments through the fiducials."""

import asyncio

import pytest

from daq.acquisition.procedures import component
from tests.acquisition.watch.stand import CONTROL, FIDUCIALS
from tests.daemon.in_process import records_of

REMEASURE = "components/Q1/remeasure"


async def moves_are_true(crew):
    found = await crew.component()
    moves = {each["name"]: -each["move"] for each in found["now"]["adjusters"]}
    assert found["moves"] == 1 and found["now"]["trusted"]
    assert moves == pytest.approx(crew.stand.errors, abs=2e-3)


@pytest.mark.parametrize("protocol", ["emscon", "geocom"])
async def test_a_driven_instrument_visits_the_fiducials(crew_with, stand, protocol):
    stand.target_height = 120.0
    stand.place()
    async with crew_with({"allow_motion": True}, T1=protocol) as crew:
        await crew.survey()
        crew.aim("Q1.B")
        start = (await crew.settled())["start"]
        stand.turn("front jack", 2.0)
        await crew.post(REMEASURE, instruments=["T1"])
        await crew.finished("T1")
        assert crew.procedure("T1")["warnings"] == []
        await moves_are_true(crew)
        assert (await crew.problem("declared moved", start=start))["ended"]


async def test_an_empty_nest_is_asked_for_and_a_neighbour_is_not_taken(crew_with, stand):
    async with crew_with({"allow_motion": True}, T1="geocom") as crew:
        await crew.survey()
        crew.aim("P1")
        x, y, z = stand.scene.targets["Q1.B"]
        stand.scene.targets["bolt"] = (x, y, z + 60.0)
        del stand.scene.targets["Q1.B"], stand.scene.targets["Q1.D"]
        await crew.post(REMEASURE, instruments=["T1"])
        await crew.prompted("T1", "Q1.B")
        stand.scene.targets["Q1.B"] = (x, y, z)
        await crew.sight(["Q1.B"])
        await crew.prompted("T1", "Q1.D")
        await crew.post("instruments/T1/skip")
        await crew.finished("T1")
        assert "from where Q1.B belongs" in crew.procedure("T1")["warnings"][0]
        await moves_are_true(crew)


async def test_without_allow_motion_each_instrument_is_prompted(crew_with, stand):
    async with crew_with(T1="geocom", T2="geocom") as crew:
        await crew.survey(distance=False)
        stand.target_height = 50.0
        stand.turn("end screw", 0.4)
        await crew.post(REMEASURE, instruments=["T1", "T2"], target_height=50)
        again = await crew.client.post(REMEASURE, json={"instruments": ["T1", "T2"]})
        assert again.status_code == 409
        crew.hosts["T1"].aim("Q1.C")
        await crew.post("instruments/T1/measure")
        for fiducial in FIDUCIALS:
            for instrument, host in crew.hosts.items():
                await crew.prompted(instrument, fiducial)
                host.aim(fiducial)
                await crew.post(f"instruments/{instrument}/measure")
        await crew.finished("T2")
        assert "no allow_motion" in crew.procedure("T2")["warnings"][0]
        [exclusion] = await records_of(crew.client, "exclude")
        assert exclusion["reason"] == "the telescope was on Q1.C"
        await moves_are_true(crew)


async def test_no_move_is_recorded_unless_every_instrument_can_begin(crew_with, monkeypatch):
    async with crew_with(T1="geocom", T2="geocom") as crew:
        await crew.sight(CONTROL, distance=True)
        crew.client.runtime.instruments.session("T2").driver.connected = False
        refused = await crew.client.post(REMEASURE, json={"instruments": ["T1", "T2"]})
        assert refused.status_code == 503
        await crew.client.runtime.instruments.session("T1").procedure.ended()
        unknown = await crew.client.post("components/Q9/remeasure", json={"instruments": ["T1"]})
        assert unknown.status_code == 404

        async def stopped_while_waiting(*_):
            await asyncio.sleep(0)
            await crew.post("stop")

        monkeypatch.setattr(component, "current_revisions", stopped_while_waiting)
        stopped = await crew.client.post(REMEASURE, json={"instruments": ["T1"]})
        assert stopped.status_code == 409 and "was stopped" in stopped.text
        assert await records_of(crew.client, "moved") == []
