import asyncio
import math

import pytest

from daq.drivers.interfaces import BadReply, NoReply, NotConnected, NotSupported, Refused
from daq.units import GON_PER_RAD
from tests.drivers.conversation import UNPLUG, conversation, on_skipping_clock, until

CONF, SETTING = b"CONF/137\r\n", b"0137/0000\r\n"
ANGLES, WITH_DISTANCE = b"GET/I/WI21/WI22\r\n", b"GET/M/WI21/WI22/WI31\r\n"
OLD = b"21.102+11545200 22.102+09885300 \r\n"
NEW = b"21.102+13247100 22.102+10378200 \r\n"
REAL_BLOCK = (
    b"11....+00000061 32..11+00009805 21.324+34716230 22.324+09538240 31..01+00009853 "
    b"58..16+00000231 \r\n"
)
GREETING = (
    (CONF, SETTING),
    (b"GET/I/WI13\r\n", b"13....+TCRA1105 \r\n"),
    (b"GET/I/WI12\r\n", b"@W127\r\n"),
)


def talking(*turns, **settings):
    return conversation("gsi", *GREETING, *turns, **settings)


def listening(**options):
    return conversation("gsi", options={"mode": "listen", **options})


async def hz_gon(driver):
    return round((await driver.measure()).hz_rad * GON_PER_RAD, 5)


@on_skipping_clock
async def test_a_split_reading_with_a_distance():
    pieces = b"\x00\xff\r\n21.102+1324", 2, b"7100 22.102+10378200 31..00+00005165 \r\n"
    async with talking((WITH_DISTANCE, *pieces)) as (driver, _):
        seen = await driver.measure(distance=True)
        assert driver.identity.model == "TCRA1105"
    assert (seen.hz_rad * GON_PER_RAD, seen.slope_mm) == pytest.approx((132.471, 5165))


@pytest.mark.parametrize("refusal", [b"@E112", b"@E190", b"@W139", b"@E999"])
@on_skipping_clock
async def test_angles_survive_any_refusal_of_the_distance_with_their_own_warning(refusal):
    script = (WITH_DISTANCE, refusal + b"\r\n"), (ANGLES, NEW.replace(b".102", b".002"))
    async with talking(*script) as (driver, _):
        seen = await driver.measure(distance=True)
    assert seen.warnings[0] == "the compensator was off"
    assert refusal.decode() in seen.warnings[1]


@on_skipping_clock
async def test_a_busy_instrument_is_asked_again_but_not_for_ever():
    busy = (ANGLES, b"@W100\r\n")
    async with talking(busy, (ANGLES, NEW), *[busy] * 5) as (driver, _):
        assert await hz_gon(driver) == 132.471
        with pytest.raises(Refused, match="busy"):
            await driver.measure()


@on_skipping_clock
async def test_angles_survive_a_failed_distance():
    async with talking((WITH_DISTANCE, b"@E139\r\n"), (ANGLES, NEW)) as (driver, _):
        seen = await driver.measure(distance=True)
    assert (seen.slope_mm, seen.warnings) == (
        None,
        ("no distance: the distance measurement failed (@E139)",),
    )


@on_skipping_clock
async def test_a_refusal_is_explained():
    async with talking((ANGLES, b"@E158\r\n"), (ANGLES, NEW)) as (driver, _):
        with pytest.raises(Refused, match="level the instrument"):
            await driver.measure()
        assert await hz_gon(driver) == 132.471


@pytest.mark.parametrize("answer", [SETTING, b"@W127\r\n"])
@pytest.mark.parametrize(
    "first",
    [(15, OLD), (OLD[:20],), (OLD[:20], 15, OLD[20:]), (OLD.replace(b"4", b"\xfe"),), ()],
    ids=["late", "cut off", "torn", "garbled", "missing"],
)
@on_skipping_clock
async def test_a_spoilt_reply_does_not_touch_the_next(first, answer):
    async with talking((ANGLES, *first), (CONF, answer), (ANGLES, NEW)) as (driver, peer):
        with pytest.raises((NoReply, BadReply)):
            await driver.measure()
        assert await hz_gon(driver) == 132.471
    assert peer.sightings == []


