"""The transaction rules of an I++ server: tags, the queue, the error state and aborts."""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from daq.protocols import ipp
from daq.protocols.framing import ProtocolError
from daq.protocols.ipp import Call, Problem
from simulators.machine import MachineModel
from simulators.wire import CmmSimulator

Steps: TypeAlias = Iterable[str | float | Problem]  # Data lines, seconds to wait, and warnings.

_ERRORS = {
    1: (2, "Illegal tag"),
    6: (2, "Transaction aborted (Use ClearAllErrors To Continue)"),
    8: (3, "Protocol error"),
    500: (3, "Emergency stop"),
    501: (3, "Unsupported command"),
    502: (3, "Incorrect arguments"),
    504: (1, "Argument out of range"),
    505: (3, "Argument not recognized"),
    507: (3, "Illegal command"),
    509: (3, "Bad argument"),
    510: (3, "Bad property"),
    512: (1, "No daemons are active"),
    513: (2, "Daemon does not exist"),
    514: (2, "Use ClearAllErrors to continue"),
    515: (2, "Daemon already exists"),
    1006: (2, "Surface not found"),
    1010: (2, "Vector has no norm"),
    1502: (3, "Tool not found"),
    1503: (3, "Tool not defined"),
    2500: (3, "Machine limit encountered [Move Out Of Limits]"),
    2504: (3, "Collision"),
}
_SESSION_COMMANDS = ("StartSession", "EndSession")
_ALLOWED_IN_ERROR = ("ClearAllErrors", "GetErrStatusE", "GetXtdErrStatus", *_SESSION_COMMANDS)


class Failure(Exception):
    """Ends a command with the I++ error of this code."""

    def __init__(self, code: int) -> None:
        self.code = code


def problem(code: int, origin: str) -> Problem:
    return Problem(_ERRORS[code][0], code, origin, _ERRORS[code][1])


@dataclass(eq=False)
class _Job:
    tag: str
    name: str
    steps: Iterator[str | float | Problem]


class IppServer(CmmSimulator):
    def __init__(self, model: MachineModel) -> None:
        super().__init__(model)
        self.in_session = False
        self.in_error = False
        self.emergency = False
        self.commands: deque[Call] = deque(maxlen=10_000)  # The latest, for tests to look at.
        self._framer = ipp.make_framer()
        self._queue: deque[_Job] = deque()  # The first is running.

    @abstractmethod
    def carry_out(self, tag: str, command: Call) -> Steps: ...

    def reset(self) -> None:
        self._framer.reset()

    def receive(self, chunk: bytes) -> None:
        for frame in self._framer.feed(chunk):
            try:
                self._accept(*ipp.decode_command(frame))
            except ProtocolError:
                self._fail(ipp.UNSOLICITED, problem(8, "Parser"))

    def emergency_stop(self, pressed: bool) -> None:
        newly, self.emergency = pressed and not self.emergency, pressed
        if newly:
            tag = self._queue[0].tag if self._queue else ipp.UNSOLICITED
            self._fail(tag, problem(500, "HealthCheck"))

    def report(self, tag: str, body: str) -> None:
        self.send(ipp.encode_reply(tag, ipp.DATA, body))

    def _accept(self, tag: str, command: Call) -> None:
        urgent = command.name.endswith("E")
        if urgent != tag.startswith("E") or int(tag[1:] if urgent else tag) == 0:
            return self._fail(ipp.UNSOLICITED, problem(1, "Parser"))
        self.commands.append(command)
        self.send(ipp.encode_reply(tag, ipp.ACCEPTED))
        job = _Job(tag, command.name, self._steps(tag, command))
        if urgent:
            self._work(job)
        else:
            self._queue.append(job)
            if len(self._queue) == 1:
                self._resume(job)

    def _steps(self, tag: str, command: Call) -> Iterator[str | float | Problem]:
        if not self.in_session and command.name not in _SESSION_COMMANDS:
            raise Failure(507)
        if command.name == "AbortE":
            return self._abort()
        if self.in_error and command.name not in _ALLOWED_IN_ERROR:
            raise Failure(514)
        if self.emergency and command.name not in ("GetErrStatusE", *_SESSION_COMMANDS):
            raise Failure(500)
        yield from self.carry_out(tag, command)

    def _resume(self, job: _Job) -> None:
        if not self._queue or self._queue[0] is not job:  # Aborted meanwhile.
            return
        self._work(job)
        if self._queue and self._queue[0] is not job:
            self.after(0.0, partial(self._resume, self._queue[0]))

    def _work(self, job: _Job) -> None:
        """Run a job until it has to wait, or to its end."""
        try:
            for step in job.steps:
                if isinstance(step, str):
                    self.report(job.tag, step)
                elif isinstance(step, Problem):
                    self._complain(job.tag, step)
                else:
                    return self.after(step, partial(self._resume, job))
        except (Failure, ProtocolError) as failure:
            queued = job in self._queue
            code = failure.code if isinstance(failure, Failure) else 502
            self._fail(job.tag, problem(code, job.name))
            if queued:
                return
        if job in self._queue:
            self._queue.popleft()
        self.send(ipp.encode_reply(job.tag, ipp.FINISHED))

    def _complain(self, tag: str, error: Problem) -> None:
        self.send(ipp.encode_reply(tag, ipp.ERROR, ipp.spell_problem(error)))

    def _fail(self, tag: str, error: Problem) -> None:
        self._complain(tag, error)
        self._abort(already_failed=tag)

    def _abort(self, already_failed: str = "") -> None:
        self.in_error = True
        while self._queue:
            job = self._queue.popleft()
            if job.tag != already_failed:
                self._complain(job.tag, problem(6, job.name))
            self.send(ipp.encode_reply(job.tag, ipp.FINISHED))
