"""Commands over MQTT. Each is written to the journal before it is run, and so runs at most once."""

import asyncio
import contextlib
import logging
from collections import defaultdict, deque
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal

import orjson
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from daq.acquisition.refusals import NotNow
from daq.acquisition.requests import Measure
from daq.acquisition.runtime import Runtime
from daq.changes import Changes
from daq.drivers.interfaces import InstrumentError
from daq.errors import DaqError
from daq.job.records import CommandRecord
from daq.job.storing import commit, own_records
from daq.journal.reader import JournalReader
from daq.jsontext import to_json
from daq.names import Name
from daq.outputs.mqtt.connection import Connection
from daq.outputs.mqtt.messages import Outcome, ReplyMessage, Selected, first_fault
from daq.outputs.mqtt.refusals import RETRY_S, Refused, TooLarge
from daq.outputs.mqtt.topics import REPLIES, HexId, Message, topic

log = logging.getLogger(__name__)

MAX_LIFE = timedelta(hours=1)
_MAX_REMEMBERED, _MAX_WAITING, _MAX_REPLIES = 10_000, 100, 1000
_MAX_COMMAND_BYTES = 4096


class _Command(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    id: Name
    expires: AwareDatetime
    job: HexId | None = None


class _Measure(_Command):
    command: Literal["measure"]
    instrument: Name
    target: Name | None = None
    distance: bool = False


class _Select(_Command):
    command: Literal["select"]
    instrument: Name
    name: Name | None


class _Stop(_Command):
    command: Literal["stop"]
    instrument: Name | None = None


Command = _Measure | _Select | _Stop
_COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="command")])


@dataclass(slots=True)
class _Taken:
    expires: datetime
    reply: bytes | None = None  # None while it runs.


class Commands:
    """A command outlives the connection that brought it, and is answered on the next."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._journal = runtime, runtime.journal
        self._taken: dict[str, _Taken] = {}  # By id, the oldest first.
        self._turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._running: set[asyncio.Task[None]] = set()
        self._replies: deque[bytes] = deque(maxlen=_MAX_REPLIES)
        self._changes = Changes()

    async def load(self) -> None:
        def recorded(reader: JournalReader) -> list[CommandRecord]:
            return own_records(reader, CommandRecord, _MAX_REMEMBERED)

        for record in await self._journal.query(recorded):
            error = "taken before the daemon restarted; the records show what came of it"
            expires = datetime.fromisoformat(record.expires)
            self._taken[record.id] = _Taken(expires, self._reply(record.id, error=error))

    def receive(self, message: Message, *, ambiguous: bool) -> None:
        """`ambiguous` says that another daemon has our node's name."""
        if message.retained or not message.payload:
            return
        if len(message.payload) > _MAX_COMMAND_BYTES:
            self._send(self._reply(None, error=f"longer than {_MAX_COMMAND_BYTES} bytes"))
            return
        try:
            self._take(_COMMAND.validate_json(message.payload), ambiguous)
        except ValidationError as error:
            self._send(self._reply(_stated_id(message.payload), error=first_fault(error)))
        except DaqError as error:
            self._send(self._reply(_stated_id(message.payload), error=str(error)))

    async def answer(self, connection: Connection) -> None:
        while await self._changes.until(lambda: self._replies):
            reply = self._replies[0]
            try:
                with contextlib.suppress(TooLarge):  # It is reported, and must hold up no other.
                    await connection.publish(topic(self._journal.node, REPLIES), reply)
            except Refused:
                await asyncio.sleep(RETRY_S)
                continue
            if self._replies[0] is reply:
                self._replies.popleft()

    async def close(self) -> None:
        for task in self._running:
            task.cancel()
        await asyncio.gather(*self._running, return_exceptions=True)

    def _take(self, command: Command, ambiguous: bool) -> None:
        if command.job not in (None, self._journal.job):
            return
        if taken := self._taken.get(command.id):
            if taken.reply:
                self._send(taken.reply)
            return
        _check_expiry(command)
        if command.instrument:
            self._runtime.instruments.session(command.instrument)
        if not isinstance(command, _Stop):  # Nothing must stand in the way of a stop.
            self._check_room(command, ambiguous)
        if len(self._taken) >= _MAX_REMEMBERED and self._oldest_has_expired():
            del self._taken[next(iter(self._taken))]
        taken = _Taken(command.expires)
        if len(self._taken) < _MAX_REMEMBERED + _MAX_WAITING:
            self._taken[command.id] = taken
        task = asyncio.create_task(self._run(command, taken))
        self._running.add(task)
        task.add_done_callback(self._running.discard)

    def _check_room(self, command: Command, ambiguous: bool) -> None:
        if ambiguous and command.job is None:
            raise NotNow(f"two daemons are named {self._journal.node}; add the `job` that is meant")
        full = len(self._taken) >= _MAX_REMEMBERED and not self._oldest_has_expired()
        if full or len(self._running) >= _MAX_WAITING:
            raise NotNow("too many commands; send it again later")

    def _oldest_has_expired(self) -> bool:
        return next(iter(self._taken.values())).expires < datetime.now(UTC)

    async def _run(self, command: Command, taken: _Taken) -> None:
        try:
            taken.reply = self._reply(command.id, result=await self._execute(command))
        except DaqError as error:
            taken.reply = self._reply(command.id, error=str(error))
        except Exception as error:
            log.exception("the command %r failed", command.id)
            taken.reply = self._reply(command.id, error=f"a fault in the program: {error!r}")
        self._send(taken.reply)

    async def _execute(self, command: Command) -> Outcome:
        if isinstance(command, _Stop):
            await self._stop(command)
            return None
        session = self._runtime.instruments.session(command.instrument)
        async with self._turns[session.name]:
            await self._record(command)
            async with session.turn:  # The page may be measuring, and for longer than we may wait.
                _check_expiry(command)
            if self._runtime.stopping:
                raise NotNow("the daemon is stopping")
            if isinstance(command, _Select):
                await session.select(command.name)
                return Selected(next=session.targets.next)
            return await session.measure(Measure(target=command.target, distance=command.distance))

    async def _stop(self, command: _Stop) -> None:
        """Stop first and record afterwards: the disk may be slow or full."""
        instruments = self._runtime.instruments
        if command.instrument:
            await instruments.session(command.instrument).stop()
        elif failures := await instruments.halt_moving():
            raise InstrumentError("; ".join(failures))
        with contextlib.suppress(DaqError):
            await self._record(command)

    async def _record(self, command: Command) -> None:
        record = CommandRecord(
            id=command.id,
            command=command.command,
            instrument=command.instrument,
            expires=command.expires.astimezone(UTC).isoformat(),
        )
        await commit(self._journal, record)

    def _reply(
        self, identifier: str | None, *, result: Outcome = None, error: str | None = None
    ) -> bytes:
        job, ok = self._journal.job, error is None
        return to_json(ReplyMessage(id=identifier, job=job, ok=ok, result=result, error=error))

    def _send(self, reply: bytes) -> None:
        self._replies.append(reply)
        self._changes.announce()


def _check_expiry(command: Command) -> None:
    now = datetime.now(UTC)
    if not now < command.expires <= now + MAX_LIFE:
        fault = "has expired" if command.expires <= now else "must expire within an hour"
        raise NotNow(f"the command {fault}; this machine's clock says {now:%Y-%m-%dT%H:%M:%SZ}")


def _stated_id(payload: bytes) -> str | None:
    """The id of a command that cannot be taken, so that its sender finds the refusal."""
    with contextlib.suppress(ValueError, TypeError, KeyError):
        return str(orjson.loads(payload)["id"])
    return None
