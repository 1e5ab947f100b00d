"""The emScon driver: its link, and what may be asked of it."""

import asyncio
import contextlib
import math
from collections.abc import AsyncGenerator, AsyncIterator

from daq.drivers.base import LinkedDriver
from daq.drivers.emscon import measuring, readings
from daq.drivers.emscon.calls import WAKE, Calls, explain_error
from daq.drivers.emscon.configuration import Configuration
from daq.drivers.emscon.following import PositionFeed
from daq.drivers.emscon.options import Options
from daq.drivers.emscon.readings import MM_PER_M
from daq.drivers.interfaces import (
    Identity,
    InstrumentError,
    MotionNotAllowed,
    NoReply,
    Notice,
    NotSupported,
    Refused,
    Sighting,
    Stopped,
)
from daq.drivers.link import Exchange, Link
from daq.drivers.settings import InstrumentSettings
from daq.drivers.sightings import warned
from daq.drivers.tracker import Air, LostBeam, Reflector, Tilt, Track, Tracker
from daq.protocols import emscon
from daq.protocols import emscon_codes as codes
from daq.protocols.doubts import COMPENSATOR_OFF
from daq.protocols.emscon_codes import Command, PacketType, Status
from daq.protocols.framing import OVERRUN, Framer, ProtocolError

_CAPABILITIES = frozenset({"distance", "motors", "fine_aim", "tracker"})
_FIRST_DISTANCE_M = 5.0  # A search needs a rough one, which only sets how wide it looks.
_RECHECK_S = 1.0  # Of the settings while positions are followed, should no event tell of a change.


