import asyncio
from contextlib import asynccontextmanager

import pytest

from tests.acquisition.watch.stand import CONTROL, FIDUCIALS, FILE, Stand, control_table
from tests.daemon.in_process import ask, serving, until

ERRORS = {"front jack": -1.2, "rear left jack": 0.6, "rear side screw": 0.9, "end screw": -0.4}


class Crew:
    """Works a daemon as the page does."""

    def __init__(self, client, hosts, stand):
        self.client, self.hosts, self.stand = client, hosts, stand

    async def post(self, path, **body):
        return await ask(self.client, "POST", path, body)

    async def sight(self, targets, **body):
        for instrument, host in self.hosts.items():
            for target in targets:
                host.aim(target)
                await self.post(f"instruments/{instrument}/measure", target=target, **body)

    async def survey(self, distance=True):
        await self.sight(CONTROL, distance=distance)
        await self.sight(FIDUCIALS, distance=distance, target_height=self.stand.target_height)

    def aim(self, target, face=1):
        for host in self.hosts.values():
            host.aim(target, face)

    async def value(self, condition, fiducial="Q1.B", **body):
        """The first answer that meets the condition."""
        body = {"fiducial": fiducial, "instruments": list(self.hosts), **body}
        value = {"sample": None}
        try:
            async with asyncio.timeout(30):
                while True:
                    value = await self.post("components/Q1/watch", after=value["sample"], **body)
                    if condition(value):
                        return value
        except TimeoutError:
            pytest.fail(f"the last answer was {value}")

    async def settled(self, **body):
        """A point from readings that were all taken after the call."""
        points = []

        def is_fifth(value):
            points.extend([value["sample"]] if value["point"] else [])
            return len(set(points)) == 5

        return await self.value(is_fifth, **body)

    async def problem(self, words, **body):
        value = await self.value(lambda value: words in (value["problem"] or ""), **body)
        assert (value["point"], value["adjusters"]) == (None, [])
        return value

    def procedure(self, instrument):
        return self.client.runtime.instruments.session(instrument).status()["procedure"]

    async def prompted(self, instrument, fiducial):
        await until(lambda: fiducial in (self.procedure(instrument)["prompt"] or ""))

    async def finished(self, instrument):
        await until(lambda: self.procedure(instrument)["state"] != "running")
        assert self.procedure(instrument)["state"] == "done", self.procedure(instrument)

    async def component(self):
        return (await ask(self.client, "GET", "components?wait=60"))["components"][0]


@pytest.fixture
def stand(daq_scene):
    daq_scene.noise = 0.0
    return Stand(daq_scene, ERRORS)


@pytest.fixture
def crew_with(tmp_path, daq_simulator, stand):
    """`async with crew_with(T1="geocom")`: instruments on S1, S2 and so on, with files loaded."""

    @asynccontextmanager
    async def working(settings=None, job=None, **protocols):
        hosts = {
            name: daq_simulator(protocol, f"S{number}")
            for number, (name, protocol) in enumerate(protocols.items(), start=1)
        }
        own = dict.fromkeys(hosts, settings or {})
        async with serving(tmp_path, hosts, own, job=job or {}) as client:
            await client.post("files/control", content=control_table(stand.scene))
            await client.post("files/component", content=FILE)
            yield Crew(client, hosts, stand)

    return working
