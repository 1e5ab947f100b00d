"""The transactions of an I++ session: tags, errors, aborts and what is cleared by whom."""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncIterator
from dataclasses import dataclass, field

from daq.drivers.base import LinkedDriver
from daq.drivers.interfaces import InstrumentError, Notice, Refused, Stopped
from daq.drivers.link import Exchange, Link
from daq.drivers.settings import InstrumentSettings
from daq.protocols import ipp
from daq.protocols.framing import Framer, ProtocolError
from daq.protocols.ipp import Call, Problem, Value, call

# These only say that our request was no good, so we clear them ourselves. Any other error may
# mean that something happened to the machine, and stands until a person clears it.
_UNFIT_TOOL = {1502, 1503, 2000, 2002}  # Were these to stand, no other tool could be mounted.
_BAD_REQUEST = {1, 2, 7, 8, 501, 502, *range(504, 514), 515, 1003, 1006, 1008, 1010, *_UNFIT_TOOL}
# In answer to an optional command, "probe not armed" and a server's own codes are refusals too.
_DECLINED = {1501, *range(8000, 9000)}
_AFTERMATH = {6, 514}  # Of an abort, or of some other error.
_CLEAR_RETRIES_S = (0.1, 0.5, 1.0)


class Declined(Refused):
    """The server would not carry out one command. Its error is cleared, so work can go on."""

    def __init__(self, message: str, problem: Problem) -> None:
        super().__init__(message)
        self.problem = problem


@dataclass
class _Abort:
    tag: str
    finished: asyncio.Event = field(default_factory=asyncio.Event)


