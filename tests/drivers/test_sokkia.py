import asyncio
import math

import pytest

from daq.drivers.interfaces import BadReply, NoReply, NotConnected, Refused
from daq.units import GON_PER_RAD
from tests.drivers.conversation import UNPLUG, conversation, on_skipping_clock, until

ANGLES, DISTANCE, STOP = b"\x00\r\n", b"\x11\r\n", (b"\x12\r\n",)
NAME = (b"A\r\n", b"A SET300, 123456, 4100, 2506\r\n")
OLD, NEW = b"0000000 0900000 1000000 \r\n", b"0006662 0804806 0394324 97\r\n"
NEW_HZ_RAD = math.radians(39 + 43 / 60 + 24 / 3600)


def units(fields):
    return (b"B\r\n", b"B " + fields + b"\r\n")


DEGREES, GON = units(b"0,0,0,0,0,0,0"), units(b"0,0,0,0,1,0,0")
IN_GON = (ANGLES, b"0000000 1001020 0502030\r\n")


def talking(*turns, **options):
    """A SET that ignores the request for its settings."""
    options = {"angle_unit": "dms", **options}
    return conversation("sokkia", NAME, DEGREES[:1], *turns, options=options)


def slow(turn, pause_s):
    return (turn[0], pause_s, *turn[1:])


async def assert_reads_gon(driver):
    seen = await driver.measure()
    assert (seen.hz_rad * GON_PER_RAD, seen.warnings) == (pytest.approx(50.203), ())


@on_skipping_clock
async def test_a_split_reading_after_noise():
    async with talking((DISTANCE, b"\xff\xfe\r\n" + NEW[:9], 2, NEW[9:]), STOP) as (driver, _):
        seen = await driver.measure(distance=True)
        assert (driver.identity.model, driver.identity.serial) == ("SET300", "123456")
    assert (seen.slope_mm, seen.hz_rad) == pytest.approx((6662, NEW_HZ_RAD))
    assert seen.warnings == ("the distance is assumed to be in metres",)
    assert math.degrees(seen.zenith_rad) == pytest.approx(80 + 48 / 60 + 6 / 3600)


@on_skipping_clock
async def test_a_distance_that_was_not_asked_for_or_failed_is_none():
    script = (ANGLES, NEW), (DISTANCE, b"E200 0804806 0394324\r\n"), STOP
    async with talking(*script) as (driver, _):
        assert (await driver.measure()).slope_mm is None
        seen = await driver.measure(distance=True)
    assert (seen.slope_mm, seen.warnings) == (None, ("no distance: error E200",))


@on_skipping_clock
async def test_a_dt_that_gives_nothing_but_two_angles():
    reading = (ANGLES, b"0804806 0394324\r\n")
    async with conversation("sokkia", NAME[:1], reading, NAME[:1], reading) as (driver, peer):
        seen = await driver.measure()
    assert seen.hz_rad == pytest.approx(NEW_HZ_RAD)
    assert "assumed to be degrees" in seen.warnings[0]
    assert "taking them as degrees" in peer.notices[0]


@on_skipping_clock
async def test_units_changed_on_the_instrument_are_followed_or_refused():
    script = [NAME, units(b"0,0,0,-30,0,0,0"), units(b"0,0,0,-30,1,0,0"), (ANGLES, OLD)]
    script += [units(b"1,0,0,-30,0,0,0"), (DISTANCE, NEW), STOP]
    script += [units(b"0,0,0,-30,0,0,1"), (ANGLES, NEW), units(b"0,0,0,-30,2,0,0"), (ANGLES, NEW)]
    async with conversation("sokkia", *script) as (driver, _):
        assert (await driver.measure()).hz_rad == pytest.approx(math.pi / 2)
        assert "metres" in (await driver.measure(distance=True)).warnings[0]
        for _ in range(2):
            with pytest.raises(Refused, match="degrees or gon"):
                await driver.measure()


@pytest.mark.parametrize(
    ("reply", "error", "words"),
    [
        (b"0000000 E114 E114\r\n", Refused, "level"),
        (NEW.replace(b"48", b"49"), BadReply, "sum"),
        (b"0000000 0807806 0394324\r\n", BadReply, "angle unit"),
        (b"1234567 1234557 3654555\r\n", BadReply, "off the circle"),
    ],
)
@on_skipping_clock
async def test_what_is_no_reading(reply, error, words):
    async with talking((ANGLES, reply)) as (driver, _):
        with pytest.raises(error, match=words):
            await driver.measure()


@on_skipping_clock
async def test_a_sum_can_be_demanded():
    async with talking((ANGLES, OLD), checksum=True) as (driver, _):
        with pytest.raises(BadReply, match="no sum"):
            await driver.measure()


