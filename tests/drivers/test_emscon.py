import asyncio
import math
import struct
from contextlib import aclosing

import pytest

from daq.drivers.interfaces import (
    BadReply,
    MotionNotAllowed,
    NoReply,
    NotConnected,
    Refused,
    Stopped,
)
from daq.drivers.link import now
from daq.drivers.tracker import LostBeam, Reflector
from tests.drivers.conversation import UNPLUG, on_skipping_clock, until
from tests.drivers.scripted_tracker import (
    ScriptedTracker,
    error,
    event,
    packet,
    points,
    position,
    reply,
    result,
    scripted,
)

USUAL = (0.5, 1.5, 10_000)
OTHER = result((2.0, 1.2, 3))


async def measured(driver):
    seen = await driver.measure(distance=True)
    return seen.hz_rad, seen.zenith_rad, seen.slope_mm


def not_initialised():
    peer = ScriptedTracker()
    peer.state[1] = (0, 4, *peer.state[1][2:])
    return peer


@on_skipping_clock
async def test_it_is_set_up_and_measures_without_moving():
    async with scripted() as (driver, peer):
        seen = await driver.measure(distance=True)
    assert [peer.state[n] for n in (6, 27, 25, 29)] == [(0, 0, 0, 0, 0), (6,), (0,), (2000, 1)]
    assert peer.state[48] == (2, 0, 0, 0, 1, 0, 0, 1, 0)
    assert (seen.hz_rad, seen.zenith_rad, seen.slope_mm, seen.warnings) == (*USUAL, ())
    assert (seen.air.temperature_c, seen.air.pressure_hpa, seen.air.monitored) == (21.5, 965, True)
    assert seen.reflector == Reflector(name="RRR 1.5in", radius_mm=19.05)
    assert (driver.identity.serial, driver.identity.firmware, peer.notices) == ("4711", "3.6.1", [])


@pytest.mark.parametrize(
    "answer",
    [
        [result()],
        [result(), reply(49)],
        [result(), 0.5, reply(49)],
        [event(26), reply(49), position(3), points(0), packet(5, "3i", 0, 0, 0), 11, result()],
        [event(2), result()[:50], 1, result()[50:], event(27), error(701)],
        [reply(49, status=1), OTHER],
        [event(6), OTHER],
    ],
)
@on_skipping_clock
async def test_every_order_of_packets(answer):
    async with scripted() as (driver, peer):
        peer.next_time(49, *answer)
        assert [await measured(driver), await measured(driver)] == [USUAL, USUAL]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ([reply(49, status=10010)], "not levelled"),
        ([reply(49), error(701)], "beam was broken.*701"),
        ([reply(49), error(701), OTHER], "beam was broken"),
        ([error(10013, 49)], "not stable"),
        ([reply(49), result(status=10009)], "no stationary result"),
        ([packet(2, "i", 23)], "reflector is not the one"),
        ([OTHER, reply(49, status=10004)], "not ready"),
        ([OTHER, reply(49), result()], "two results"),
        ([result(try_mode=1)], "try mode"),
        ([result(spread=1e-4)], "spread by 1.416 mm"),
        ([result((0.5, 1.5, 0))], "distance of 0 m"),
        ([result((0.5, 1.5, 10_000))], "distance of 10000 m"),
        ([result((math.nan, 1.5, 10))], "no angles"),
        ([result((31.8, 95.5, 10))], "no angles"),
        ([packet(2, "3i3d", 0, 0, 0, 0.5, 1.5, 10)], "too short"),
    ],
)
@on_skipping_clock
async def test_a_reading_that_cannot_be_trusted_is_refused_and_the_next_is_right(answer, cause):
    async with scripted() as (driver, peer):
        peer.next_time(49, *answer)
        with pytest.raises((Refused, BadReply), match=cause):
            await measured(driver)
        assert await measured(driver) == USUAL


@pytest.mark.parametrize(
    ("getter", "values", "what"),
    [
        (6, (3, 0, 0, 0, 0), "units"),
        (27, (7,), "coordinate system"),
        (48, (2, 1, 0, 0, 1, 0, 0, 1, 0), "transformation"),
        (41, (2,), "reflector"),
    ],
)
@on_skipping_clock
async def test_a_setting_changed_without_an_event(getter, values, what):
    async with scripted(options={"reflector": "RRR 1.5in"}) as (driver, peer):
        ours = peer.state[getter]
        peer.next_time(49, peer.put(getter, *values), reply(49), OTHER)
        with pytest.raises(Refused, match=f"changed the {what}"):
            await measured(driver)
        assert await measured(driver) == USUAL
        assert peer.state[getter] == ours
        assert "now restored" in peer.notices[-1]