class IppSession(LinkedDriver):
    silence_hint = "check that the I++ server runs (port 1294) and has no other client"

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self.fault: str | None = None
        self.cautions: list[Problem] = []  # The warnings that the latest command has drawn.
        self._asking_optional = False
        self._count = itertools.count()
        self._open_tag = ""
        self._abort: _Abort | None = None

    def make_framer(self) -> Framer:
        return ipp.make_framer()

    def is_unsolicited(self, frame: bytes) -> bool:
        return frame.startswith(ipp.UNSOLICITED.encode())

    async def route(self, link: Link, frame: bytes) -> None:
        """Note errors and aborts as they arrive, and drop the replies to abandoned commands."""
        with contextlib.suppress(ProtocolError):  # Whoever gets the frame reports that.
            reply = ipp.decode_reply(frame)
            self._observe(reply)
            if reply.tag not in (self._open_tag, ipp.UNSOLICITED):
                return
        await super().route(link, frame)

    async def halt(self) -> None:
        self._abort = _Abort(ipp.make_tag(next(self._count), "AbortE"))
        await self.write_now(ipp.encode_command(self._abort.tag, call("AbortE")))

    async def start_session(self, talk: Exchange) -> None:
        """End whatever session an earlier client left, in whatever state, and start our own."""
        with contextlib.suppress(InstrumentError):
            await self.settle_abort(talk)
        self._abort = None
        if await self.transact(talk, call("EndSession")):
            await self.transact(talk, call("ClearAllErrors"))
            await self.transact(talk, call("EndSession"))
        self.fault = None
        await self.ask(talk, call("StartSession"))

    async def ask(self, talk: Exchange, command: Call, *, motion: bool = False) -> list[Value]:
        lines = [line async for line in self.stream(talk, command, motion=motion)]
        return [value for line in lines for value in ipp.decode_values(line)]

    async def ask_optional(self, talk: Exchange, command: Call) -> list[Value] | None:
        """Return None if this server does not offer the command."""
        answer = await self.attempt(talk, command)
        return None if isinstance(answer, Problem) else answer

    async def attempt(self, talk: Exchange, command: Call) -> list[Value] | Problem:
        """Return the data of a command that a server may decline, or else its reason."""
        self._asking_optional = True
        try:
            return await self.ask(talk, command)
        except Declined as refusal:
            return refusal.problem
        finally:
            self._asking_optional = False

    async def stream(self, talk: Exchange, command: Call, *, motion: bool) -> AsyncIterator[str]:
        """Yield the command's data lines; raise, once it has finished, if it failed."""
        if self._abort:
            raise Stopped(f"{self.name} was stopped")
        if not command.name.endswith("E"):
            self.require_no_fault()
        errors: list[Problem] = []
        async for line in self._replies(talk, command, errors, motion):
            yield line
        if errors:
            await self._recover(talk, command, errors)

    async def settle_abort(self, talk: Exchange) -> None:
        """After our own abort, wait until the server is through with it, then clear it."""
        if (abort := self._abort) is None:
            return
        with contextlib.suppress(TimeoutError):  # Some servers never finish an abort.
            async with asyncio.timeout(self.settings.timeout):
                await abort.finished.wait()
        if not self.fault:
            await self.clear(talk)
        if self._abort is abort:
            self._abort = None

    async def clear(self, talk: Exchange) -> None:
        standing, self.fault = self.fault, None
        try:
            errors = await self.transact(talk, call("ClearAllErrors"))
            for pause_s in _CLEAR_RETRIES_S:  # Some servers are not ready straight after an abort.
                if errors and not self.fault:
                    await asyncio.sleep(pause_s)
                    errors = await self.transact(talk, call("ClearAllErrors"))
        except BaseException:
            self.fault = self.fault or standing
            raise
        self.set_fault(self.fault or (str(errors[0]) if errors else None))
        self.require_no_fault()

    def set_fault(self, fault: str | None) -> None:
        self.fault = fault
        if self.connected:
            self.problem = fault or self.hindrance()

    def hindrance(self) -> str | None:
        """What is wrong with the machine's set-up, although it takes commands."""
        return None

    def require_no_fault(self) -> None:
        if self.fault:
            raise Refused(f"{self.name}: {self.fault}; put that right, then clear its errors")

    def _observe(self, reply: ipp.Reply) -> None:
        if reply.kind == ipp.FINISHED and self._abort and reply.tag == self._abort.tag:
            self._abort.finished.set()
        elif reply.kind == ipp.ERROR:
            problem = ipp.decode_problem(reply.body)
            optional = self._asking_optional and reply.tag == self._open_tag
            if optional and problem.code in _DECLINED:
                return
            if problem.severity >= 2 and problem.code not in _BAD_REQUEST | _AFTERMATH:
                self.set_fault(str(problem))

    async def _replies(
        self, talk: Exchange, command: Call, errors: list[Problem], motion: bool
    ) -> AsyncIterator[str]:
        tag = self._open_tag = ipp.make_tag(next(self._count), command.name)
        self.cautions = []
        talk.extend(self.settings.timeout)
        await talk.send(ipp.encode_command(tag, command))
        while True:
            reply = ipp.decode_reply(await talk.receive())
            if reply.tag != tag:
                continue
            if reply.kind == ipp.FINISHED:
                return
            if reply.kind == ipp.DATA:
                yield reply.body
            elif reply.kind == ipp.ERROR:
                await self._sort(ipp.decode_problem(reply.body), errors)
            if motion:
                talk.extend(self.settings.motion_timeout)

    async def _sort(self, problem: Problem, errors: list[Problem]) -> None:
        if problem.severity >= 2:
            errors.append(problem)
            return
        if problem.severity == 1:  # Zero is mere information.
            self.cautions.append(problem)
        await self.emit(Notice(text=f"warning: {problem}"), retry=False)

    async def transact(self, talk: Exchange, command: Call) -> list[Problem]:
        """Send a command whatever the state, and return its errors."""
        errors: list[Problem] = []
        async for _ in self._replies(talk, command, errors, motion=False):
            pass
        return errors

    async def _recover(self, talk: Exchange, command: Call, errors: list[Problem]) -> None:
        aftermath = [each for each in errors if each.code in _AFTERMATH]
        if self._abort and not self.fault:
            raise Stopped(f"{self.name} was stopped during {command.name}")
        if aftermath and not self.fault:  # Of something that we did not see happen.
            self.set_fault(str(aftermath[0]))
        if self.connected and self.fault == str(errors[0]):
            await self.emit(Notice(text=str(errors[0]), fault=True), retry=False)
        self.require_no_fault()
        await self.clear(talk)
        hint = "; has it been homed?" if errors[0].code in (507, 508) else ""
        message = f"{self.name} could not carry out {ipp.spell(command)}: {errors[0]}{hint}"
        raise Declined(message, errors[0])