@on_skipping_clock
async def test_a_line_that_lost_a_field_is_not_read_as_a_dts():
    async with talking((ANGLES, b"0006662 0804806 \r\n")) as (driver, _):
        with pytest.raises(BadReply, match="field"):
            await driver.measure()


@pytest.mark.parametrize(
    "first",
    [(15, OLD), (OLD[:12],), (OLD[:8], 15, OLD[8:]), (OLD.replace(b"9", b"\xfe"),), ()],
    ids=["late", "cut off", "torn", "garbled", "missing"],
)
@on_skipping_clock
async def test_a_spoilt_reply_does_not_touch_the_next(first):
    async with talking((ANGLES, *first), NAME, (ANGLES, NEW)) as (driver, _):
        with pytest.raises(NoReply):
            await driver.measure()
        assert (await driver.measure()).hz_rad == pytest.approx(NEW_HZ_RAD)


@on_skipping_clock
async def test_unplugging():
    async with talking() as (driver, peer):
        peer.expect((ANGLES, OLD[:9], UNPLUG), (ANGLES, OLD), NAME, DEGREES[:1], (ANGLES, NEW))
        with pytest.raises(NotConnected):
            await driver.measure()
        await until(lambda: peer.openings == 2 and driver.connected)
        assert (await driver.measure()).hz_rad == pytest.approx(NEW_HZ_RAD)


@pytest.mark.parametrize("pause_s", [1.1, 4, 9])
@on_skipping_clock
async def test_a_slow_set_is_asked_for_its_units(pause_s):
    script = slow(NAME, pause_s), slow(IN_GON, 0.8), *[slow(GON, pause_s)] * 2, IN_GON
    async with conversation("sokkia", *script) as (driver, peer):
        await assert_reads_gon(driver)
        assert driver.identity.model == "SET300"
    assert peer.notices == []


@on_skipping_clock
async def test_a_set_that_is_deaf_while_it_answers():
    async with conversation("sokkia", slow(NAME, 2), (ANGLES,), GON, GON, IN_GON) as (driver, _):
        await assert_reads_gon(driver)


@on_skipping_clock
async def test_a_slow_set_that_missed_the_first_request():
    script = NAME[:1], IN_GON, slow(NAME, 9), GON, GON, IN_GON
    async with conversation("sokkia", *script) as (driver, _):
        await assert_reads_gon(driver)


@on_skipping_clock
async def test_a_name_that_comes_after_the_timeout_still_ends_all_assuming():
    script = NAME[:1], IN_GON, slow(NAME, 12), IN_GON, GON
    async with conversation("sokkia", *script) as (driver, _):
        await assert_reads_gon(driver)


@on_skipping_clock
async def test_a_set_that_does_not_tell_its_units_is_refused_until_it_does():
    script = NAME, GON[:1], GON[:1], NAME, GON, IN_GON
    async with conversation("sokkia", *script) as (driver, peer):
        with pytest.raises(NoReply, match=r"unit is unknown.*angle_unit"):
            await driver.measure()
        await assert_reads_gon(driver)
    assert "degrees" not in peer.notices[0]


@on_skipping_clock
async def test_a_set_that_misses_its_name_after_a_reconnect_is_still_asked():
    async with conversation("sokkia", NAME, GON) as (driver, peer):
        peer.expect(NAME[:1], IN_GON, NAME[:1], GON, GON, IN_GON)
        await peer.push(UNPLUG)
        await until(lambda: peer.openings == 2 and driver.connected)
        await assert_reads_gon(driver)


@on_skipping_clock
async def test_a_given_angle_unit_is_checked_against_the_instrument():
    script = NAME, GON, GON, units(b"1,0,0,0,0,0,0"), (DISTANCE, NEW), STOP
    async with conversation("sokkia", *script, options={"angle_unit": "dms"}) as (driver, _):
        with pytest.raises(Refused, match="set to gon, but its angle_unit is dms"):
            await driver.measure()
        assert (await driver.measure(distance=True)).slope_mm is None  # It is in feet.


@on_skipping_clock
async def test_a_distance_that_never_comes_is_called_off():
    async with talking((DISTANCE,), STOP) as (driver, _):
        with pytest.raises(NoReply):
            await driver.measure(distance=True)


@on_skipping_clock
async def test_a_reading_that_comes_unasked_is_told_but_a_repeated_distance_is_not():
    async with talking((DISTANCE, NEW, 2, NEW), STOP) as (driver, peer):
        await driver.measure(distance=True)
        await asyncio.sleep(30)
        assert peer.notices == []
        await peer.push(OLD, OLD)
    assert ["unasked" in text for text in peer.notices] == [True]


@on_skipping_clock
async def test_a_name_in_another_layout_still_ends_all_assuming():
    name = (NAME[0], b"A SET2C, 012345\r\n")
    async with conversation("sokkia", name, IN_GON, name, GON, GON, IN_GON) as (driver, _):
        await assert_reads_gon(driver)
