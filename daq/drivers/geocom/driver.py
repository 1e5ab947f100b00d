"""Leica theodolites and total stations over GeoCOM."""

import contextlib
import logging
import math
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import replace
from typing import Literal

from pydantic import Field

from daq.drivers.base import LinkedDriver
from daq.drivers.geocom import edm
from daq.drivers.geocom.calls import CallRefused, Calls, transaction_ids
from daq.drivers.interfaces import (
    BadReply,
    Identity,
    InstrumentError,
    NoReply,
    Notice,
    NotSupported,
    Refused,
    Sighting,
    Theodolite,
)
from daq.drivers.settings import DriverOptions, InstrumentSettings
from daq.drivers.sightings import warned
from daq.protocols import geocom
from daq.protocols import geocom_codes as codes
from daq.protocols.angles import checked_angles, checked_slope
from daq.protocols.doubts import COMPENSATOR_OFF, no_distance
from daq.protocols.framing import Framer, LineFramer, ProtocolError
from daq.protocols.geocom import Reply, Value, to_double, to_integer
from daq.protocols.geocom_codes import AUTOMATIC_INCLINE, Rpc
from daq.units import RAD_PER_GON

_log = logging.getLogger(__name__)

_DECIMALS = 15
_ENOUGH_DECIMALS = 7  # Rounding then costs 0.01 seconds of arc at most.
_PRECISE, _NO_TARGET_SEARCH = 1, 0
_ENQUIRY_S = 1.5  # A reading that is taken waits no longer for news of the compensator.
_DISTANCE_SHARE = 0.8  # Of the timeout, so that the instrument gives up before we do.

# Best first: the call, its parameters, and how many values it returns.
_ANGLE_CALLS: tuple[tuple[Rpc, tuple[Value, ...], int], ...] = (
    (Rpc.TMC_GetAngle1, (AUTOMATIC_INCLINE,), 9),
    (Rpc.TMC_GetAngle5, (AUTOMATIC_INCLINE,), 2),
    (Rpc.BAP_MeasDistanceAngle, (codes.ANGLES_ONLY,), 4),
    (Rpc.TMC_GetSimpleMea, (0, AUTOMATIC_INCLINE), 3),
)


class Options(DriverOptions):
    dialect: codes.Dialect | None = None
    terminator: Literal["\r\n", "\r"] = "\r\n"
    checksum: bool = False
    highest_id: int = Field(default=32767, ge=7, le=32767)
    compensator: bool | None = None
    check_compensator: bool = False
    edm_mode: codes.EdmMode | None = None
    prism_constant_mm: float | None = Field(default=None, ge=-1000, le=1000)
    atmosphere: edm.Atmosphere | None = None
    fine_aim_range_gon: float = Field(default=2.5, gt=0, le=20)


