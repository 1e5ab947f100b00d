"""Stationary and continuous measurements, and the level, each within one turn on the link."""

import math
from collections import Counter
from contextlib import aclosing

from daq.drivers.emscon import readings
from daq.drivers.emscon.calls import Calls, explain_error, is_good, status_for
from daq.drivers.emscon.configuration import TELLING_CHANGES, Configuration
from daq.drivers.emscon.options import Options
from daq.drivers.interfaces import InstrumentError, Refused, Sighting
from daq.drivers.tracker import Tilt, Track, TrackerSighting
from daq.protocols import emscon_codes as codes
from daq.protocols.emscon import Continuous, Error, Failure, Level, Stationary, result_type
from daq.protocols.emscon_codes import Command, PacketType, Status
from daq.protocols.framing import ProtocolError

_LONGEST_PROFILE_S = 16.0  # Leica's own timeout for "precise".
_SPEED_WARNING = 1
_TRY_MODE = "it is in try mode, whose results are not to be stored"
_POINTS_PER_PACKET = 100  # How many a tracker may gather before it sends them; assumed.


async def read_face(calls: Calls) -> int:
    """1 or 2, or 0 if the tracker does not know."""
    values = await calls.ask_if_known(Command.GET_FACE)
    return values[0] if values else 0


async def direction(calls: Calls) -> Sighting:
    hz_rad, zenith_rad = await calls.ask(Command.GET_DIRECTION)
    hz_rad, zenith_rad = readings.circle_readings(hz_rad, zenith_rad, await read_face(calls))
    return Sighting(hz_rad=hz_rad, zenith_rad=zenith_rad)


async def stationary(
    calls: Calls, configuration: Configuration, options: Options
) -> TrackerSighting:
    result = await _undisturbed_result(calls, configuration, options)
    seen = readings.sighting(result.values, await read_face(calls))
    if cause := _distrust(calls, result, options):
        raise Refused(f"the result of {calls.name} is not kept: {cause}")
    status = (codes.describe(result.status),) if result.status else ()
    return TrackerSighting(
        hz_rad=seen.hz_rad,
        zenith_rad=seen.zenith_rad,
        slope_mm=seen.slope_mm,
        warnings=(*status, *readings.weather_doubts(result.weather)),
        air=await configuration.air(calls, result.weather),
        reflector=configuration.reflector,
    )


async def _undisturbed_result(
    calls: Calls, configuration: Configuration, options: Options
) -> Stationary:
    """An event may tell of a change that has been undone, or be a late echo of our own setting."""
    for _ in range(2):
        await configuration.ensure(calls)
        wait_s = _LONGEST_PROFILE_S if configuration.has_profile else options.measure_time
        result = await calls.result(Command.START_MEASUREMENT, wait_s, PacketType.STATIONARY)
        assert isinstance(result, Stationary)
        disturbed = calls.changes() & TELLING_CHANGES
        await calls.await_rest(wait_s)  # If it is still measuring, that result was an old one.
        await configuration.require_unchanged(calls)
        if not disturbed:
            return result
    raise Refused(f"the settings of {calls.name} keep changing while it measures")


def _distrust(calls: Calls, result: Stationary, options: Options) -> str | None:
    """By now the tracker has answered later questions, so all that it had to say is in `heard`."""
    if result.try_mode:
        return _TRY_MODE
    for packet in calls.heard:
        status = status_for(Command.START_MEASUREMENT, packet)
        if status is not None and status != Status.NOT_IMPLEMENTED and not is_good(status):
            return codes.describe(status)
        if result_type(packet) == PacketType.STATIONARY and packet != result:
            return "two results came, and one is of an earlier measurement; measure again"
    return readings.unsteadiness(result, options.spread_limit_mm)


async def continuous(
    calls: Calls, configuration: Configuration, interval_s: float, count: int
) -> Track:
    """What came before a broken beam or a stop is kept."""
    await configuration.ensure(calls, continuous=True)
    await calls.ask(Command.SET_CONTINUOUS, round(1000 * interval_s), count, False, 0)
    face = await read_face(calls)
    packets: list[Continuous] = []
    warnings = []
    try:
        await _gather(calls, packets, interval_s, count)
    except InstrumentError as error:
        if not packets:
            raise
        warnings.append(f"it ended early: {error}")
    calls.unfinished = False
    await calls.ask_if_known(Command.STOP_MEASUREMENT)
    if calls.changes() & {codes.Change.UNITS, codes.Change.SYSTEM}:
        raise Refused(f"the units or coordinate system of {calls.name} changed while it measured")
    await configuration.require_unchanged(calls)
    await configuration.ensure(calls)

    points = [point for packet in packets for point in packet.points][:count]
    faults = Counter(point.status for point in points if point.status)
    for status, number in faults.items():
        fate = "have a" if status == _SPEED_WARNING else "are left out:"
        warnings.append(f"{number} points {fate} {codes.POINT_FAULTS.get(status, status)}")
    kept = [point for point in points if point.status in (0, _SPEED_WARNING)]
    if not kept:
        raise Refused(f"{calls.name} measured no good point: {'; '.join(warnings)}")
    return Track(
        seconds=tuple(round(point.seconds - kept[0].seconds, 6) for point in kept),
        points=tuple(readings.sighting(point.values, face) for point in kept),
        air=await configuration.air(calls, packets[0].weather),
        reflector=configuration.reflector,
        warnings=(*warnings, *readings.weather_doubts(packets[0].weather)),
    )


async def _gather(calls: Calls, packets: list[Continuous], interval_s: float, count: int) -> None:
    wait_s = interval_s * min(count, _POINTS_PER_PACKET)
    async with aclosing(calls.results(Command.START_MEASUREMENT, wait_s)) as incoming:
        async for packet in incoming:
            match packet:
                case Error():
                    raise Refused(f"{calls.name} stopped measuring: {explain_error(packet)}")
                case Failure() if result_type(packet) == PacketType.CONTINUOUS:
                    raise calls.refusal(Command.START_MEASUREMENT, packet.status)
                case Continuous(try_mode=True):
                    raise Refused(f"the points of {calls.name} are not kept: {_TRY_MODE}")
                case Continuous():
                    packets.append(packet)
                    count -= len(packet.points)
                    if count <= 0:
                        return
                    calls.keep_waiting(wait_s)


async def level(calls: Calls) -> Tilt:
    result = await calls.result(Command.READ_LEVEL, 0.0, PacketType.LEVEL)
    assert isinstance(result, Level)
    if result.state not in (0, 1):
        state = codes.LEVEL_STATES.get(result.state, f"state {result.state}")
        raise Refused(f"the level of {calls.name} gives no tilt: {state}")
    if not all(map(math.isfinite, (*result.tilt, result.temperature))):
        raise ProtocolError("the tilt is not a number")
    x_rad, y_rad = result.tilt
    return Tilt(
        x_rad=x_rad, y_rad=y_rad, temperature_c=result.temperature, in_range=result.state == 0
    )
