"""The daemon's MQTT service: it keeps a connection, and runs the parts that need one."""

import asyncio
import contextlib
import logging
import secrets
import time
from collections.abc import AsyncIterator, Coroutine

import aiomqtt

from daq.acquisition.daemon_status import FollowerStatus, MqttStatus
from daq.acquisition.runtime import Runtime
from daq.journal.reader import JournalReader
from daq.outputs.mqtt.access import Access
from daq.outputs.mqtt.commands import Commands
from daq.outputs.mqtt.config import MqttConfig
from daq.outputs.mqtt.connection import Connection, NoVersion5, connected
from daq.outputs.mqtt.follower import Follower
from daq.outputs.mqtt.forks import Forks
from daq.outputs.mqtt.publisher import Publisher
from daq.outputs.mqtt.refusals import Refusals
from daq.outputs.mqtt.replay import Replay
from daq.outputs.mqtt.retained import LatestResults, Presence
from daq.outputs.mqtt.topics import ANY, COMMANDS, RESEND, STATUS, Message, topic

log = logging.getLogger(__name__)

FLUSH_S = 3.0
_FAREWELL_S = 1.0
_LISTENERS_RETURN_S = 3.0
_FIRST_RETRY_S, _LAST_RETRY_S = 0.1, 2.0
_STEADY_S = 10.0  # A connection that lasts this long has got its backlog past the broker.
_HANG_UPS_REPORTED = 3

Work = Coroutine[object, None, None]