@on_skipping_clock
async def test_a_tracker_that_ignores_our_units_measures_nothing():
    peer = ScriptedTracker()
    peer.script[5] = [[reply(5)]] * 9
    async with scripted(peer) as (driver, _):
        with pytest.raises(Refused, match="does not keep the units"):
            await measured(driver)
    assert 49 not in peer.commands


@pytest.mark.parametrize("late", [[13, OTHER], [OTHER[:30]], []])
@on_skipping_clock
async def test_a_late_result_never_passes_for_the_next(late):
    async with scripted() as (driver, peer):
        peer.next_time(49, reply(49), *late)
        with pytest.raises(NoReply):
            await measured(driver)
        await asyncio.sleep(0.01)
        assert await measured(driver) == USUAL
        assert peer.openings == 2


@on_skipping_clock
async def test_a_result_that_comes_while_it_still_measures_is_an_old_one():
    async with scripted() as (driver, peer):
        peer.next_time(49, reply(49), OTHER)
        peer.next_time(2, reply(2, "i", 1))
        peer.next_time(2, result(), reply(2, "i", 2))
        with pytest.raises(Refused, match="two results"):
            await measured(driver)


@on_skipping_clock
async def test_packets_between_readings_are_told_and_not_taken():
    async with scripted() as (driver, peer):
        await peer.push(OTHER, error(701))
        assert await measured(driver) == USUAL
        peer.next_time(1, OTHER, error(701), *peer.answer(1, b""))
        assert await measured(driver) == USUAL
        assert ["not kept" in peer.notices[0], "beam" in peer.notices[1]] == [True, True]


@on_skipping_clock
async def test_an_impossible_size_makes_a_new_connection():
    async with scripted() as (driver, peer):
        peer.next_time(49, bytes(4) + OTHER)
        with pytest.raises(NotConnected, match="impossible size"):
            await measured(driver)
        await until(lambda: peer.openings == 2)
        assert await measured(driver) == USUAL


@on_skipping_clock
async def test_a_second_connection_is_explained():
    peer = ScriptedTracker()
    peer.next_time(2, error(10011), UNPLUG)
    async with scripted(peer, connects=False) as (driver, _):
        await until(lambda: "another program" in driver.problem)


@pytest.mark.parametrize(
    "given", [(-2.0, 1.5, 10), (-2.0 + math.pi, math.tau - 1.5, 10)], ids=["reduced", "raw"]
)
@on_skipping_clock
async def test_face_two_is_stored_as_face_two(given):
    async with scripted() as (driver, peer):
        peer.next_time(49, peer.put(98, 2), result(given))
        assert await measured(driver) == pytest.approx((math.pi - 2, math.tau - 1.5, 10_000))


@on_skipping_clock
async def test_it_points_and_searches_in_the_face_that_is_asked_for():
    async with scripted(allow_motion=True) as (driver, peer):
        peer.next_time(63, error(701), 3, peer.put(98, 1), reply(63))
        await driver.turn_to(0.5 + math.pi, math.tau - 1.5)
        await driver.fine_aim()
        assert struct.unpack("<3d", peer.bodies[59])[:2] == pytest.approx((0.5, 1.5))
        assert peer.state[98] == (2,)
        peer.next_time(53, reply(53))
        with pytest.raises(Refused, match="face 2"):
            await driver.go_to(0.5, 4.0, 2500)
        assert struct.unpack("<3di", peer.bodies[56])[2:] == (2.5, 1)
        peer.next_time(63, error(702))
        with pytest.raises(Refused, match="702"):
            await driver.fine_aim()


@on_skipping_clock
async def test_nothing_moves_without_allow_motion():
    async with scripted(not_initialised()) as (driver, peer):
        with pytest.raises(MotionNotAllowed, match="not initialised"):
            await measured(driver)
        motions = driver.initialise, driver.fine_aim, driver.change_face
        for motion in (*motions, lambda: driver.turn_to(1, 1), lambda: driver.go_to(1, 1, 900)):
            with pytest.raises(MotionNotAllowed):
                await motion()
        assert peer.notices == ["LT is not initialised"]


@on_skipping_clock
async def test_it_is_initialised_when_first_needed():
    async with scripted(not_initialised(), allow_motion=True) as (driver, peer):
        assert 7 not in peer.commands
        peer.next_time(7, peer.put(1, 0, 5, *[0] * 8), error(701), 80, reply(7))
        assert [await measured(driver), await measured(driver)] == [USUAL, USUAL]
        assert peer.commands.count(7) == 1


