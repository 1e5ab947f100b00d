"""The single checks of the self-test. Each returns what it saw, or raises."""

import asyncio
import contextlib
import math
from collections.abc import Callable, Sequence

from daq.cli.diagnostics.selftest_rig import Broken, Rig, Skipped
from daq.drivers.interfaces import Hit, MotionNotAllowed, Sighting, Theodolite
from daq.drivers.link import now
from daq.units import GON_PER_RAD, RAD_PER_GON

# Wide enough for any sound instrument at rest: these catch a wrong decoding, not poor precision.
_SAME_GON, _SAME_MM = 0.02, 0.5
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
    assert isinstance(rig.driver, Theodolite)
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
    away: Sighting | Hit
    if isinstance(start, Sighting):
        away = Sighting(hz_rad=(start.hz_rad + _TURN_RAD) % math.tau, zenith_rad=start.zenith_rad)
    else:
        away = Hit(xyz_mm=(start.xyz_mm[0], start.xyz_mm[1], start.xyz_mm[2] + _LIFT_MM))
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


def _require_same(expected: Sighting | Hit, readings: Sequence[Sighting | Hit]) -> str:
    unit, limit = ("gon", _SAME_GON) if isinstance(expected, Sighting) else ("mm", _SAME_MM)
    worst = max(readings, key=lambda reading: _gap(expected, reading))
    if (gap := _gap(expected, worst)) > limit:
        raise Broken(f"expected {_describe(expected)}, and read {_describe(worst)}")
    return f"within {gap:.4f} {unit}"


def _gap(a: Sighting | Hit, b: Sighting | Hit) -> float:
    if isinstance(a, Sighting) and isinstance(b, Sighting):
        hz_rad = math.remainder(a.hz_rad - b.hz_rad, math.tau)
        return math.hypot(hz_rad, a.zenith_rad - b.zenith_rad) * GON_PER_RAD
    assert isinstance(a, Hit) and isinstance(b, Hit)
    return math.dist(a.xyz_mm, b.xyz_mm)


def _describe(reading: Sighting | Hit) -> str:
    if isinstance(reading, Hit):
        values = "x {:.4f}, y {:.4f}, z {:.4f} mm".format(*reading.xyz_mm)
    else:
        hz, zenith = reading.hz_rad * GON_PER_RAD, reading.zenith_rad * GON_PER_RAD
        values = f"hz {hz:.4f}, zenith {zenith:.4f} gon"
    return "; ".join((values, *reading.warnings))
