"""Commands to a tracker, one at a time, with its events and late packets in between."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Any

from daq.drivers.interfaces import InstrumentError, NoReply, NotSupported, Refused, Stopped
from daq.drivers.link import BUSY_PAUSES_S, Exchange, now
from daq.protocols import emscon
from daq.protocols import emscon_codes as codes
from daq.protocols.emscon import Error, Event, Packet, Reply
from daq.protocols.emscon_codes import Command, Status

WAKE = b"wake"  # Put among the frames to end a wait. It is shorter than any packet.
_BUSY_POLL_S = 0.1


def explain_error(error: Error) -> str:
    """No source gives the number of a broken beam, only that it comes as an unasked error."""
    if codes.is_known(error.status):
        return codes.describe(error.status)
    return f"the beam was broken, or the tracker has another fault (status {error.status})"


def is_good(status: int) -> bool:
    return status == Status.GOOD or codes.is_warning(status)


class Calls:
    """One turn on the link. Packets have no ids, so a reply is known by its command alone."""

    def __init__(self, talk: Exchange, name: str, timeout_s: float) -> None:
        self.name = name
        self.halted = False
        self.unfinished = False  # A measurement or a movement has begun and not ended.
        self.heard: list[Packet] = []  # Since the last measurement or movement began.
        self._talk = talk
        self._timeout_s = timeout_s

    async def ask(self, command: Command, *values: float) -> tuple[Any, ...]:
        """Send a command that ends with its reply, and return the reply's values."""
        return (await self._call(command, values, self._timeout_s)).values()

    async def ask_if_known(self, command: Command, *values: float) -> tuple[Any, ...] | None:
        """As `ask`, for what some models lack."""
        try:
            return await self.ask(command, *values)
        except (NotSupported, Refused):
            return None

    async def ask_list(self, command: Command) -> list[tuple[Any, ...]]:
        """Gather a reply for each item. Every reply begins with the number of items."""
        first = await self.ask(command)
        items = [first] if first[0] > 0 else []
        while len(items) < first[0]:
            reply = await self._reply_to(command, moving=False)
            if not is_good(reply.status):
                raise self.refusal(command, reply.status)
            items.append(reply.values())
        return items

    async def move(self, command: Command, *values: float, timeout_s: float) -> None:
        self._begin()
        await self._call(command, values, timeout_s, moving=True)
        self.unfinished = False

    async def results(self, command: Command, wait_s: float) -> AsyncGenerator[Packet, None]:
        """Start a measurement, and yield every packet that follows, unless it is refused.

        The reply may come before a result, after it or never, so nothing waits for it.
        """
        pauses_s = iter(BUSY_PAUSES_S)
        self._begin()
        await self._send(command, (), wait_s + self._timeout_s)
        while True:
            packet = await self._next()
            status = status_for(command, packet)
            if status == Status.BUSY and (pause_s := next(pauses_s, None)):
                await asyncio.sleep(pause_s)
                await self.await_rest()  # What kept it busy may leave a result, which is not ours.
                self._begin()
                await self._send(command, (), wait_s + self._timeout_s)
            elif status is not None and not is_good(status):
                self.unfinished = isinstance(packet, Error)
                raise self.refusal(command, status)
            else:
                yield packet

    async def result(self, command: Command, wait_s: float, *kinds: codes.PacketType) -> Packet:
        """Start a measurement, and return its one result, which is of one of these types."""
        async with aclosing(self.results(command, wait_s)) as packets:
            async for packet in packets:
                if isinstance(packet, Error) and command == Command.START_MEASUREMENT:
                    raise Refused(f"{self.name} could not measure: {explain_error(packet)}")
                if emscon.result_type(packet) in kinds:
                    break
        self.unfinished = False
        if isinstance(packet, emscon.Failure):
            raise self.refusal(command, packet.status)
        return packet

    async def bring_to_rest(self, *, stop: bool) -> None:
        """End whatever the tracker was left doing. With `stop`, even if it does not seem busy."""
        if stop or await self._is_busy():
            await self.ask_if_known(Command.STOP_MEASUREMENT)
            await self.await_rest()

    async def await_rest(self, wait_s: float = 0.0) -> None:
        """Once the tracker says that it is not busy, all that it owed has come."""
        give_up = now() + wait_s + self._timeout_s
        while await self._is_busy():
            if now() > give_up:
                raise Refused(f"{self.name} is still busy with an earlier command")
            await asyncio.sleep(_BUSY_POLL_S)

    def keep_waiting(self, wait_s: float) -> None:
        self._talk.extend(wait_s + self._timeout_s)

    def changes(self) -> set[int]:
        return {packet.change for packet in self.heard if isinstance(packet, Event)}

    def refusal(self, command: Command, status: int) -> InstrumentError:
        kind = NotSupported if status == Status.NOT_IMPLEMENTED else Refused
        return kind(f"{self.name} refused '{command.words}': {codes.describe(status)}")

    def _begin(self) -> None:
        if self.halted:
            raise Stopped(f"{self.name} was stopped")
        self.heard.clear()
        self.unfinished = True

    async def _is_busy(self) -> bool:
        return await self.ask_if_known(Command.GET_TRACKER_STATUS) == (codes.TRACKER_BUSY,)

    async def _call(
        self, command: Command, values: tuple[float, ...], timeout_s: float, *, moving: bool = False
    ) -> Reply:
        pauses_s = iter(BUSY_PAUSES_S)
        while True:
            if moving:
                self._begin()
            await self._send(command, values, timeout_s)
            reply = await self._reply_to(command, moving=moving)
            if is_good(reply.status):
                return reply
            if reply.status != Status.BUSY or not (pause_s := next(pauses_s, None)):
                raise self.refusal(command, reply.status)
            await asyncio.sleep(pause_s)

    async def _send(self, command: Command, values: tuple[float, ...], timeout_s: float) -> None:
        self._talk.extend(timeout_s)
        await self._talk.send(emscon.encode_request(command, *values))

    async def _reply_to(self, command: Command, *, moving: bool) -> Reply:
        """An unasked error may be all that comes of a movement, or just the beam breaking."""
        unasked = None
        try:
            while (status := status_for(command, packet := await self._next())) is None:
                if moving and isinstance(packet, Error) and not unasked:
                    unasked = packet
                    if command != Command.INITIALISE:
                        self._talk.extend(self._timeout_s)
        except NoReply:
            if unasked:
                cause = explain_error(unasked)
                raise Refused(f"{self.name} did not finish '{command.words}': {cause}") from None
            raise
        return packet if isinstance(packet, Reply) else Reply(command, status, b"")

    async def _next(self) -> Packet:
        while True:
            frame = await self._talk.receive()
            if self.halted and self.unfinished:
                raise Stopped(f"{self.name} was stopped")
            if frame != WAKE and (packet := emscon.decode(frame)):
                self.heard.append(packet)
                return packet


def status_for(command: Command, packet: Packet) -> int | None:
    """The status with which this packet answers the command, if it does."""
    if isinstance(packet, Reply | Error) and packet.command == command:
        return packet.status
    if packet == Error(codes.NO_COMMAND, Status.NOT_IMPLEMENTED):
        return Status.NOT_IMPLEMENTED
    return None