@on_skipping_clock
async def test_the_reply_to_a_cancelled_caller_answers_nobody():
    async with talking((ANGLES, 5, OLD), (CONF, SETTING), (ANGLES, NEW)) as (driver, _):
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(driver.measure(), 1)
        assert await hz_gon(driver) == 132.471


@on_skipping_clock
async def test_a_late_reply_is_not_taken_for_the_rec_key():
    async with talking((ANGLES, 15, OLD), (ANGLES, NEW)) as (driver, peer):
        with pytest.raises(NoReply):
            await driver.measure()
        await asyncio.sleep(10)
        assert await hz_gon(driver) == 132.471
    assert peer.sightings == []


@on_skipping_clock
async def test_an_earlier_probes_answer_does_not_end_the_resynchronising():
    script = [(ANGLES, 25, OLD), (CONF, SETTING), (CONF, 5, SETTING), (ANGLES, NEW)]
    async with talking(*script) as (driver, peer):
        for _ in range(2):
            with pytest.raises(NoReply):
                await driver.measure()
        third = asyncio.create_task(hz_gon(driver))
        await asyncio.sleep(7)
        assert len(peer.turns) == 1
        assert await third == 132.471


@on_skipping_clock
async def test_a_reply_that_outlives_the_link_answers_nobody():
    script = [(ANGLES, UNPLUG, 1, OLD), (CONF, SETTING), *GREETING, (ANGLES, NEW)]
    async with talking(*script) as (driver, peer):
        with pytest.raises(NotConnected, match="unplugged"):
            await driver.measure()
        await until(lambda: peer.openings == 2)
        assert await hz_gon(driver) == 132.471
    assert peer.sightings == []


@pytest.mark.parametrize(
    "reply", [b"21.102+13247100 \r\n", b"21.102+53247100 22.102+10378200 \r\n"]
)
@on_skipping_clock
async def test_an_implausible_reply_is_never_a_reading(reply):
    async with talking((ANGLES, reply)) as (driver, _):
        with pytest.raises(BadReply):
            await driver.measure()


@on_skipping_clock
async def test_the_rec_key_during_a_request_is_kept_apart():
    async with talking((ANGLES, REAL_BLOCK, 1, NEW)) as (driver, peer):
        assert await hz_gon(driver) == 132.471
    (pushed,) = peer.sightings
    assert pushed.point_id == "61"
    assert math.degrees(pushed.hz_rad) == pytest.approx(347 + 16 / 60 + 23 / 3600)
    assert pushed.slope_mm == pytest.approx(9.853 * 304.8)


@on_skipping_clock
async def test_an_instrument_that_only_sends_is_connected_once_heard():
    async with conversation("gsi", (CONF,), connects=False, heartbeat=2) as (driver, peer):
        await asyncio.sleep(3)
        assert not driver.connected
        await peer.push(NEW, 1)
        assert driver.connected
        await peer.push(100, REAL_BLOCK)
        assert (driver.connected, peer.openings) == (True, 1)
    assert [seen.point_id for seen in peer.sightings] == [None, "61"]


@on_skipping_clock
async def test_only_whole_readings_come_of_pushed_blocks():
    async with listening() as (driver, peer):
        await peer.push(b"\xff\x00zz\r\n", b"410001+00000002 \r\n", REAL_BLOCK[:40] + b"\r\n")
        await peer.push(b"\x00110001+00000100 21.102+11545200 22.102+09885300 31..00+00000000 \r")
        with pytest.raises(NotSupported, match="REC"):
            await driver.measure()
    assert [(seen.point_id, seen.slope_mm) for seen in peer.sightings] == [("100", None)]
    assert "without angles" in peer.notices[0]
    assert "record it again" in peer.notices[1]


