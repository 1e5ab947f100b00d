"""What the broker keeps for late listeners: a daemon's status and its latest results."""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Mapping

import aiomqtt
from pydantic import ValidationError

from daq import __version__
from daq.acquisition.runtime import Runtime
from daq.jsontext import to_json
from daq.outputs.mqtt.connection import Connection
from daq.outputs.mqtt.messages import InstrumentLink, OversizeResult, State, Status, StatusMessage
from daq.outputs.mqtt.publisher import Publisher
from daq.outputs.mqtt.refusals import Refused, TooLarge
from daq.outputs.mqtt.topics import RESULTS, STATUS, Message, topic
from daq.results.live.store import Result

HEARTBEAT_S = 1.0
SILENCE_S = 15.0  # A daemon not heard for this long is taken to be away.
MAX_RESULT_BYTES = 1_000_000
_ECHO_S = 10.0
_RESULTS_EVERY_S = 1.0
_RESULT_BYTES_PER_S = 250_000


class Presence:
    """The status is repeated, since a late will or a namesake may overwrite it."""

    def __init__(self, runtime: Runtime, publisher: Publisher) -> None:
        self._runtime, self._publisher = runtime, publisher
        self._topic = topic(runtime.journal.node, STATUS)
        self._echo = asyncio.Event()
        self._session = ""
        self._namesake_at: float | None = None
        self.measures = True

    @property
    def has_namesake(self) -> bool:
        return self._namesake_at is not None and time.monotonic() - self._namesake_at < SILENCE_S

    def new_will(self) -> aiomqtt.Will:
        """Begin a session: the will and the statuses of one connection share its id."""
        self._session = secrets.token_hex(8)
        self._echo.clear()
        return aiomqtt.Will(self._topic, to_json(self._identity("offline")), qos=1, retain=True)

    async def greet(self, connection: Connection) -> None:
        """A broker acknowledges even what its rules discard, so hear ourselves before going on."""
        try:
            async with asyncio.timeout(_ECHO_S):
                await self.announce(connection, "online")
                await self._echo.wait()
        except TimeoutError:
            raise aiomqtt.MqttError(
                f"it does not pass on our status; let this user read and write {self._topic}"
            ) from None

    async def beat(self, connection: Connection) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            await self.announce(connection, "online")

    async def announce(self, connection: Connection, state: State) -> None:
        end = self._publisher.end
        status = self._identity(state)
        status["seq"] = end.seq
        status["hash"] = end.hash or None
        status["instruments"] = [
            InstrumentLink(name=session.name, connected=session.driver.connected)
            for session in self._runtime.instruments
        ]
        await connection.offer(self._topic, to_json(status), retain=True)

    def receive(self, message: Message) -> None:
        if message.topic != self._topic:
            return
        try:
            status = Status.model_validate_json(message.payload)
        except ValidationError:
            return
        if status.session == self._session:
            self._echo.set()
        elif not message.retained:
            self._namesake_at = time.monotonic() if status.state == "online" else None

    def _identity(self, state: State) -> StatusMessage:
        journal = self._runtime.journal
        return StatusMessage(
            state=state,
            node=journal.node,
            job=journal.job,
            name=journal.directory.name,
            session=self._session,
            software=__version__,
            measures=self.measures,
        )


class LatestResults:
    """For one connection: a restarted broker may have forgotten everything."""

    def __init__(self, runtime: Runtime, connection: Connection) -> None:
        self._runtime, self._connection = runtime, connection
        self._sent: dict[str, int] = {}

    async def run(self) -> None:
        while await self._runtime.live.changes.until(self._changed):
            size = await self.publish()
            await asyncio.sleep(max(_RESULTS_EVERY_S, size / _RESULT_BYTES_PER_S))

    async def publish(self) -> int:
        """Send those that have changed, and return their size in bytes."""
        size = 0
        for name in self._changed():
            result = self._runtime.live.results[name]
            with contextlib.suppress(Refused):  # It stays changed, and the others go on.
                size += await self._publish(name, result)
                self._sent[name] = result.revision
        return size

    async def _publish(self, name: str, result: Result[Mapping[str, object]]) -> int:
        """One that is too large must still replace the outdated one."""
        journal = self._runtime.journal
        where = topic(journal.node, RESULTS, name)
        if len(result.body) <= MAX_RESULT_BYTES:
            payload = b'{"job":"%b",%b' % (journal.job.encode(), result.json()[1:])
            with contextlib.suppress(TooLarge):
                await self._connection.publish(where, payload, retain=True, reducible=True)
                return len(payload)
        problem = "too large for a message; fetch it over HTTP"
        stand_in = to_json(OversizeResult(job=journal.job, seq=result.seq, problem=problem))
        await self._connection.publish(where, stand_in, retain=True)
        return len(stand_in)

    def _changed(self) -> list[str]:
        results = self._runtime.live.results
        return [name for name, each in results.items() if self._sent.get(name) != each.revision]