class GeoComDriver(LinkedDriver, Theodolite):
    silence_hint = "switch GeoCOM on, for this port, in the instrument's menu"

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._options = Options.model_validate(settings.options)
        self._dialect = self._options.dialect
        self._ids = transaction_ids(self._options.highest_id)
        self._angle_calls = list(_ANGLE_CALLS)
        self._may_ignore_calls = False
        self._decimals = _DECIMALS
        self._compensator_on = self._options.compensator  # None while it is not known.
        self._asks_compensator = self._options.check_compensator
        self._tells_compensator = False
        self._flush_first = False
        self._moving: Calls | None = None

    def make_framer(self) -> Framer:
        return LineFramer(strip_noise=True)

    async def greet(self) -> Identity:
        await self.ping()
        self._angle_calls = list(_ANGLE_CALLS)  # It may be another instrument by now.
        self._may_ignore_calls = True  # Until it has answered every enquiry.
        self._dialect = self._options.dialect
        self._decimals = _DECIMALS
        self._compensator_on = self._options.compensator
        self._asks_compensator, self._tells_compensator = self._options.check_compensator, False
        identity = Identity(capabilities=frozenset({"distance"}))
        async with self._calls() as calls:
            with contextlib.suppress(NoReply):  # It answered the ping, so it can still measure.
                for enquire in (self._ask_class, _ask_name, _ask_serial, _ask_firmware):
                    identity = await _enquire(enquire, calls, identity)
                await self._raise_precision(calls)
                self._may_ignore_calls = False
            if self._options.compensator is not None:
                await calls.call(Rpc.TMC_SetInclineSwitch, self._options.compensator)
        return identity

    async def ping(self) -> None:
        # After silence, a line feed first empties the instrument's buffer of any noise.
        prefix = b"\n" if self._flush_first else b""
        self._flush_first = not self._flush_first
        async with self._calls() as calls:
            reply = await calls.ask(Rpc.COM_NullProc, prefix=prefix)
        self._flush_first = False
        if reply.code in codes.NOT_AWAKE:
            raise CallRefused(self.name, Rpc.COM_NullProc, reply.code)

    def is_unsolicited(self, frame: bytes) -> bool:
        return frame.startswith(geocom.NOTICE_PREFIX)

    async def handle_unsolicited(self, frame: bytes) -> None:
        if self.is_unsolicited(frame):
            await self.emit(Notice(text="the instrument was switched on or changed its mode"))

    async def measure(self, *, distance: bool = False) -> Sighting:
        async with self._calls() as calls:
            seen = await (self._read_with_distance if distance else self._read_angles)(calls)
            await self._check_compensator(calls)
        if self._compensator_on is False:
            seen = warned(seen, COMPENSATOR_OFF)
        if self._decimals < _ENOUGH_DECIMALS:
            return warned(seen, f"the angles are rounded to {self._decimals} decimals of a radian")
        return seen

    async def turn_to(self, hz_rad: float, zenith_rad: float) -> None:
        if not (math.isfinite(hz_rad) and 0 <= zenith_rad <= math.tau):
            raise InstrumentError(f"{self.name} cannot turn there: a zenith angle is 0 to 400 gon")
        async with self._calls(motion=True) as calls:
            angles = float(hz_rad % math.tau), float(zenith_rad)
            await calls.call(Rpc.AUT_MakePositioning, *angles, _PRECISE, _NO_TARGET_SEARCH, 0)

    async def change_face(self) -> None:
        async with self._calls(motion=True) as calls:
            await calls.call(Rpc.AUT_ChangeFace, _PRECISE, _NO_TARGET_SEARCH, 0)

    async def fine_aim(self) -> None:
        range_rad = self._options.fine_aim_range_gon * RAD_PER_GON
        switches = [Rpc.AUS_SetUserAtrState, Rpc.AUT_SetATRStatus]
        async with self._calls(motion=True) as calls:
            for switch in reversed(switches) if self._dialect == "tps1000" else switches:
                with contextlib.suppress(NotSupported):
                    await calls.call(switch, True)
                    break
            await calls.call(Rpc.AUT_FineAdjust, range_rad, range_rad, 0)

    async def set_pointer(self, on: bool) -> None:
        async with self._calls() as calls:
            await calls.call(Rpc.EDM_Laserpointer, on)

    async def halt(self) -> None:
        if self._moving:
            self._moving.halted = True
        await self.write_now(geocom.ABORT + self._options.terminator.encode())

    @contextlib.asynccontextmanager
    async def _calls(self, *, motion: bool = False) -> AsyncIterator[Calls]:
        async with self.exchange(motion=motion) as talk:
            calls = Calls(
                talk,
                self.name,
                self._ids,
                timeout_s=self.settings.motion_timeout if motion else self.settings.timeout,
                terminator=self._options.terminator.encode(),
                checksum=self._options.checksum,
            )
            self._moving = calls if motion else None
            yield calls

    async def _ask_class(self, calls: Calls, identity: Identity) -> Identity:
        reply = await calls.call(Rpc.CSV_GetDeviceConfig, fields=2)
        device_class, bits = map(to_integer, reply.fields)
        self._dialect = self._dialect or codes.dialect_of(device_class)
        fitted = {name for name, mask in codes.CAPABILITY_BITS.items() if bits & mask}
        return replace(identity, capabilities=frozenset({"compensator", *fitted}))

    async def _raise_precision(self, calls: Calls) -> None:
        """Another program may have left it rounding angles to a few decimals."""
        with contextlib.suppress(NotSupported, Refused, ProtocolError):
            reply = await calls.call(Rpc.COM_GetDoublePrecision, fields=1)
            self._decimals = to_integer(reply.fields[0])
            if self._decimals < _DECIMALS:
                await calls.call(Rpc.COM_SetDoublePrecision, _DECIMALS)
                self._decimals = _DECIMALS

    async def _check_compensator(self, calls: Calls) -> None:
        """No return code tells that it is off. It is asked each time, as a key can change it."""
        if not self._asks_compensator:
            return
        with contextlib.suppress(NoReply, BadReply, ProtocolError):
            reply = await calls.ask(Rpc.TMC_GetInclineSwitch, patience_s=_ENQUIRY_S)
            if reply.code in codes.BUSY:
                return
            if reply.code == 0 and len(reply.fields) == 1:
                self._compensator_on = to_integer(reply.fields[0]) != 0
                self._tells_compensator = True
        if not self._tells_compensator:  # Otherwise a passing failure: its last answer stands.
            self._asks_compensator = False  # It would hold up every reading in vain.
            _log.info("%s does not tell whether its compensator is on", self.name)

    async def _read_angles(self, calls: Calls) -> Sighting:
        for choice in self._angle_calls:
            rpc, values, fields = choice
            try:
                reply = await calls.call(rpc, *values, fields=fields)
            except NotSupported:
                continue
            except NoReply:
                if self._may_ignore_calls:  # Try another one next time.
                    self._angle_calls.sort(key=lambda other: other == choice)
                raise
            self._angle_calls.sort(key=lambda other: other != choice)
            self._may_ignore_calls = False
            tilt_rad = _tilt_rad(reply) if rpc == Rpc.TMC_GetAngle1 else None
            return replace(_angles(reply, distance_wanted=False), tilt_rad=tilt_rad)
        raise NotSupported(f"{self.name} knows none of GeoCOM's calls for reading angles")

    async def _read_with_distance(self, calls: Calls) -> Sighting:
        """Whatever the distance is refused for, the angles are still read by themselves."""
        try:
            addend_mm = await self._set_up_edm(calls)  # Wrongly corrected is worse than none.
            reply = await self._shoot(calls)
        except (Refused, NotSupported, ProtocolError) as error:  # Also success with no values.
            return warned(await self._read_angles(calls), no_distance(error))
        return _with_distance(reply, addend_mm)

    async def _set_up_edm(self, calls: Calls) -> float:
        options = self._options
        if options.edm_mode:  # First, as a change of mode may bring its own prism constant.
            await edm.set_edm_mode(calls, options.edm_mode, self._dialect)
        if options.atmosphere:
            await edm.set_atmosphere(calls, options.atmosphere)
        if options.prism_constant_mm is None:
            return 0.0
        return await edm.set_prism_constant(calls, options.prism_constant_mm)

    async def _shoot(self, calls: Calls) -> Reply:
        wait_ms = round(min(self.settings.timeout * _DISTANCE_SHARE, 30) * 1000)
        try:
            # Left uncleared, the last target's distance would come back with these angles.
            await calls.call(Rpc.TMC_DoMeasure, codes.CLEAR_DISTANCE, AUTOMATIC_INCLINE)
            await calls.call(Rpc.TMC_DoMeasure, codes.START_DISTANCE, AUTOMATIC_INCLINE)
            return await calls.call(Rpc.TMC_GetSimpleMea, wait_ms, AUTOMATIC_INCLINE, fields=3)
        except NotSupported:
            return await calls.call(Rpc.BAP_MeasDistanceAngle, codes.WITH_DISTANCE, fields=4)