@on_skipping_clock
async def test_a_block_is_acknowledged_only_once_it_is_stored():
    async def full_disk(_):
        raise OSError("no space")

    async with listening(acknowledge=True) as (_, peer):
        working, peer.store = peer.store, full_disk
        await peer.push(REAL_BLOCK, 100)
        peer.store = working
        peer.expect((b"?\r\n",))
        await peer.push(REAL_BLOCK)
    assert len(peer.sightings) == 1


@on_skipping_clock
async def test_a_flood_outlasts_a_failing_sink_and_a_lost_link_in_order():
    failures = [OSError("no space")] * 3

    async def store(event):
        if failures:
            raise failures.pop()
        peer.events.append(event)

    async with listening() as (_, peer):
        peer.store = store
        await peer.push(*(b"110001+%08d " % n + NEW for n in range(1, 5001)), UNPLUG, 10)
    assert [int(seen.point_id) for seen in peer.sightings] == list(range(1, 5001))


@on_skipping_clock
async def test_the_pointer():
    script = (b"SET/36/1\r\n", b"?\r\n"), (b"SET/36/0\r\n", b"@W127\r\n")
    async with talking(*script) as (driver, _):
        await driver.set_pointer(True)
        with pytest.raises(NotSupported):
            await driver.set_pointer(False)


@pytest.mark.parametrize("gap_s", [0, 0.2])
@on_skipping_clock
async def test_a_doubled_reply_is_not_taken_for_the_rec_key(gap_s):
    async with talking((ANGLES, NEW, gap_s, NEW)) as (driver, peer):
        assert await hz_gon(driver) == 132.471
        await peer.push(OLD, 3, NEW, 1)
    assert [round(seen.hz_rad * GON_PER_RAD, 5) for seen in peer.sightings] == [115.452, 132.471]


@on_skipping_clock
async def test_a_reply_that_was_overtaken_is_not_taken_for_the_rec_key():
    async with talking((ANGLES,), (CONF, SETTING), (ANGLES, NEW)) as (driver, peer):
        with pytest.raises(NoReply):
            await driver.measure()
        assert await hz_gon(driver) == 132.471
        await peer.push(OLD, REAL_BLOCK, 60, OLD)
    assert [seen.point_id for seen in peer.sightings] == ["61", None]
    assert "21.102+11545200" in peer.notices[0]


@on_skipping_clock
async def test_an_instrument_that_ignores_all_but_its_angles():
    probe = (b"GET/I/WI21\r\n", b"21.102+11545200 \r\n")
    script = (CONF,), probe, probe, GREETING[1][:1], probe, (ANGLES, NEW)
    async with conversation("gsi", *script) as (driver, peer):
        assert await hz_gon(driver) == 132.471
    assert peer.sightings == []


@on_skipping_clock
async def test_an_instrument_that_accepts_everything_and_tells_nothing():
    script = [(request, b"?\r\n") for request, _ in GREETING]
    async with conversation("gsi", *script, (ANGLES, NEW)) as (driver, _):
        assert await hz_gon(driver) == 132.471


@on_skipping_clock
async def test_asking_an_instrument_that_only_sends_does_not_cost_its_next_block():
    async with conversation("gsi", (CONF, OLD), (CONF,)) as (driver, peer):
        with pytest.raises(NotSupported, match="REC"):
            await driver.measure()
        await peer.push(NEW)
        peer.expect(*[(CONF, SETTING)] * 2, (ANGLES, OLD))
        assert await hz_gon(driver) == 115.452
    assert len(peer.sightings) == 2


@on_skipping_clock
async def test_the_rec_key_counts_again_once_the_late_reply_has_come():
    async with talking((ANGLES, 15, OLD)) as (driver, peer):
        with pytest.raises(NoReply):
            await driver.measure()
        await peer.push(NEW, 6)
    assert [seen.hz_rad * GON_PER_RAD for seen in peer.sightings] == [pytest.approx(132.471)]