@pytest.mark.parametrize("command", [49, 63, 6])
@on_skipping_clock
async def test_stop_ends_the_wait_and_what_has_not_begun(command):
    async with scripted(allow_motion=True) as (driver, peer):
        peer.next_time(command, 2, *(peer.answer(6, b"") if command == 6 else [OTHER]))
        work = asyncio.create_task(measured(driver) if command == 49 else driver.fine_aim())
        await asyncio.sleep(1)
        await driver.stop()
        with pytest.raises(Stopped):
            await work
        assert (52 in peer.commands, 63 in peer.commands) == (command != 6, command == 63)
        assert await measured(driver) == USUAL


@on_skipping_clock
async def test_reflectors_go_by_name():
    async with scripted(options={"reflector": "Cat's eye"}) as (driver, peer):
        with pytest.raises(Refused, match=r"knows no reflector.*'BRR 0.5in'"):
            await measured(driver)
        await driver.select_reflector("BRR 0.5in")
        assert (await driver.measure(distance=True)).reflector.radius_mm == 6.35
        assert peer.state[41] == (2,)


@on_skipping_clock
async def test_doubts_travel_with_the_reading():
    async with scripted(options={"check_compensator": True}) as (driver, peer):
        peer.next_time(121, reply(121, "2i", 5002, 0))
        peer.next_time(49, result(status=11, weather=(20, 29.9, 50)))
        status, air, compensator = (await driver.measure(distance=True)).warnings
    assert ("status 11" in status, "29.9 hPa" in air, "compensator" in compensator) == (True,) * 3


@on_skipping_clock
async def test_the_level_needs_no_reply():
    async with scripted() as (driver, peer):
        peer.next_time(51, packet(6, "2i3d", 0, 1, 1e-4, -2e-4, 22))
        tilt = await driver.read_level()
        assert (tilt.x_rad, tilt.y_rad, tilt.in_range) == (1e-4, -2e-4, False)
        peer.next_time(51, reply(51), packet(6, "2i3d", 0, 3, 0, 0, 0))
        with pytest.raises(Refused, match="no sensor"):
            await driver.read_level()


@on_skipping_clock
async def test_a_track_keeps_its_good_points_and_leaves_the_tracker_ready():
    async with scripted() as (driver, peer):
        peer.next_time(49, reply(49), points(0, 2), points(0, start=2), error(701))
        peer.next_time(52, reply(52), points(0, start=3))
        track = await driver.measure_continuously(0.1, 10)
        assert track.seconds == (0, 0.2)
        assert [each.slope_mm for each in track.points] == pytest.approx([10_000, 10_002])
        assert ["beam" in track.warnings[0], "too fast" in track.warnings[1]] == [True, True]
        assert (peer.state[31], peer.state[25]) == ((100, 10, 0, 0), (0,))
        assert await measured(driver) == USUAL


@on_skipping_clock
async def test_positions_tell_of_a_lost_beam_and_of_foreign_units():
    async def after(*pieces):
        began, waiting = now(), asyncio.ensure_future(anext(positions))
        await asyncio.sleep(0.01)
        for piece in pieces:
            await peer.push(piece)
        async with asyncio.timeout(5):
            return await waiting, now() - began

    async with scripted() as (driver, peer):
        async with aclosing(driver.positions()) as positions:
            assert (await after(position(4)))[0].slope_mm == 4000
            assert peer.state[48][5] == 1
            lost, seconds = await after(error(701))
            assert ("701" in lost.cause, seconds < 0.05) == (True, True)
            assert (await after(position(5)))[0].slope_mm == 5000
            lost, seconds = await after()
            assert (isinstance(lost, LostBeam), seconds < 0.5) == (True, True)
            peer.state[6] = (3, 0, 0, 0, 0)
            assert (await after(event(6) + position(19.7), position(6)))[0].slope_mm == 6000
            assert await measured(driver) == USUAL
            assert "link" in (await after(UNPLUG))[0].cause
            await until(lambda: peer.openings == 2 and driver.connected)
            assert (await after(position(7)))[0].slope_mm == 7000
        assert peer.state[48][5] == 0
        assert await measured(driver) == USUAL


@on_skipping_clock
async def test_a_profile_that_was_set_at_the_tracker_gets_its_time():
    peer = ScriptedTracker()
    peer.state[25] = (22,)  # Precise, which Leica allows 16 s.
    peer.next_time(49, reply(49), 15, result())
    async with scripted(peer) as (driver, _):
        assert await measured(driver) == USUAL
