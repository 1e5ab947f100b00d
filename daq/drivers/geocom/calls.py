"""GeoCOM calls within one exchange: each has its own id and deadline."""

import asyncio
import itertools
import math
from collections.abc import Iterator

from daq.drivers.interfaces import BadReply, NotSupported, Refused, Stopped
from daq.drivers.link import BUSY_PAUSES_S, Exchange
from daq.protocols import geocom
from daq.protocols import geocom_codes as codes
from daq.protocols.framing import ProtocolError
from daq.protocols.geocom import Reply, Value
from daq.protocols.geocom_codes import Rpc


class CallRefused(Refused):
    def __init__(self, name: str, rpc: Rpc, code: int) -> None:
        super().__init__(f"{name} refused {rpc.name}: {codes.describe(code)}")
        self.code = code


def transaction_ids(highest: int) -> Iterator[int]:
    """Never zero, which is what a reply to no request of ours carries."""
    return (1 + number % highest for number in itertools.count())


class Calls:
    def __init__(
        self,
        talk: Exchange,
        name: str,
        ids: Iterator[int],
        *,
        timeout_s: float,
        terminator: bytes,
        checksum: bool,
    ) -> None:
        self.halted = False
        self._talk, self._name, self._ids = talk, name, ids
        self._timeout_s, self._terminator, self._checksum = timeout_s, terminator, checksum

    async def call(self, rpc: Rpc, *values: Value, fields: int | None = None) -> Reply:
        """Return a reply whose code is success or a warning, with that many fields."""
        reply = await self._ask_until_free(rpc, *values)
        if reply.code in codes.UNSUPPORTED:
            raise NotSupported(f"{self._name} lacks {rpc.name}: {codes.describe(reply.code)}")
        if reply.code and reply.code not in codes.WARNINGS:
            self._check_halted()
            raise CallRefused(self._name, rpc, reply.code)
        if fields not in (None, len(reply.fields)):
            if reply.code:  # A warning that comes without its values is a refusal.
                raise CallRefused(self._name, rpc, reply.code)
            raise ProtocolError(f"{len(reply.fields)} values for {rpc.name}, which has {fields}")
        return reply

    async def doubles(self, rpc: Rpc, fields: int) -> list[float]:
        return [geocom.to_double(each) for each in (await self.call(rpc, fields=fields)).fields]

    async def ask(
        self, rpc: Rpc, *values: Value, prefix: bytes = b"", patience_s: float = math.inf
    ) -> Reply:
        """Return the reply, whatever its code. `patience_s` can only shorten the timeout."""
        self._check_halted()
        id = next(self._ids)
        request = geocom.encode_request(rpc, id, *values, checksum=self._checksum)
        self._talk.extend(min(self._timeout_s, patience_s))
        await self._talk.send(prefix + request + self._terminator)
        return await self._await_reply(id)

    async def _ask_until_free(self, rpc: Rpc, *values: Value) -> Reply:
        """Ask a busy instrument again, a few times. A stop meanwhile ends that."""
        reply = await self.ask(rpc, *values)
        for pause_s in () if rpc in codes.NEVER_REPEATED else BUSY_PAUSES_S:
            if reply.code not in codes.BUSY:
                break
            await asyncio.sleep(pause_s)
            reply = await self.ask(rpc, *values)
        return reply

    async def _await_reply(self, id: int) -> Reply:
        while True:
            frame = await self._talk.receive_matching(_is_geocom)
            if frame == geocom.ABORTED:
                self._check_halted()
            elif reply := self._our_reply(frame, id):
                return reply

    def _our_reply(self, frame: bytes, id: int) -> Reply | None:
        if geocom.claimed_id(frame) != id:
            return _anonymous_refusal(frame)
        reply = geocom.decode_reply(frame)
        if self._checksum and not reply.checksummed and reply.code not in codes.NOT_UNDERSTOOD:
            raise BadReply(f"{self._name} answers without a checksum; set checksum = false")
        return reply

    def _check_halted(self) -> None:
        if self.halted:
            raise Stopped(f"{self._name} was stopped")


def _is_geocom(frame: bytes) -> bool:
    return frame == geocom.ABORTED or geocom.claimed_id(frame) is not None


def _anonymous_refusal(frame: bytes) -> Reply | None:
    """An instrument that could not read a request cannot repeat its id. No data comes of it."""
    try:
        reply = geocom.decode_reply(frame)
    except ProtocolError:
        return None
    return reply if reply.id == 0 and reply.code in codes.NOT_UNDERSTOOD else None
