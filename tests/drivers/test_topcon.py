import pytest

from daq.drivers.interfaces import BadReply, NoReply, NotConnected
from daq.drivers.link import now
from daq.units import GON_PER_RAD
from tests.drivers.conversation import UNPLUG, conversation, on_skipping_clock, until

ACK = b"\x06006\x03"
MEASURE, SLOPE_MODE, PING = b"C067\x03", (b"Z34093\x03", ACK), (b"N078\x03", ACK)
GREETING = PING, (b"Z12089\x03", ACK)
REAL = b"?+00043575m0970930+1317260g+00043530t**+00+00111\x03"
OLD = b"?+00043575m0970930+3117260g+00043530t**+00+00111\x03"  # A swap keeps the check digits.
READING = SLOPE_MODE, (MEASURE, ACK, 2, REAL), (ACK,)


def talking(*turns):
    return conversation("topcon", *GREETING, *turns)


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