class EmsconDriver(LinkedDriver, Tracker):
    silence_hint = "a tracker listens on TCP port 700, for one program at a time"

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._options = Options.model_validate(settings.options)
        self._configuration = Configuration(self._options, self._notify)
        self._framer = emscon.PacketFramer()
        self._feed = PositionFeed()
        self._followers = 0
        self._latest: Calls | None = None
        self._model: int | None = None
        self._distance_m = _FIRST_DISTANCE_M

    # The link.

    def make_framer(self) -> Framer:
        self._framer = emscon.PacketFramer()
        return self._framer

    async def greet(self) -> Identity:
        self._configuration.made = False
        async with self._calls() as calls:
            await calls.bring_to_rest(stop=False)
            identity = await self._identify(calls)
            try:
                if not await self._is_initialised(calls):
                    raise Refused(f"{self.name} is not initialised")
                await self._configuration.ensure(calls)
            except (Refused, NotSupported) as refusal:  # The crew can mend it over this link.
                await self._notify(str(refusal))
        self._feed.distrust()
        return identity

    async def ping(self) -> None:
        async with self._calls() as calls:
            await self._is_initialised(calls)

    async def resynchronise(self, talk: Exchange) -> None:
        unfinished = bool(self._latest and self._latest.unfinished)
        await Calls(talk, self.name, self.settings.timeout).bring_to_rest(stop=unfinished)
        self._latest = None

    async def route(self, link: Link, frame: bytes) -> None:
        if frame == OVERRUN:
            return link.fail("a packet had an impossible size; check that this is a tracker")
        packet = None
        with contextlib.suppress(ProtocolError):  # Whoever gets the frame reports that.
            packet = emscon.decode(frame)
        answer = isinstance(packet, emscon.Error | emscon.Reply) and packet.status
        if answer == Status.SECOND_CONNECTION:
            return link.fail(codes.describe(answer))
        self._feed.hear(packet)
        if emscon.result_type(packet) != PacketType.POSITION:
            await super().route(link, frame)

    async def handle_unsolicited(self, frame: bytes) -> None:
        packet = None if frame == WAKE else emscon.decode(frame)
        if isinstance(packet, emscon.Error):
            await self._notify(explain_error(packet))
        elif isinstance(packet, emscon.Stationary):
            await self._notify("a result came that nothing was waiting for; it is not kept")

    async def watch(self, link: Link) -> None:
        try:
            await link.broken.wait()
        finally:
            self._feed.trusted = False
            self._feed.lose(f"the link to {self.name} was lost")

    async def stop(self) -> None:
        """Also without `allow_motion`, as it ends a measurement too."""
        self._stops += 1
        await self.halt()

    async def halt(self) -> None:
        calls, link = self._latest, self.link
        if calls is None or link is None:
            return
        calls.halted = True
        if calls.unfinished:
            await self.write_now(emscon.encode_request(Command.STOP_MEASUREMENT))
            if link.exchange:
                await link.exchange.offer(WAKE)

    # Measuring.

    async def measure(self, *, distance: bool = False) -> Sighting:
        if not distance:
            async with self._calls() as calls:
                await self._configuration.ensure(calls)
                return await measuring.direction(calls)
        await self._initialise_if_needed()
        async with self._calls() as calls:
            level = await self._refers_to_gravity(calls)
            seen = await measuring.stationary(calls, self._configuration, self._options)
        self._distance_m = (seen.slope_mm or 0.0) / MM_PER_M
        return seen if level else warned(seen, COMPENSATOR_OFF)

    async def measure_continuously(self, interval_s: float, count: int) -> Track:
        await self._initialise_if_needed()
        async with self._calls() as calls:
            return await measuring.continuous(calls, self._configuration, interval_s, count)

    async def positions(self) -> AsyncGenerator[Sighting | LostBeam, None]:
        self._followers += 1
        self._configuration.send_positions = True
        checking = asyncio.create_task(self._keep_positions_coming())
        try:
            async with contextlib.aclosing(self._feed.follow()) as states:
                async for state in states:
                    yield state
        finally:
            checking.cancel()
            self._followers -= 1
            if not self._followers:
                self._configuration.send_positions = self._feed.trusted = False
                with contextlib.suppress(InstrumentError, TimeoutError):  # Or the next turn does.
                    async with asyncio.timeout(_RECHECK_S), self._calls() as calls:
                        await self._configuration.ensure(calls)

    async def read_level(self) -> Tilt:
        async with self._calls() as calls:
            await self._configuration.ensure_frame(calls)
            return await measuring.level(calls)

    async def read_air(self) -> Air:
        async with self._calls() as calls:
            await self._configuration.ensure_frame(calls)
            return await self._configuration.air(calls, await calls.ask(Command.GET_WEATHER))

    async def set_air(
        self, temperature_c: float, pressure_hpa: float, humidity_percent: float
    ) -> None:
        async with self._calls() as calls:
            await self._configuration.ensure_frame(calls)
            if self._configuration.monitored:
                raise Refused(f"{self.name} takes the weather from its own monitor")
            await calls.ask(Command.SET_WEATHER, temperature_c, pressure_hpa, humidity_percent)

    async def list_reflectors(self) -> tuple[list[Reflector], Reflector | None]:
        async with self._calls() as calls:
            return await self._configuration.list_reflectors(calls)

    async def select_reflector(self, name: str) -> None:
        async with self._calls() as calls:
            await self._configuration.select_reflector(calls, name)

    # Moving.

    async def initialise(self) -> None:
        async with self._calls(motion=True) as calls:
            await self._initialise(calls)

    async def turn_to(self, hz_rad: float, zenith_rad: float) -> None:
        hz_rad, zenith_rad, face = self._in_face_one(hz_rad, zenith_rad)
        async with self._moving() as calls:
            await self._move(calls, Command.POINT_SPHERICAL, hz_rad, zenith_rad, self._distance_m)
            await self._take_face(calls, face)

    async def go_to(self, hz_rad: float, zenith_rad: float, slope_mm: float) -> None:
        hz_rad, zenith_rad, face = self._in_face_one(hz_rad, zenith_rad)
        async with self._moving() as calls:
            place = hz_rad, zenith_rad, slope_mm / MM_PER_M
            await self._move(calls, Command.GO_TO_SPHERICAL, *place, True)
            await self._take_face(calls, face)

    async def fine_aim(self) -> None:
        async with self._moving() as calls:
            face = await measuring.read_face(calls)
            await self._move(calls, Command.FIND_REFLECTOR, self._distance_m)
            if face:  # A search may end in face 1.
                await self._take_face(calls, face)

    async def change_face(self) -> None:
        async with self._moving() as calls:
            await self._move(calls, Command.CHANGE_FACE)

    @contextlib.asynccontextmanager
    async def _calls(self, *, motion: bool = False) -> AsyncIterator[Calls]:
        stops = self._stops
        async with self.exchange(motion=motion) as talk:
            calls = self._latest = Calls(talk, self.name, self.settings.timeout)
            calls.halted = stops != self._stops
            try:
                yield calls
            except NoReply:
                # Without ids, only a new connection keeps what is still owed from passing for the
                # answer to the next request.
                if self.link and (calls.unfinished or self._framer.inside_packet):
                    await self.halt()
                    self.link.fail("an answer never came, so the link is made anew")
                raise

    @contextlib.asynccontextmanager
    async def _moving(self) -> AsyncIterator[Calls]:
        """A turn in which the tracker is ready, and takes our numbers in our units."""
        async with self._calls(motion=True) as calls:
            if not await self._is_initialised(calls):
                await self._initialise(calls)
            await self._configuration.ensure(calls)
            yield calls

    async def _move(self, calls: Calls, command: Command, *values: float) -> None:
        await calls.move(command, *values, timeout_s=self.settings.motion_timeout)

    async def _take_face(self, calls: Calls, face: int) -> None:
        found = await measuring.read_face(calls)
        if found == face or (found == 0 and face == 1):
            return
        if found:
            await self._move(calls, Command.CHANGE_FACE)
        if await measuring.read_face(calls) != face:
            raise Refused(f"{self.name} does not say that it is in face {face}")

    def _in_face_one(self, hz_rad: float, zenith_rad: float) -> tuple[float, float, int]:
        """The direction as the tracker takes it, and the face that the zenith angle asks for."""
        if not (math.isfinite(hz_rad) and 0 <= zenith_rad <= math.tau):
            raise InstrumentError(f"{self.name} cannot turn there: a zenith angle is 0 to 400 gon")
        if zenith_rad > math.pi:
            return *readings.other_face(hz_rad, zenith_rad), 2
        return hz_rad % math.tau, zenith_rad, 1

    async def _initialise_if_needed(self) -> None:
        stops = self._stops
        async with self._calls() as calls:
            if await self._is_initialised(calls):
                return
        if not self.settings.allow_motion:
            raise MotionNotAllowed(
                f"{self.name} is not initialised, and initialising moves its head: set "
                "allow_motion = true in its [[instrument]] table, or use the maker's program"
            )
        if stops != self._stops:
            raise Stopped(f"{self.name} was stopped before it was initialised")
        async with self._moving():
            pass

    async def _initialise(self, calls: Calls) -> None:
        self.initialisations += 1
        self._configuration.made = False
        await calls.move(Command.INITIALISE, timeout_s=self._options.initialise_timeout)

    async def _is_initialised(self, calls: Calls) -> bool:
        _, processor, *_ = await calls.ask(Command.GET_SYSTEM_STATUS)
        if processor != codes.PROCESSOR_INITIALISED:
            self.initialisations += 1  # Whoever does it, it will have been done anew.
        return bool(processor == codes.PROCESSOR_INITIALISED)

    async def _identify(self, calls: Calls) -> Identity:
        status = await calls.ask(Command.GET_SYSTEM_STATUS)
        info = await calls.ask_if_known(Command.GET_TRACKER_INFO)
        self._model, name, serial = info[:3] if info else (None, "", status[9])
        return Identity(
            model=name or codes.MODELS.get(self._model or 0, ""),
            serial=str(serial or ""),
            firmware=".".join(map(str, status[4:7])),
            capabilities=_CAPABILITIES,
        )

    async def _refers_to_gravity(self, calls: Calls) -> bool:
        """True unless that matters and is known not to be so: trackers often work unlevelled."""
        if not (self._options.check_compensator or self._options.compensator):
            return True
        if self._model in codes.MODELS_WITHOUT_COMPENSATOR:
            return False
        state = await calls.ask_if_known(Command.GET_PARAMETER, codes.TILT_CORRECTION)
        return state != (codes.TILT_CORRECTION, 0)

    async def _keep_positions_coming(self) -> None:
        """Beside the follower, which must hear of a lost beam even while this waits its turn."""
        feed = self._feed
        while True:
            feed.doubted.clear()
            try:
                async with self._calls() as calls:
                    await self._configuration.ensure(calls)
                feed.trusted = not feed.doubted.is_set()
            except InstrumentError as error:
                feed.trusted = False
                feed.lose(str(error))
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_RECHECK_S):
                    await feed.doubted.wait()

    async def _notify(self, text: str) -> None:
        await self.emit(Notice(text=text), retry=False)


def create(settings: InstrumentSettings) -> EmsconDriver:
    return EmsconDriver(settings)