class MqttService:
    def __init__(self, config: MqttConfig, runtime: Runtime) -> None:
        self._config, self._runtime, self._journal = config, runtime, runtime.journal
        self._access = Access.load(config)
        self._client_id = f"daq{secrets.token_hex(8)}"  # Equal ids knock each other off a broker.
        self._publisher = Publisher(runtime.journal, str(self._access.address))
        self._presence = Presence(runtime, self._publisher)
        self._refusals, self._forks = Refusals(), Forks(runtime.journal)
        self._replay = Replay(runtime.journal, self._forks)
        self._commands = Commands(runtime) if config.commands else None
        self._follower: Follower | None = None
        self._connected = False
        self._connected_at = 0.0
        self._hang_ups = 0  # Connections in a row that were lost before they were steady.
        self._outage: str | None = None

    def status(self) -> MqttStatus:
        follower = self._follower
        problems = [self._outage, *self._refusals.problems(), *self._replay.problems()]
        problems += follower.problems() if follower else []
        if self._hang_ups >= _HANG_UPS_REPORTED and not self._is_steady():
            problems.append(
                "the broker hangs up again and again: check the network, and that its size limit "
                "admits the largest record and result"
            )
        if self._presence.has_namesake:
            problems.append(
                f"another daemon is named {self._journal.node}; give each its own `node`"
            )
        following = follower.status() if follower else FollowerStatus()
        return MqttStatus(
            broker=str(self._access.address),
            job=self._journal.job,
            connected=self._connected,
            behind=self._publisher.behind + (follower.behind if follower else 0),
            problem="; ".join(filter(None, problems)) or None,
            **following,
        )

    async def run(self) -> None:
        """When cancelled, take a few seconds at most to send the last records and sign off."""
        stop = asyncio.Event()
        serving = asyncio.create_task(self._serve(stop))
        try:
            await asyncio.shield(serving)
        finally:
            stop.set()
            await asyncio.wait([serving], timeout=FLUSH_S + _FAREWELL_S if self._connected else 0)
            serving.cancel()
            await asyncio.gather(serving, return_exceptions=True)
            if self._commands:
                await self._commands.close()
            await self._publisher.cursor.save()
            await self._forks.save()

    async def _serve(self, stop: asyncio.Event) -> None:
        await self._load()
        work = [self._publisher.track(), self._publisher.keep_cursor(), self._forks.keep()]
        async with _alongside(*work, *([self._follower.store()] if self._follower else [])):
            await self._stay_connected(stop)

    async def _load(self) -> None:
        await self._forks.load()
        await self._publisher.load()
        measures = bool(self._runtime.instruments) or await self._journal.query(_has_measured)
        self._presence.measures = measures
        if follow := (not measures if self._config.follow is None else self._config.follow):
            named = follow if isinstance(follow, tuple) else ()
            self._follower = Follower(self._journal, named, self._forks)
            await self._follower.load()
        if self._commands:
            await self._commands.load()

    async def _stay_connected(self, stop: asyncio.Event) -> None:
        pause_s = _FIRST_RETRY_S
        while not stop.is_set():
            try:
                await self._newest_session(stop)
            except* (aiomqtt.MqttError, OSError) as errors:
                self._report_outage(errors)
                if self._connected:
                    self._hang_ups = 0 if self._is_steady() else self._hang_ups + 1
                pause_s = _FIRST_RETRY_S if self._connected else min(2 * pause_s, _LAST_RETRY_S)
            finally:
                self._connected = False
            await _pause(pause_s, stop)

    def _is_steady(self) -> bool:
        return self._connected and time.monotonic() - self._connected_at > _STEADY_S

    async def _newest_session(self, stop: asyncio.Event) -> None:
        """Only under MQTT 5 does a broker say what it refuses."""
        try:
            await self._session(stop, version_5=True)
        except NoVersion5 as error:
            if self._commands:  # Only MQTT 5 shows that a live command was published as retained.
                raise aiomqtt.MqttError(f"{error}, and `commands` needs MQTT 5") from None
            await self._session(stop, version_5=False)

    async def _session(self, stop: asyncio.Event, *, version_5: bool) -> None:
        will = self._presence.new_will()
        connecting = connected(
            self._access, self._client_id, will, self._receive, self._refusals, version_5=version_5
        )
        async with connecting as connection, _alongside(connection.watch()):
            await self._subscribe(connection)
            await self._presence.greet(connection)
            hold_s = _LISTENERS_RETURN_S if self._outage else 0.0
            self._report_connected()
            results = LatestResults(self._runtime, connection)
            records = self._publish_after(hold_s, connection, stop)
            async with _alongside(records, results.run(), *self._work_on(connection)):
                await stop.wait()
                await self._flush(results)
            await self._presence.announce(connection, "offline")

    async def _publish_after(
        self, hold_s: float, connection: Connection, stop: asyncio.Event
    ) -> None:
        """A broker that is just back has no subscribers yet, and would drop the whole backlog."""
        await _pause(hold_s, stop)
        await self._publisher.publish(connection)

    async def _flush(self, results: LatestResults) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(FLUSH_S):
                await self._publisher.flushed()
                await results.publish()
                if self._follower:
                    await self._follower.flushed()

    async def _subscribe(self, connection: Connection) -> None:
        node = self._journal.node
        if not (self._follower and await connection.subscribe(topic(ANY, STATUS))):
            await connection.subscribe(topic(node, STATUS))
        await connection.subscribe(topic(node, RESEND, self._journal.job))
        if self._follower:
            await self._follower.subscribe(connection)
        if self._commands:
            await connection.subscribe_as_published(topic(node, COMMANDS))

    def _work_on(self, connection: Connection) -> list[Work]:
        return [
            connection.retry_subscriptions(),
            self._replay.answer(connection),
            self._presence.beat(connection),
            *([self._follower.ask(connection)] if self._follower else []),
            *([self._commands.answer(connection)] if self._commands else []),
        ]

    def _receive(self, message: Message) -> None:
        if message.branch == STATUS:
            self._presence.receive(message)
        if message.branch == RESEND:
            self._replay.receive(message)
        elif message.branch == COMMANDS:
            if self._commands and message.node == self._journal.node:
                self._commands.receive(message, ambiguous=self._presence.has_namesake)
        elif self._follower:
            self._follower.receive(message)

    def _report_connected(self) -> None:
        level = logging.WARNING if self._outage else logging.INFO
        log.log(level, "the broker %s is connected", self._access.address)
        self._connected, self._outage = True, None
        self._connected_at = time.monotonic()

    def _report_outage(self, error: BaseException) -> None:
        """Say once why the broker is away, however often we try again."""
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        outage = f"the broker {self._access.address} is not connected: {str(error).rstrip('.')}"
        if outage != self._outage:
            log.warning("%s. Measuring goes on", outage)
        self._outage = outage


@contextlib.asynccontextmanager
async def _alongside(*work: Work) -> AsyncIterator[None]:
    """Run endless work for as long as the block lasts. If any fails, so does the block."""
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(each) for each in work]
        yield
        for task in tasks:
            task.cancel()


async def _pause(duration_s: float, stop: asyncio.Event) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(duration_s):
            await stop.wait()


def _has_measured(reader: JournalReader) -> bool:
    """A cart's job stays a cart's, also when it is opened without its instruments."""
    entries = reader.of_kinds(["setup", "instrument"])
    return any(entry.record()["job"] == reader.job for entry in entries)
