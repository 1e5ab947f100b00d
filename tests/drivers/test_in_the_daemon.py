"""What the drivers keep reaches the job."""

import asyncio

import pytest

from simulators.scene import RAD_PER_GON
from tests.acquisition.procedures.watching import MOVING, outcome, start
from tests.daemon.in_process import ask, records_of, serving


async def test_rounds_outlast_an_instrument_that_is_busy_now_and_then(tmp_path, daq_simulator):
    host, targets = daq_simulator("geocom", busy_every=4), ["P1", "P6"]
    async with serving(tmp_path, {"T1": host}, {"T1": MOVING}) as client:
        for target in targets:
            host.aim(target)
            await ask(client, "POST", "instruments/T1/measure", {"target": target})
        await start(client, "T1", "rounds", targets=targets, sets=1)
        ended = await outcome(client)
    assert (ended["state"], ended["done"]) == ("done", 4)


@pytest.mark.parametrize("protocol", ["gsi", "topcon"])
async def test_the_rec_key_stores_a_pointing_that_tells_of_its_compensator(
    tmp_path, daq_scene, daq_simulator, protocol
):
    daq_scene.stations["S1"].compensator = False
    host = daq_simulator(protocol)
    async with serving(tmp_path, {"T1": host}) as client:
        host.press_rec()
        async with asyncio.timeout(60):
            while not (pointings := await records_of(client, "pointing")):
                await asyncio.sleep(0.01)
    (pointing,) = pointings
    true_gon = host.simulator.model.pointing().hz_rad / RAD_PER_GON
    assert pointing["hz"] == pytest.approx(true_gon, abs=0.002)
    assert pointing["warnings"] == ["the compensator was off"]
