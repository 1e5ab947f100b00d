"""The single checks of the self-test. Each returns what it saw, or raises."""

import asyncio
import contextlib
import math
from collections.abc import Callable, Sequence

from daq.cli.diagnostics.selftest_rig import Broken, Rig, Skipped
from daq.drivers.interfaces import Hit, Measurement, MotionNotAllowed, Sighting, Theodolite
from daq.drivers.link import now
from daq.units import RAD_PER_GON

_TURN_RAD, _LIFT_MM = 5 * RAD_PER_GON, 2.0
_REPEATS = 3


async def reads(rig: Rig) -> str:
    rig.first = await rig.read()
    return _describe(rig.first)


async def takes_turns(rig: Rig) -> str:
    reference = rig.reference()
    tasks = [asyncio.create_task(rig.read()) for _ in range(_REPEATS)]
    await asyncio.gather(*tasks, return_exceptions=True)  # Let all end before one is raised.
    return _require_same(reference, [task.result() for task in tasks])


async def measures_a_distance(rig: Rig) -> str:
    rig.require("distance")
    if not isinstance(rig.driver, Theodolite):
        raise Skipped("it is no theodolite")
    seen = await rig.driver.measure(distance=True)
    if seen.slope_mm is None:
        if not seen.warnings:
            raise Broken("it gave neither a distance nor a reason")
        raise Skipped(f"aim at a prism to check this ({seen.warnings[0]})")
    _require_same(rig.reference(), [seen])
    if (await rig.driver.measure()).slope_mm is not None:
        raise Broken("the distance was repeated with the next angles")
    return f"{seen.slope_mm:.1f} mm"


async def survives_an_abandoned_request(rig: Rig) -> str:
    reference, pushed = rig.reference(), len(rig.pushed())
    await rig.abandon_a_reading()
    detail = _require_same(reference, [await rig.read(), await rig.read()])
    if len(rig.pushed()) > pushed:
        raise Broken("its answer was taken for a reading that the observer sent")
    return detail


async def stays_connected(rig: Rig) -> str:
    idle_s = 1.5 * rig.settings.heartbeat
    await asyncio.sleep(idle_s)
    if not rig.driver.connected or rig.driver.problem:
        raise Broken(rig.driver.problem)
    return f"idle for {idle_s:g} s"


async def refuses_to_move(rig: Rig) -> str:
    rig.require("motors")
    with contextlib.suppress(MotionNotAllowed):
        await rig.go_to(rig.reference())  # Where it is already, in case the guard fails.
        raise Broken("it took a movement without allow_motion")
    return ""


async def takes_a_pushed_reading(rig: Rig, wait_s: float, prompt: Callable[[str], object]) -> str:
    if not wait_s:
        if rig.first is None:
            raise Broken("no reading was seen at all; to send one by hand, add --wait 30")
        raise Skipped("add --wait SECONDS to check this")
    before, give_up = len(rig.pushed()), now() + wait_s
    prompt("Now send a reading: press the instrument's REC key or pedal, or take a hit.")
    while len(rig.pushed()) == before:
        if now() > give_up:
            raise Broken(f"none came within {wait_s:g} s")
        await asyncio.sleep(0.02)
    return _describe(rig.pushed()[-1])


async def moves(rig: Rig) -> str:
    rig.require("motors")
    if not rig.settings.allow_motion:
        raise Skipped("add --allow-motion to check this")
    start = await rig.read()
    away: Measurement
    if isinstance(start, Sighting):
        away = Sighting(hz_rad=(start.hz_rad + _TURN_RAD) % math.tau, zenith_rad=start.zenith_rad)
    elif isinstance(start, Hit):
        away = Hit(xyz_mm=(start.xyz_mm[0], start.xyz_mm[1], start.xyz_mm[2] + _LIFT_MM))
    else:
        raise Skipped("the self-test moves only theodolites and CMMs")
    await rig.go_to(away)
    _require_same(away, [await rig.read()])  # If it is not where we think, move no further.
    await rig.go_to(start)
    return _require_same(start, [await rig.read()])


AT_REST = {
    "reads": reads,
    "repeats, asked three times at once": takes_turns,
    "measures a distance": measures_a_distance,
    "survives an abandoned request": survives_an_abandoned_request,
    "stays connected": stays_connected,
    "moves only if allowed": refuses_to_move,
}


def _require_same(expected: Measurement, readings: Sequence[Measurement]) -> str:
    if expected.repeats_within is None:
        return "answered; such readings are not compared"
    limit, unit = expected.repeats_within
    worst = max(readings, key=expected.gap_to)
    if (gap := expected.gap_to(worst)) > limit:
        raise Broken(f"expected {_describe(expected)}, and read {_describe(worst)}")
    return f"within {gap:.4f} {unit}"


def _describe(reading: Measurement) -> str:
    return "; ".join((reading.describe(), *reading.warnings))