async def _enquire(
    enquire: Callable[[Calls, Identity], Awaitable[Identity]], calls: Calls, known: Identity
) -> Identity:
    """Add to what is known, if the instrument tells. A garbled answer gets a second chance."""
    with contextlib.suppress(NotSupported, Refused, ProtocolError):
        with contextlib.suppress(ProtocolError):
            return await enquire(calls, known)
        return await enquire(calls, known)
    return known


async def _ask_name(calls: Calls, identity: Identity) -> Identity:
    reply = await calls.call(Rpc.CSV_GetInstrumentName, fields=1)
    return replace(identity, model=geocom.to_string(reply.fields[0]))


async def _ask_serial(calls: Calls, identity: Identity) -> Identity:
    reply = await calls.call(Rpc.CSV_GetInstrumentNo, fields=1)
    return replace(identity, serial=str(to_integer(reply.fields[0])))


async def _ask_firmware(calls: Calls, identity: Identity) -> Identity:
    reply = await calls.call(Rpc.CSV_GetSWVersion, fields=3)
    return replace(identity, firmware=".".join(str(to_integer(each)) for each in reply.fields))


def _angles(reply: Reply, *, distance_wanted: bool) -> Sighting:
    hz_rad, zenith_rad = checked_angles(*map(to_double, reply.fields[:2]))
    silent = reply.code == 0 or (reply.code == codes.ONLY_NO_DISTANCE and not distance_wanted)
    warnings = () if silent else (codes.describe(reply.code),)
    return Sighting(hz_rad=hz_rad, zenith_rad=zenith_rad, warnings=warnings)


def _with_distance(reply: Reply, addend_mm: float) -> Sighting:
    seen = _angles(reply, distance_wanted=True)
    if reply.code in codes.NO_DISTANCE:
        return seen
    slope_mm = checked_slope(1000 * to_double(reply.fields[2]))
    if slope_mm is None:
        return warned(seen, no_distance("the instrument gave zero"))
    return replace(seen, slope_mm=slope_mm + addend_mm)


def _tilt_rad(reply: Reply) -> tuple[float, float]:
    return to_double(reply.fields[4]), to_double(reply.fields[5])


def create(settings: InstrumentSettings) -> GeoComDriver:
    return GeoComDriver(settings)
