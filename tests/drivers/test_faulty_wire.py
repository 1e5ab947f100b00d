"""Each theodolite driver against its simulator, with one message in eight spoilt."""

import asyncio
import contextlib
import random
from pathlib import Path

import pytest

from daq.daemon.config import load_config
from daq.drivers.interfaces import InstrumentError
from daq.drivers.registry import create_driver
from simulators import Fault, create_simulator, default_scene
from simulators.faults import spoil
from tests.drivers.conversation import UNPLUG, Peer, on_skipping_clock

SAMPLES = Path(__file__).parents[2] / "config"
FAULTS = [Fault("late", 1.5), Fault("split", 0.6), Fault("garbled"), Fault("missing")]


class FaultyWire(Peer):
    def __init__(self, simulator, chance):
        super().__init__([])
        self._simulator, self._chance = simulator, chance

    async def write(self, data):
        self._simulator.receive(data)
        self._simulator.advance(0)
        for message in self._simulator.take():
            fault = self._chance.choice(FAULTS) if self._chance.random() < 1 / 8 else None
            if self._chance.random() < 1 / 100:
                self._output.put_nowait(self._chance.choice([UNPLUG, self._simulator.sign_on]))
            for pause_s, piece in spoil(message, fault, self._chance):
                self._output.put_nowait(pause_s + 0.01)
                self._output.put_nowait(piece)


@pytest.mark.parametrize("protocol", ["geocom", "gsi", "sokkia", "topcon", "line"])
@pytest.mark.parametrize("seed", [0])
@on_skipping_clock
async def test_no_reading_is_ever_of_another_target(protocol, seed):
    (sample,) = load_config(SAMPLES / f"{protocol}.toml").instrument
    driver = create_driver(sample.model_copy(update={"timeout": 1.0}))
    chance, scene = random.Random(seed), default_scene()
    simulator = create_simulator(protocol, scene)
    wire = FaultyWire(simulator, chance)
    driver.make_transport = lambda: wire
    running = asyncio.create_task(driver.run(wire.store))
    readings = 0
    for target in list(scene.targets) * 25:
        simulator.model.aim(target)
        truth, distance = simulator.model.pointing(), chance.random() < 0.5
        with contextlib.suppress(InstrumentError, TimeoutError):
            async with asyncio.timeout(chance.choice([0.015, 20, 20, 20, 20])):
                seen = await driver.measure(distance=distance)
            assert seen.hz_rad == pytest.approx(truth.hz_rad, abs=5e-5)
            assert seen.zenith_rad == pytest.approx(truth.zenith_rad, abs=5e-5)
            if any(warning.startswith("no distance") for warning in seen.warnings):
                assert (distance, seen.slope_mm) == (True, None)  # It must not cost the angles.
            else:
                slope_mm = pytest.approx(truth.slope_mm, abs=2) if distance else None
                assert seen.slope_mm == slope_mm
                readings += 1
        await asyncio.sleep(chance.choice([0, 0, 3]))
    running.cancel()
    await asyncio.wait([running])
    assert readings > 120
    assert wire.sightings == []
