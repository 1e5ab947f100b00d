"""The two ends of most tests: a daemon's MQTT service in our own loop, and an outside client."""

import asyncio
import json
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

import aiomqtt

from daq.acquisition.instruments import Instruments
from daq.acquisition.runtime import Runtime
from daq.daemon.config import Config
from daq.daemon.configured import record_changes
from daq.journal.journal import Journal
from daq.outputs.mqtt.service import MqttService
from daq.results.live.store import LiveResults
from simulators.daemon import configuration
from tests.daemon.in_process import until


@dataclass
class Node:
    runtime: Runtime
    service: MqttService

    @property
    def journal(self):
        return self.runtime.journal

    @property
    def status(self):
        return self.service.status()

    async def note(self, count=1, text=""):
        contents = ({"kind": "notice", "instrument": "T1", "text": text} for _ in range(count))
        return await self.journal.append(*contents)

    async def lines(self, job=None):
        job = job or self.journal.job
        entries = await self.journal.query(lambda reader: list(reader.entries()))
        return [entry.line for entry in entries if entry.record()["job"] == job]

    async def settled(self):
        await until(lambda: self.status["connected"] and self.status["behind"] == 0)

    async def problem(self, words):
        await until(lambda: words in (self.status["problem"] or ""))
        return self.status["problem"]

    async def holds(self, job, seq):
        """Wait until this follower has that much of a job."""
        await until(
            lambda: any((c["job"], c["seq"]) == (job, seq) for c in self.status.get("carts", ()))
        )


@asynccontextmanager
async def node(directory, url, name="cart-1", *, measures=True, instruments=None, **mqtt):
    """A daemon without its web server and its processing, which are slow to start."""
    tables = {"node": name, "mqtt": {"url": url, **mqtt}}
    config = Config.model_validate(configuration(instruments or {}, {}, tables))
    async with Journal(directory, name) as journal, AsyncExitStack() as stack:
        await record_changes(journal, [])
        if measures and journal.head == 1:
            await journal.append({"kind": "setup", "instrument": "T0", "station": "S0"})
        instruments = Instruments(config.instrument, journal)
        await instruments.resume()
        runtime = Runtime(journal, instruments, LiveResults(journal, 60))
        service = MqttService(config.mqtt, runtime)
        for work in (service, *instruments):
            await stack.enter_async_context(_in_background(work.run()))
        await until(lambda: all(session.driver.connected for session in instruments))
        yield Node(runtime, service)


def follower(directory, url, name="office", **mqtt):
    return node(directory, url, name, measures=False, **mqtt)


class Listener:
    def __init__(self, client):
        self.client, self.messages = client, []

    def on(self, pattern):
        return [message.payload for message in self.messages if message.topic.matches(pattern)]

    async def documents(self, pattern, count=1):
        await until(lambda: len(self.on(pattern)) >= count)
        return [json.loads(payload) for payload in self.on(pattern)]

    async def collect(self):
        async for message in self.client.messages:
            self.messages.append(message)


@asynccontextmanager
async def listening(broker, pattern="daq/#", **options):
    async with aiomqtt.Client("127.0.0.1", broker.port, **options) as client:
        await client.subscribe(pattern, qos=1)
        listener = Listener(client)
        async with _in_background(listener.collect()):
            yield listener


@asynccontextmanager
async def _in_background(work):
    task = asyncio.create_task(work)
    try:
        yield
    finally:
        task.cancel()
        [outcome] = await asyncio.gather(task, return_exceptions=True)
    if isinstance(outcome, Exception):
        raise outcome
