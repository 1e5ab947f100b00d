"""What all drivers share: a link that mends itself, turns, deadlines and the motion guard.

A driver derives from `LinkedDriver` and from its kind, such as `Theodolite`, and talks like this:

    async with self.exchange() as talk:
        await talk.send(request)
        reply = await talk.receive()
"""

import asyncio
import contextlib
import inspect
import logging
from abc import abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import get_origin

from daq.drivers.advice import advise_on_silence, explain_garbage, explain_open_failure
from daq.drivers.dispatcher import Dispatcher
from daq.drivers.interfaces import (
    BadReply,
    Driver,
    Event,
    EventSink,
    Identity,
    InstrumentError,
    MotionNotAllowed,
    NoReply,
    NotConnected,
    Notice,
    Stopped,
)
from daq.drivers.link import Exchange, Link, now
from daq.drivers.settings import InstrumentSettings
from daq.drivers.transports import LineSettings, Transport, create_transport
from daq.drivers.wirelog import WireLog
from daq.protocols.framing import Framer, LineFramer, ProtocolError

_log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LAST_RETRY_S = 0.1, 2.0
_GREETINGS_PER_OPENING = 3
_RECONNECT_GRACE_S = 2.0  # How long a request waits for a link that is just coming back.


class LinkedDriver(Driver):
    usual_line = LineSettings()
    silence_hint = "check that the instrument is on and its interface is enabled"
    reopens_when_silent = True  # That revives a hung adapter, but may lose a pushed reading.

    def __init__(self, settings: InstrumentSettings) -> None:
        self.name = settings.name
        self.settings = settings
        self.line = settings.line(self.usual_line)
        self.problem = f"waiting for a first answer on {settings.address}"
        # A replay puts its own in place of these four.
        self.arrival_time_s: Callable[[], float] = now  # Of the frame that is being routed.
        self.make_transport: Callable[[], Transport] = self._configured_transport
        self.await_heartbeat: Callable[[Link], Awaitable[None]] = self._await_idleness
        self.await_reopening: Callable[[float], Awaitable[None]] = asyncio.sleep
        self.link: Link | None = None
        self.out_of_step = False
        self._turn = asyncio.Lock()
        self._greeted = asyncio.Event()
        self._stops = 0
        self._dispatcher = Dispatcher(self.name, self._take_unsolicited)
        self._link_task: asyncio.Task[None] | None = None
        self._wire_log = WireLog(settings.wire_log, self.name)
        self._wire_log.watch_calls(self, self.call_names())

    @classmethod
    def call_names(cls) -> set[str]:
        """What a session may ask: the public methods that this kind of instrument declares."""
        drivers = [each for each in cls.__mro__ if issubclass(each, Driver)]
        kinds = [each for each in drivers if not issubclass(each, LinkedDriver)]
        methods = (method for kind in kinds for method in vars(kind).items())
        return {name for name, method in methods if _is_request(name, method)}

    # What a protocol fills in.

    def make_framer(self) -> Framer:
        return LineFramer()

    @abstractmethod
    async def greet(self) -> Identity:
        """Prove that the instrument is there, and set it up. Must move nothing."""

    @abstractmethod
    async def ping(self) -> None:
        """Ask something harmless of an idle instrument. Raising means that it is gone."""

    async def resynchronise(self, talk: Exchange) -> None:
        """Put a failed or abandoned exchange behind us. Replies with ids need nothing."""

    def is_unsolicited(self, frame: bytes) -> bool:
        """Whether the frame is no reply, even though an exchange is open."""
        return False

    async def handle_unsolicited(self, frame: bytes) -> None:
        """Take, in order, each unsolicited frame and each that came outside an exchange."""

    async def watch(self, link: Link) -> None:
        """Run beside the exchanges for as long as the link is open."""

    async def halt(self) -> None:
        """Send the protocol's abort with `write_now`."""

    # What a protocol calls.

    @contextlib.asynccontextmanager
    async def exchange(
        self, timeout_s: float | None = None, *, motion: bool = False
    ) -> AsyncIterator[Exchange]:
        """Take a turn. Leaving it by any exception makes the next turn resynchronise first.

        A `motion` needs `allow_motion`, goes out on the link of its call or not at all, is
        called off by `stop`, and is halted if its caller gives up.
        """
        stops = self._stops
        link = await self._usable_link(motion)
        usual_s = self.settings.motion_timeout if motion else self.settings.timeout
        async with self._turn:
            link.check()
            await self._get_in_step(link)
            if motion and stops != self._stops:
                raise Stopped(f"{self.name} was stopped before the movement began")
            try:
                async with self._open_exchange(link, timeout_s or usual_s) as talk:
                    yield talk
            except (NoReply, BadReply, asyncio.CancelledError, GeneratorExit):
                if motion and stops == self._stops:
                    with contextlib.suppress(InstrumentError):
                        await self.halt()
                raise

    async def write_now(self, data: bytes) -> None:
        """Write without waiting for a turn: an abort, or an acknowledgement."""
        if self.link is None:
            raise self._not_connected()
        await self.link.write(data)

    async def emit(self, event: Event, *, retry: bool = True) -> bool:
        """Hand an event to the sink and return whether it was stored.

        Do not `retry` where a withheld acknowledgement makes the observer repeat the reading.
        """
        self._wire_log.note("emit", value=event)
        return await self._dispatcher.store(event, retry=retry)

    async def queue_unsolicited(self, frame: bytes) -> None:
        """Queue a frame for `handle_unsolicited`."""
        await self._dispatcher.queue(frame)

    def require_motion(self) -> None:
        if not self.settings.allow_motion:
            raise MotionNotAllowed(
                f"{self.name} may not move: set allow_motion = true in its [[instrument]] table"
            )

    async def stop(self) -> None:
        self._stops += 1
        if self.settings.allow_motion:
            await self.halt()

    # The link's life.

    async def run(self, sink: EventSink) -> None:
        self._link_task = asyncio.current_task()
        known = {name: getattr(self.settings, name) for name in InstrumentSettings.model_fields}
        self._wire_log.note("start", settings=known)
        async with self._dispatcher.delivering_to(sink):
            try:
                await self._keep_connecting()
            finally:
                self._mark_down("the driver has stopped")

    async def route(self, link: Link, frame: bytes) -> None:
        if link.exchange and not self.is_unsolicited(frame):
            await link.exchange.offer(frame)
        else:
            await self.queue_unsolicited(frame)

    def _configured_transport(self) -> Transport:
        return create_transport(self.settings.address, self.line, self.settings.visa_library)

    async def _keep_connecting(self) -> None:
        pause_s = _FIRST_RETRY_S
        while True:
            began = now()
            await self._serve_connection()
            lasted = now() - began > _LAST_RETRY_S
            pause_s = _FIRST_RETRY_S if lasted else min(2 * pause_s, _LAST_RETRY_S)
            await self.await_reopening(pause_s)

    async def _serve_connection(self) -> None:
        transport = self._wire_log.watch_bytes(self.make_transport())
        try:
            async with asyncio.timeout(max(self.settings.timeout, _RECONNECT_GRACE_S)):
                await transport.open()
            advice = advise_on_silence(self.settings.address, self.line, self.silence_hint)
            await self._serve(Link(self.name, transport, self.make_framer(), advice))
        except OSError as error:
            self._mark_down(explain_open_failure(self.settings.address, error))
        except Exception as error:  # Our own fault must not end this instrument's shift.
            _log.exception("%s: the driver failed", self.name)
            self._mark_down(f"the driver failed: {error!r}")
        finally:
            await transport.close()

    async def _serve(self, link: Link) -> None:
        self.link = link
        pump = asyncio.create_task(link.pump(lambda frame: self.route(link, frame)))
        watcher = asyncio.create_task(self.watch(link))
        try:
            failures = 0
            while not link.failure:
                failures = 0 if await self._greet_and_monitor(link) else failures + 1
                if failures == _GREETINGS_PER_OPENING and self.reopens_when_silent:
                    break
                await _wait(link.broken, min(failures * _FIRST_RETRY_S, _LAST_RETRY_S))
            if link.failure:
                self._mark_down(f"the link was lost: {link.failure}")
        finally:
            self.link = None
            pump.cancel()
            watcher.cancel()
            await asyncio.wait([pump, watcher])
        for task in (pump, watcher):
            if not task.cancelled():
                task.result()

    async def _greet_and_monitor(self, link: Link) -> bool:
        """Greet, then watch until the instrument is gone. Returns whether it was ever there."""
        heard = link.bytes_heard
        try:
            before = self.problem
            self.identity = await self.greet()
            await self.emit(self.identity, retry=False)
            self.connected, self.problem = True, None if self.problem == before else self.problem
            self._greeted.set()
            while True:
                await self.await_heartbeat(link)
                self._wire_log.note("heartbeat")
                heard = link.bytes_heard
                await self._check_heartbeat()
        except InstrumentError as error:
            was_connected, address = self.connected, self.settings.address
            if not isinstance(error, NoReply):
                self._mark_down(str(error))
            elif link.bytes_heard > heard:
                self._mark_down(explain_garbage(address))
            else:
                self._mark_down(f"no answer on {address}: {link.advice}")
            return was_connected

    async def _check_heartbeat(self) -> None:
        try:
            await self.ping()
        except (NoReply, BadReply):  # One lost reply is not a lost instrument.
            await self.ping()

    async def _await_idleness(self, link: Link) -> None:
        heartbeat_s = self.settings.heartbeat
        await _wait(link.broken, heartbeat_s)
        while not link.failure and (self._turn.locked() or now() < link.last_heard + heartbeat_s):
            await _wait(link.broken, heartbeat_s / 4)
        link.check()

    def _mark_down(self, problem: str) -> None:
        self.connected, self.problem = False, problem
        self._greeted.clear()

    def _not_connected(self) -> NotConnected:
        return NotConnected(f"{self.name} is not connected: {self.problem}")

    async def _usable_link(self, motion: bool) -> Link:
        if motion:
            self.require_motion()
        greeting = asyncio.current_task() is self._link_task
        if not (greeting or motion or self.connected):
            await _wait(self._greeted, min(self.settings.timeout, _RECONNECT_GRACE_S))
        if self.link is None or not (greeting or self.connected):
            raise self._not_connected()
        return self.link

    async def _get_in_step(self, link: Link) -> None:
        if not await link.finish_frame(self.settings.timeout) and self.connected:
            await self.emit(Notice(text="a message was cut off and dropped"), retry=False)
        if self.out_of_step:
            async with self._open_exchange(link, self.settings.timeout) as talk:
                await self.resynchronise(talk)
            self.out_of_step = False

    @contextlib.asynccontextmanager
    async def _open_exchange(self, link: Link, timeout_s: float) -> AsyncIterator[Exchange]:
        talk = link.exchange = Exchange(link, timeout_s)
        try:
            yield talk
        except BaseException as error:
            self.out_of_step = True
            if isinstance(error, ProtocolError):
                raise BadReply(f"{self.name} sent an unusable reply: {error}") from error
            raise
        finally:
            link.exchange = None
            leftovers = talk.leftovers()
        for frame in leftovers:  # They followed the reply, so they came outside the exchange.
            await self.queue_unsolicited(frame)

    async def _take_unsolicited(self, frame: bytes) -> None:
        try:
            await self.handle_unsolicited(frame)
        except (ProtocolError, InstrumentError) as error:
            if self.connected:  # Otherwise `problem` already says that nothing makes sense.
                await self.emit(Notice(text=f"unusable message: {error}"), retry=False)


def _is_request(name: str, method: object) -> bool:
    """A public coroutine, or a method that is annotated to yield batches."""
    if name.startswith("_") or name == "run" or not inspect.isfunction(method):
        return False
    returns = get_origin(method.__annotations__.get("return"))
    return inspect.iscoroutinefunction(method) or returns is AsyncIterator


async def _wait(event: asyncio.Event, timeout_s: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
