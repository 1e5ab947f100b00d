import asyncio

import pytest

from daq.drivers.interfaces import BadReply, NoReply, NotConnected
from daq.drivers.link import now
from daq.protocols import topcon
from daq.units import GON_PER_RAD
from tests.drivers.conversation import UNPLUG, conversation, on_skipping_clock, until

ACK = b"\x06006\x03"
MEASURE, SLOPE_MODE, PING = b"C067\x03", (b"Z34093\x03", ACK), (b"N078\x03", ACK)
GREETING = PING, (b"Z12089\x03", ACK)
REAL = b"?+00043575m0970930+1317260g+00043530t**+00+00111\x03"
OLD = b"?+00043575m0970930+3117260g+00043530t**+00+00111\x03"  # A swap keeps the check digits.
READING = SLOPE_MODE, (MEASURE, ACK, 2, REAL), (ACK,)


def talking(*turns, **settings):
    return conversation("topcon", *GREETING, *turns, **settings)


async def assert_reads_the_real_record(driver):
    seen = await driver.measure(distance=True)
    angles_gon = seen.hz_rad * GON_PER_RAD, seen.zenith_rad * GON_PER_RAD
    assert (*angles_gon, seen.slope_mm) == pytest.approx((131.726, 97.093, 43575))


@on_skipping_clock
async def test_a_split_record_after_noise_with_line_ends():
    pieces = b"\xff\x00" + ACK + b"\r\n", b"\xfe\r\n\xff" + REAL[:20], 2, REAL[20:] + b"\r\n"
    async with talking(SLOPE_MODE, (MEASURE, *pieces), (ACK,), *READING) as (driver, _):
        await assert_reads_the_real_record(driver)
        assert (await driver.measure()).slope_mm is None


@pytest.mark.parametrize(
    ("first", "then", "error"),
    [
        ((15, OLD), [PING, (ACK,)], NoReply),
        ((OLD[:20],), [PING], NoReply),
        ((OLD.replace(b"93", b"94"),), [PING], BadReply),
        ((), [PING], NoReply),
    ],
    ids=["late", "cut off", "one digit wrong", "no prism"],
)
@on_skipping_clock
async def test_a_spoilt_record_does_not_touch_the_next(first, then, error):
    async with talking(SLOPE_MODE, (MEASURE, ACK, *first), *then, *READING) as (driver, _):
        with pytest.raises(error):
            await driver.measure()
        await assert_reads_the_real_record(driver)


@on_skipping_clock
async def test_a_record_sent_again_does_not_answer_the_next_request():
    script = SLOPE_MODE, (MEASURE, OLD, 1, ACK, REAL), (ACK,), (ACK,)
    async with talking(*script) as (driver, _):
        await assert_reads_the_real_record(driver)


@on_skipping_clock
async def test_unplugging():
    async with talking(SLOPE_MODE, (MEASURE, ACK, UNPLUG), PING, *GREETING) as (driver, peer):
        peer.expect(*READING)
        with pytest.raises(NotConnected):
            await driver.measure()
        await until(lambda: peer.openings == 2 and driver.connected)
        await assert_reads_the_real_record(driver)


@on_skipping_clock
async def test_the_reading_after_a_missed_prism_comes_within_the_timeout():
    async with talking(SLOPE_MODE, (MEASURE, ACK), PING, *READING) as (driver, _):
        with pytest.raises(NoReply):
            await driver.measure()
        asked_at = now()
        await assert_reads_the_real_record(driver)
        assert now() - asked_at < driver.settings.timeout


@on_skipping_clock
async def test_a_record_of_the_rec_key_is_stored_and_only_then_acknowledged():
    async def slow_disk(event):
        await asyncio.sleep(1)
        peer.events.append(event)
        peer.expect((ACK,))

    async with talking() as (_, peer):
        peer.store = slow_disk
        await peer.push(REAL, 0.5, REAL, 5)  # It loses patience, and sends the record again.
    (seen,) = peer.sightings
    angles_gon = seen.hz_rad * GON_PER_RAD, seen.zenith_rad * GON_PER_RAD
    assert (*angles_gon, seen.slope_mm) == pytest.approx((131.726, 97.093, 43575))
    assert (seen.warnings, peer.notices) == ((), [])


@on_skipping_clock
async def test_the_rec_key_during_a_heartbeat_is_kept():
    async with talking((PING[0], REAL, 0.1, ACK), (ACK,), heartbeat=2) as (driver, peer):
        await asyncio.sleep(3)
        assert driver.connected
    assert len(peer.sightings) == 1


@pytest.mark.parametrize(
    "frame",
    [
        REAL.replace(b"93", b"94"),
        topcon.encode(REAL[:-4].replace(b"m", b"f")),
        topcon.encode(b"<0970930+1317260g"),
    ],
    ids=["damaged", "feet", "another mode"],
)
@on_skipping_clock
async def test_a_record_that_cannot_be_read_is_told_and_not_acknowledged(frame):
    async with talking() as (_, peer):
        await peer.push(frame)
    assert peer.sightings == []
    assert "record it again" in peer.notices[0]


@on_skipping_clock
async def test_a_late_answer_is_told_and_the_rec_key_counts_again():
    async with talking(SLOPE_MODE, (MEASURE, ACK, 15, OLD), (ACK,), (ACK,)) as (driver, peer):
        with pytest.raises(NoReply):
            await driver.measure()
        await asyncio.sleep(6)
        await peer.push(REAL)
    assert [seen.hz_rad * GON_PER_RAD for seen in peer.sightings] == [pytest.approx(131.726)]
    assert "3117260" in peer.notices[0]


@on_skipping_clock
async def test_an_answer_that_is_sent_again_is_not_taken_for_the_rec_key():
    async with talking(*READING, (ACK,)) as (driver, peer):
        await assert_reads_the_real_record(driver)
        await peer.push(1, REAL)
    assert peer.sightings == []
    assert "set aside" in peer.notices[0]


@pytest.mark.parametrize("mark", [b"*", b"?"])
@on_skipping_clock
async def test_an_uncorrected_tilt_names_the_compensator(mark):
    record = topcon.encode(REAL[:-4].replace(b"t", mark))
    async with talking(SLOPE_MODE, (MEASURE, ACK, record), (ACK,)) as (driver, _):
        assert "compensator" in (await driver.measure()).warnings[0]
