"""A theodolite or CMM that sends one line per reading, described wholly in the configuration."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias, TypeVar

from daq.drivers.garble import GarbleWatch, is_legible
from daq.drivers.inorder import InOrderDriver
from daq.drivers.interfaces import (
    Cmm,
    Hit,
    Identity,
    Notice,
    NotSupported,
    Refused,
    Sighting,
    Theodolite,
)
from daq.drivers.line.options import Options
from daq.drivers.link import Exchange, Link
from daq.drivers.settings import InstrumentSettings
from daq.drivers.sightings import warned
from daq.protocols import line
from daq.protocols.angles import checked_angles, checked_slope
from daq.protocols.doubts import no_distance
from daq.protocols.framing import Framer, LineFramer, ProtocolError, excerpt

__all__ = ["Options", "create"]

T = TypeVar("T")
Groups: TypeAlias = dict[str, str]


class LineDriver(InOrderDriver):
    silence_hint = "check the request and the terminator against the manual"
    slowest_harmless_reply_s = math.inf  # Its one request may well measure a distance.

    def __init__(self, settings: InstrumentSettings, options: Options) -> None:
        super().__init__(settings)
        self.options = options
        self.reopens_when_silent = not options.pushed
        self._garble = GarbleWatch(self)

    @abstractmethod
    def reading(self, groups: Groups) -> Sighting | Hit: ...

    @abstractmethod
    def capabilities(self) -> frozenset[str]: ...

    def make_framer(self) -> Framer:
        terminator = self.options.terminator
        return LineFramer([_wire(terminator)]) if terminator else LineFramer()

    def harmless_request(self) -> bytes:
        return _wire(self.options.request)

    def is_reply(self, frame: bytes) -> bool:
        return self._is_error(frame) or line.match(self.options.pattern, frame) is not None

    def is_unsolicited(self, frame: bytes) -> bool:
        return line.match(self.options.ignore_pattern, frame) is not None

    async def watch(self, link: Link) -> None:
        if self.options.pushed:  # Otherwise the heartbeat tells.
            await self._garble.watch(link)

    async def route(self, link: Link, frame: bytes) -> None:
        if self.is_reply(frame) or self.is_unsolicited(frame) or is_legible(frame):
            self._garble.note_sense(link)
        await super().route(link, frame)

    async def greet(self) -> Identity:
        if self.options.setup:
            await self.write_now(_wire(self.options.setup))
        await self.ping()
        return Identity(capabilities=self.capabilities())

    async def ping(self) -> None:
        if self.options.pushed and not self.owed:  # It could swallow the observer's reading.
            return
        async with self.exchange() as talk:
            await self.ask(talk, self.harmless_request())
            await talk.receive_matching(self.is_reply)
            await self._acknowledge()

    async def resynchronise(self, talk: Exchange) -> None:
        in_doubt = self.options.pushed and self.owed
        await super().resynchronise(talk)
        if in_doubt:
            text = "a request went unanswered; any reading sent since then must be sent again"
            await self.emit(Notice(text=text), retry=False)

    async def poll(self, request: str | None, decode: Callable[[Groups], T]) -> T:
        if request is None:
            raise NotSupported(f"{self.name} has no request: send the reading from the instrument")
        async with self.exchange() as talk:
            await self.ask(talk, _wire(request))
            frame = await talk.receive_matching(self.is_reply)
            await self._acknowledge()
            if self._is_error(frame):
                raise Refused(f"{self.name} reports an error: {excerpt(frame)}")
            return decode(line.match(self.options.pattern, frame) or {})

    async def handle_unsolicited(self, frame: bytes) -> None:
        if self.is_unsolicited(frame):
            return
        groups = line.match(self.options.pattern, frame)
        if self._is_error(frame):
            await self.emit(Notice(text=f"the instrument reports an error: {excerpt(frame)}"))
        elif groups is None:
            raise ProtocolError(f"{excerpt(frame)} does not match the pattern")
        elif not self.options.pushed:
            await self.emit(Notice(text="a reading came unasked; to keep such, set pushed = true"))
        elif await self.emit(self.reading(groups), retry=not self.options.acknowledge):
            await self._acknowledge()

    def length_mm(self, groups: Groups, name: str) -> float:
        assert self.options.length_unit
        text = groups.get(name, "")
        return line.length_mm(text, self.options.length_unit, self.options.length_scale)

    def _is_error(self, frame: bytes) -> bool:
        return line.match(self.options.error_pattern, frame) is not None

    async def _acknowledge(self) -> None:
        if self.options.acknowledge:
            await self.write_now(_wire(self.options.acknowledge))


class LineTheodolite(LineDriver, Theodolite):
    def capabilities(self) -> frozenset[str]:
        return frozenset({"distance"} & self.options.pattern.groupindex.keys())

    async def measure(self, *, distance: bool = False) -> Sighting:
        request = (distance and self.options.distance_request) or self.options.request
        seen = replace(await self.poll(request, self.reading), point_id=None)
        if not distance:  # One that comes along unasked may be the last target's.
            return replace(seen, slope_mm=None, warnings=())
        if seen.slope_mm is None and not seen.warnings:
            return warned(seen, no_distance("the instrument gave none"))
        return seen

    def reading(self, groups: Groups) -> Sighting:
        hz_rad, zenith_rad = self._angle_rad(groups, "hz"), self._angle_rad(groups, "zenith")
        if self.options.vertical == "elevation":
            zenith_rad = _wrapped(math.pi / 2 - _wrapped(zenith_rad))
        hz_rad = _wrapped(hz_rad if self.options.hz_sense == "clockwise" else -hz_rad)
        hz_rad, zenith_rad = checked_angles(hz_rad, zenith_rad)
        point_id = groups.get("point", "").strip() or None
        seen = Sighting(hz_rad=hz_rad, zenith_rad=zenith_rad, point_id=point_id)
        if "distance" not in groups:
            return seen
        try:
            return replace(seen, slope_mm=checked_slope(self.length_mm(groups, "distance")))
        except ProtocolError as error:  # Such as dashes, or an error code, in its place.
            return warned(seen, no_distance(error))

    def _angle_rad(self, groups: Groups, name: str) -> float:
        assert self.options.angle_unit
        text = groups.get(name, "")
        return line.angle_rad(text, self.options.angle_unit, self.options.angle_scale)


class LineCmm(LineDriver, Cmm):
    def capabilities(self) -> frozenset[str]:
        return frozenset({"position"} if self.options.request else ())

    async def read_position(self) -> Hit:
        return await self.poll(self.options.request, self.reading)

    def reading(self, groups: Groups) -> Hit:
        x, y, z = (self.length_mm(groups, axis) for axis in "xyz")
        return Hit(xyz_mm=(x, y, z), tip_radius_mm=self.options.tip_radius_mm)


def _wire(text: str | None) -> bytes:
    return (text or "").encode("latin-1")


def _wrapped(angle_rad: float) -> float:
    """Some circles count signed angles. More than a turn either way means a wrong unit."""
    if abs(angle_rad) > math.tau + 1e-6:
        raise ProtocolError("an angle exceeds the full circle; check angle_unit and angle_scale")
    return angle_rad % math.tau


def create(settings: InstrumentSettings) -> LineDriver:
    options = Options.model_validate(settings.options)
    return (LineCmm if options.kind == "cmm" else LineTheodolite)(settings, options)
