import math

import pytest
from pydantic import ValidationError

from daq.drivers.interfaces import BadReply, Cmm, Hit, NoReply, NotConnected, NotSupported, Refused
from daq.drivers.line.driver import Options
from tests.drivers.conversation import UNPLUG, conversation, on_skipping_clock, until

THEODOLITE = {
    "kind": "theodolite",
    "request": "\x02R",
    "terminator": "\x03",
    "pattern": r"H(?P<hz>\S+) V(?P<zenith>\S+)(?: D(?P<distance>\S+))?",
    "error_pattern": r"ERR.*",
    "angle_unit": "gon",
    "length_unit": "m",
}
CMM = {"kind": "cmm", "pattern": "X(?P<x>.*);Y(?P<y>.*);Z(?P<z>.*)", "length_unit": "in"}
ASK, OLD, NEW = b"\x02R", b"H300 V100\x03", b"H100 V50 D1.5\x03"


def talking(*turns, **options):
    return conversation("line", (ASK, OLD), *turns, options=THEODOLITE | options)


@pytest.mark.parametrize(
    ("options", "reply", "degrees"),
    [
        ({}, b"H100,0 V50", (90, 45)),
        ({"angle_unit": "dms"}, b"H12.30 V89.59599", (12.5, 90 - 0.1 / 3600)),
        ({"angle_unit": "dms", "angle_scale": 1e-4}, b"H0123000 V0900000", (12.5, 90)),
        ({"hz_sense": "counterclockwise", "vertical": "elevation"}, b"H100 V-50", (270, 135)),
        ({"angle_unit": "mil"}, b"H-1600 V4800", (270, 270)),
    ],
)
@on_skipping_clock
async def test_angle_notations(options, reply, degrees):
    async with talking((ASK, reply + b"\x03"), **options) as (driver, _):
        seen = await driver.measure()
    assert (math.degrees(seen.hz_rad), math.degrees(seen.zenith_rad)) == pytest.approx(degrees)


@on_skipping_clock
async def test_a_distance_has_its_own_request_and_may_be_split_amid_noise():
    script = (b"D", b"hello\x03H100 V50 D1", 2, b".5\x03"), (ASK, NEW), (b"D", OLD)
    async with talking(*script, distance_request="D") as (driver, _):
        assert (await driver.measure(distance=True)).slope_mm == 1500
        assert (await driver.measure()).slope_mm is None
        assert "no distance" in (await driver.measure(distance=True)).warnings[0]


@pytest.mark.parametrize(
    ("reply", "error"),
    [(b"ERR 4", Refused), (b"Hnan V1", BadReply), (b"H1_0 V1", BadReply), (b"H401 V1", BadReply)],
)
@on_skipping_clock
async def test_what_is_no_reading(reply, error):
    async with talking((ASK, reply + b"\x03")) as (driver, _):
        with pytest.raises(error):
            await driver.measure()


@pytest.mark.parametrize(
    "first", [(15, OLD), (OLD[:7],), (b"\xfe" + OLD[1:],), ()], ids=["late", "cut", "garbled", "no"]
)
@on_skipping_clock
async def test_a_spoilt_reply_does_not_touch_the_next(first):
    async with talking((ASK, *first), (ASK, 1, OLD), (ASK, NEW)) as (driver, _):
        with pytest.raises(NoReply):
            await driver.measure()
        assert (await driver.measure()).hz_rad == pytest.approx(math.pi / 2)


@on_skipping_clock
async def test_unplugging():
    async with talking((ASK, UNPLUG), (ASK, OLD), (ASK, OLD), (ASK, NEW)) as (driver, peer):
        with pytest.raises(NotConnected):
            await driver.measure()
        await until(lambda: peer.openings == 2 and driver.connected)
        assert (await driver.measure()).hz_rad == pytest.approx(math.pi / 2)


@on_skipping_clock
async def test_a_cmm_that_pushes_its_hits():
    options = CMM | {"pushed": True, "setup": "GO\r", "acknowledge": "\x06", "tip_radius_mm": 1.5}
    options["ignore_pattern"] = "READY"
    async with conversation("line", (b"GO\r",), (b"\x06",), options=options) as (driver, peer):
        await peer.push(b"READY\r\nX+  1.0;Y-2;Z.5\r\n", b"what\r\n")
        assert isinstance(driver, Cmm)
        with pytest.raises(NotSupported):
            await driver.read_position()
    assert peer.events[1] == Hit(xyz_mm=(25.4, -50.8, 12.7), tip_radius_mm=1.5)
    assert peer.notices == ["unusable message: 'what' does not match the pattern"]


@on_skipping_clock
async def test_after_a_lost_reply_pushed_readings_count_again_and_the_gap_is_told():
    script = (ASK,), (ASK, OLD), (ASK, OLD)
    options = THEODOLITE | {"pushed": True}
    async with conversation("line", *script, options=options, heartbeat=2) as (driver, peer):
        with pytest.raises(NoReply):
            await driver.measure()
        await peer.push(1)
        await until(lambda: not peer.turns)
        await peer.push(1, NEW)
    assert [seen.slope_mm for seen in peer.sightings] == [1500]
    assert "must be sent again" in peer.notices[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pattern": "(?P<hz>.*)"}, "zenith"),
        ({"pattern": "(?P<hz>.)(?P<zenith>.)(?P<dist>.)"}, "'dist'"),
        ({"pattern": "("}, "regular expression"),
        ({"angle_unit": None}, "angle_unit"),
        ({"length_unit": None}, "length_unit"),
        ({"request": None}, "pushed = true"),
        ({"request": "\u20ac"}, "one byte"),
    ],
)
def test_an_incomplete_description_is_refused(change, words):
    with pytest.raises(ValidationError, match=words):
        Options.model_validate(THEODOLITE | change)


@pytest.mark.parametrize("distance", [b"-----", b"E200", b"-1"])
@on_skipping_clock
async def test_angles_survive_a_distance_that_is_none(distance):
    reply = (ASK, b"H100 V50 D" + distance + b"\x03")
    async with talking(reply, reply) as (driver, _):
        assert (await driver.measure()).warnings == ()
        seen = await driver.measure(distance=True)
    assert (seen.hz_rad, seen.slope_mm) == (pytest.approx(math.pi / 2), None)
    assert seen.warnings[0].startswith("no distance: ")


@on_skipping_clock
async def test_pushed_bytes_that_never_end_a_line_are_told():
    async with conversation("line", options=THEODOLITE | {"pushed": True}) as (driver, peer):
        await peer.push(b"H100 V50 D1.5\r\n", 4)
        assert "line end" in driver.problem
        assert peer.notices == [driver.problem]
