import math

import pytest

from daq.drivers.interfaces import BadReply, NoReply, NotConnected, Refused
from tests.drivers.conversation import UNPLUG, conversation, on_skipping_clock, until

ANGLES, DISTANCE, STOP = b"\x00\r\n", b"\x11\r\n", (b"\x12\r\n",)
NAME = (b"A\r\n", b"A SET300, 123456, 4100, 2506\r\n")
OLD, NEW = b"0000000 0900000 1000000 \r\n", b"0006662 0804806 0394324 97\r\n"
NEW_HZ_RAD = math.radians(39 + 43 / 60 + 24 / 3600)


def talking(*turns, **options):
    return conversation("sokkia", NAME, *turns, options={"angle_unit": "dms", **options})


def units(fields):
    return (b"B\r\n", b"B " + fields + b"\r\n")


@on_skipping_clock
async def test_a_split_reading_after_noise():
    async with talking((DISTANCE, b"\xff\xfe\r\n" + NEW[:9], 2, NEW[9:]), STOP) as (driver, _):
        seen = await driver.measure(distance=True)
        assert (driver.identity.model, driver.identity.serial) == ("SET300", "123456")
    assert (seen.slope_mm, seen.hz_rad) == pytest.approx((6662, NEW_HZ_RAD))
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
        assert (await driver.measure()).hz_rad == pytest.approx(NEW_HZ_RAD)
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
        peer.expect((ANGLES, OLD[:9], UNPLUG), (ANGLES, OLD), NAME, (ANGLES, NEW))
        with pytest.raises(NotConnected):
            await driver.measure()
        await until(lambda: peer.openings == 2 and driver.connected)
        assert (await driver.measure()).hz_rad == pytest.approx(NEW_HZ_RAD)
