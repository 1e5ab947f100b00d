import asyncio
import math

import pytest

from daq.drivers.interfaces import (
    BadReply,
    Identity,
    InstrumentError,
    MotionNotAllowed,
    NoReply,
    NotConnected,
    NotSupported,
    Refused,
    Stopped,
)
from daq.drivers.link import now
from tests.drivers.conversation import UNPLUG, conversation, on_skipping_clock, until

SIGN_ON = b"%N1,0,255,,0%T0,0,0,:%R1P,0,0:0\r\n"
ANGLES = "0,0.5,1.5,5e-6,1000,0.00002,-0.00001,5e-6,1000,0"


def turn(id, call, reply=None, *, after=0):
    """`call` is "rpc:parameters"; `reply` is what follows the colon, or a communication code."""
    request = "%R1Q,{},{id}:{}\r\n".format(*call.split(":"), id=id).encode()
    if reply is None:
        return (request,)
    line = f"%R1P,{reply},{id}:0" if isinstance(reply, int) else f"%R1P,0,{id}:{reply}"
    return (request, after, line.encode() + b"\r\n")


def turns(first_id, *pairs):
    return [turn(id, *pair) for id, pair in enumerate(pairs, first_id)]


def greeting(first_id=1, config="0,300,525"):
    return turns(
        first_id,
        ("0:", "0"),
        ("5035:", config),
        ("5004:", '0,"TS30, 0.5\\""'),
        ("5003:", "0,123456"),
        ("5034:", "0,2,20,0"),
        ("108:", "0,15"),
    )


def talking(*pairs, config="0,300,525", **settings):
    return conversation("geocom", *greeting(config=config), *turns(7, *pairs), **settings)


def shot(reply):
    return ("2008:3,1", "0"), ("2008:1,1", "0"), ("2108:8000,1", reply)


@on_skipping_clock
async def test_identity_is_announced_and_angles_come_with_their_tilt():
    async with talking(("2003:1", ANGLES)) as (driver, peer):
        seen = await driver.measure()
    fitted = frozenset({"distance", "motors", "fine_aim", "pointer", "compensator"})
    assert peer.events == [
        Identity(model='TS30, 0.5"', serial="123456", firmware="2.20.0", capabilities=fitted)
    ]
    assert (seen.hz_rad, seen.zenith_rad, seen.slope_mm) == (0.5, 1.5, None)
    assert (seen.tilt_rad, seen.warnings) == ((0.00002, -0.00001), ())


@pytest.mark.parametrize("refusal", [3081, "5"])
@on_skipping_clock
async def test_an_instrument_that_knows_only_the_measuring_calls(refusal):
    refused = [(f"{rpc}:", refusal) for rpc in (0, 5035, 5004, 5003, 5034, 108)]
    script = turns(1, *refused, ("2003:1", refusal), *[("2107:1", "0,0.5,1.5")] * 2)
    async with conversation("geocom", *script) as (driver, _):
        assert [(await driver.measure()).hz_rad for _ in range(2)] == [0.5, 0.5]


@on_skipping_clock
async def test_a_slow_instrument_has_the_whole_timeout_for_each_call():
    slow = [(request, 9, reply) for request, _, reply in greeting() + turns(7, *shot("0,1,2,3"))]
    async with conversation("geocom", *slow) as (driver, _):
        assert (await driver.measure(distance=True)).slope_mm == 3000


@on_skipping_clock
async def test_a_low_precision_is_raised():
    script = [*greeting()[:5], *turns(6, ("108:", "0,3"), ("107:15", "0"))]
    async with conversation("geocom", *script) as (driver, _):
        assert driver.connected


@pytest.mark.parametrize(
    ("code", "slope_mm"), [(1283, 12345), (1284, 12345), (1285, None), (1288, None), (1289, None)]
)
@on_skipping_clock
async def test_warnings_travel_with_the_reading(code, slope_mm):
    async with talking(*shot(f"{code},0.5,1.5,12.345")) as (driver, _):
        seen = await driver.measure(distance=True)
    assert (seen.hz_rad, seen.zenith_rad, seen.slope_mm) == (0.5, 1.5, slope_mm)
    assert str(code) in seen.warnings[0]


@pytest.mark.parametrize(
    ("script", "warning"),
    [
        ([*shot("1292,9,9,9"), ("2003:1", ANGLES)], "1292"),
        ([("2008:3,1", 3081), ("17017:2", "5"), ("2003:1", ANGLES)], "lacks"),
        (shot("0,0.5,1.5,0"), "zero"),
    ],
)
@on_skipping_clock
async def test_angles_survive_a_failed_distance(script, warning):
    async with talking(*script) as (driver, _):
        seen = await driver.measure(distance=True)
    assert (seen.hz_rad, seen.slope_mm) == (0.5, None)
    assert warning in seen.warnings[0]


@pytest.mark.parametrize(
    "values",
    [
        "nan,1.5,2",
        "0.5,1e999,2",
        "7,1.5,2",
        "0.5,-1,2",
        "0,0,2",
        "0.5,1.5,-2",
    ],
)
@on_skipping_clock
async def test_an_implausible_value_is_never_a_reading(values):
    async with talking(*shot(f"0,{values}")) as (driver, _):
        with pytest.raises(BadReply, match="T1"):
            await driver.measure(distance=True)


@pytest.mark.parametrize(
    ("reply", "words"), [("1290,0.5,1.5", "levelling"), ("30", "GeoCOM 30"), (3108, "asleep")]
)
@on_skipping_clock
async def test_a_refusal_is_explained(reply, words):
    async with talking(("2003:1", reply)) as (driver, _):
        with pytest.raises(Refused, match=words):
            await driver.measure()
        assert driver.connected


@pytest.mark.parametrize(
    ("first", "error"),
    [
        ((15, b"%R1P,0,7:0,3.0,1.5,0,0,0,0,0,0,0\r\n"), NoReply),
        ((b"%R1P,0,7:0,3.0,1.",), NoReply),
        ((b"%R1P,0,7:0,3.\xfe,1.5,0,0,0,0,0,0,0\r\n",), BadReply),
        ((b"%R1P,3080,0:0\r\n",), Refused),
        ((), NoReply),
    ],
    ids=["late", "cut off", "garbled", "not understood", "missing"],
)
@on_skipping_clock
async def test_a_spoilt_reply_does_not_touch_the_next(first, error):
    async with talking() as (driver, peer):
        peer.expect((b"%R1Q,2003,7:1\r\n", *first), turn(8, "2003:1", ANGLES))
        with pytest.raises(error):
            await driver.measure()
        assert (await driver.measure()).hz_rad == 0.5


@on_skipping_clock
async def test_a_split_reply_amid_sign_on_noise():
    pieces = SIGN_ON, b"x\xff\r\n\x00%R1P,0,7:0,0.2", 3, b"5,1.5,0,0,0,0,0,0,0\r", 1, b"\n"
    async with talking() as (driver, peer):
        peer.expect((b"%R1Q,2003,7:1\r\n", *pieces))
        assert (await driver.measure()).hz_rad == 0.25
    assert "switched on" in peer.notices[0]


@on_skipping_clock
async def test_checksums_are_sent_and_demanded():
    script = [(b"%R1Q,0,1,47813:\r\n", b"%R1P,0,1:0\r\n")]
    options = {"checksum": True}
    async with conversation("geocom", *script, connects=False, options=options) as (driver, _):
        await until(lambda: "checksum = false" in driver.problem)


@on_skipping_clock
async def test_ids_wrap_for_old_firmware():
    async with talking(("2003:1", ANGLES), options={"highest_id": 7}) as (driver, peer):
        peer.expect(turn(1, "2003:1", ANGLES))
        assert await driver.measure() == await driver.measure()


@pytest.mark.parametrize(
    ("setting", "slope_mm"),
    [
        ([("2023:", "0,0.0344")], 2000),
        ([("2023:", "0,0"), ("2024:0.0344", "0"), ("2023:", "0,0.0344")], 2000),
        ([("2023:", "0,0.0175"), ("2024:0.0344", "2"), ("2023:", "0,0.0175")], 2016.9),
    ],
    ids=["already held", "taken", "refused"],
)
@on_skipping_clock
async def test_the_prism_constant_is_applied_once(setting, slope_mm):
    options = {"prism_constant_mm": 34.4}
    async with talking(*setting, *shot("0,1,1,2"), options=options) as (driver, _):
        assert (await driver.measure(distance=True)).slope_mm == pytest.approx(slope_mm)


@on_skipping_clock
async def test_the_atmosphere_goes_back_with_the_instruments_wavelength():
    script = [
        ("2029:", "0,0.000000658,1013.25,12,8.3"),
        ("2028:0.000000658,950.0,30.0,27.0", "0"),
        ("2029:", "0,0.000000658,950,30,27"),
    ]
    options = {"atmosphere": {"pressure_hpa": 950, "temperature_c": 30, "wet_bulb_c": 27}}
    async with talking(*script, *shot("0,1,1,2"), options=options) as (driver, _):
        assert (await driver.measure(distance=True)).slope_mm == 2000


@on_skipping_clock
async def test_a_distance_whose_correction_is_unknown_is_withheld():
    script = ("2023:", 3081), ("2003:1", ANGLES)
    async with talking(*script, options={"prism_constant_mm": 34.4}) as (driver, _):
        seen = await driver.measure(distance=True)
    assert seen.slope_mm is None
    assert "TMC_GetPrismCorr" in seen.warnings[0]


@pytest.mark.parametrize(("config", "mode", "atr"), [("0,7,13", 1, 9018), ("0,300,13", 13, 18005)])
@on_skipping_clock
async def test_each_dialect_gets_its_own_numbers(config, mode, atr):
    script = [(f"2020:{mode}", "0"), *shot("0,1,1,2"), (f"{atr}:1", "0")]
    script.append(("9037:0.031415926535898,0.031415926535898,0", "8710"))
    options = {"edm_mode": "precise", "fine_aim_range_gon": 2}
    async with talking(*script, config=config, options=options, allow_motion=True) as (driver, _):
        await driver.measure(distance=True)
        with pytest.raises(Refused, match="no target"):
            await driver.fine_aim()


@on_skipping_clock
async def test_switches_need_no_permission_but_movements_do():
    async with talking(("1004:0", "0"), ("1004:1", 3081)) as (driver, _):
        await driver.set_pointer(False)
        with pytest.raises(NotSupported):
            await driver.set_pointer(True)
        for movement in (driver.turn_to(1, 1), driver.change_face(), driver.fine_aim()):
            with pytest.raises(MotionNotAllowed, match="allow_motion"):
                await movement
        await driver.stop()


@on_skipping_clock
async def test_a_turn_keeps_its_digits_and_may_outlast_the_timeout():
    async with talking(allow_motion=True) as (driver, peer):
        peer.expect(turn(7, "9027:1.234567890123,1.5,1,0,0", "0", after=30))
        await driver.turn_to(1.234567890123, 1.5)
        with pytest.raises(InstrumentError):
            await driver.turn_to(math.nan, 1.5)


@on_skipping_clock
async def test_stop_halts_the_movement_and_calls_off_those_waiting():
    async with talking(("9028:1,0,0",), allow_motion=True) as (driver, peer):
        peer.expect((b"c\r\n", b"?\r\n"))
        moves = asyncio.gather(driver.change_face(), driver.turn_to(1, 1), return_exceptions=True)
        await asyncio.sleep(1)
        await driver.stop()
        assert [type(outcome) for outcome in await moves] == [Stopped, Stopped]


@on_skipping_clock
async def test_a_movement_whose_caller_gives_up_is_halted():
    async with talking(("9028:1,0,0",), allow_motion=True) as (driver, peer):
        peer.expect((b"c\r\n", b"?\r\n"))
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(driver.change_face(), 1)


@on_skipping_clock
async def test_no_movement_is_sent_after_a_reconnect():
    async with talking(allow_motion=True) as (driver, peer):
        peer.expect((b"%R1Q,9028,7:1,0,0\r\n", 1, UNPLUG), *greeting(8), turn(14, "2003:1", ANGLES))
        moves = asyncio.gather(driver.change_face(), driver.turn_to(1, 1), return_exceptions=True)
        assert [type(outcome) for outcome in await moves] == [NotConnected, NotConnected]
        await until(lambda: peer.openings == 2)
        assert (await driver.measure()).hz_rad == 0.5


@on_skipping_clock
async def test_the_heartbeat_finds_a_silent_instrument_and_finds_it_again():
    async with talking(("0:",), heartbeat=2) as (_, peer):
        peer.expect((b"\n%R1Q,0,8:\r\n",), *greeting(9))
        await until(lambda: len(peer.events) == 2)
        assert [type(event) for event in peer.events] == [Identity, Identity]


@on_skipping_clock
async def test_an_open_port_is_not_a_live_instrument():
    async with conversation("geocom", turn(1, "0:"), connects=False) as (driver, peer):
        peer.expect((b"\n%R1Q,0,2:\r\n",))
        await asyncio.sleep(11)
        with pytest.raises(NotConnected, match=r"no answer on COM3.*9600 8N1.*menu"):
            await driver.measure()


@on_skipping_clock
async def test_an_instrument_that_ignores_the_calls_it_lacks():
    script = turns(1, ("0:", "0"), ("5035:",), ("2003:1",), ("2107:1", "0,0.5,1.5"))
    async with conversation("geocom", *script) as (driver, _):
        with pytest.raises(NoReply):
            await driver.measure()
        assert (await driver.measure()).hz_rad == 0.5


@pytest.mark.parametrize("code", [1283, 1288])
@on_skipping_clock
async def test_an_uncorrected_tilt_names_the_compensator(code):
    async with talking(("2003:1", f"{code}{ANGLES[1:]}")) as (driver, _):
        assert "compensator" in (await driver.measure()).warnings[0]


@on_skipping_clock
async def test_a_compensator_that_is_switched_off_is_found_by_asking():
    read = ("2003:1", ANGLES)
    script = (
        read,
        ("2007:", "0,1"),
        read,
        ("2007:", "0,0"),
        read,
        ("2007:",),
        read,
        ("2007:", "0,1"),
    )
    async with talking(*script, options={"check_compensator": True}) as (driver, peer):
        warnings = [(await driver.measure()).warnings for _ in range(4)]
    off = ("the compensator was off",)
    assert (warnings, peer.notices) == ([(), off, off, ()], [])


@pytest.mark.parametrize("reply", [None, 3081, "0", "5", "2,0", "0,", "0,0,0,0", "1283,0"])
@on_skipping_clock
async def test_an_instrument_that_does_not_tell_of_its_compensator_is_asked_once(reply):
    script = ("2003:1", ANGLES), ("2007:", reply), ("2003:1", ANGLES)
    async with talking(*script, options={"check_compensator": True}) as (driver, peer):
        began = now()
        assert [(await driver.measure()).warnings for _ in range(2)] == [(), ()]
        assert now() - began < 2
    assert peer.notices == []


@on_skipping_clock
async def test_an_instrument_too_busy_to_tell_of_its_compensator_is_asked_next_time():
    script = ("2003:1", ANGLES), ("2007:", "1293"), ("2003:1", ANGLES), ("2007:", "0,0")
    async with talking(*script, options={"check_compensator": True}) as (driver, _):
        warnings = [(await driver.measure()).warnings for _ in range(2)]
    assert warnings == [(), ("the compensator was off",)]


@on_skipping_clock
async def test_a_compensator_that_we_switched_off_is_told():
    script = ("2006:0", "0"), ("2003:1", ANGLES)
    async with talking(*script, options={"compensator": False}) as (driver, _):
        assert (await driver.measure()).warnings == ("the compensator was off",)


@on_skipping_clock
async def test_a_low_precision_that_cannot_be_raised_is_told():
    script = [*greeting()[:5], *turns(6, ("108:", "0,3"), ("107:15", "2"), ("2003:1", ANGLES))]
    async with conversation("geocom", *script) as (driver, _):
        assert "rounded to 3 decimals" in (await driver.measure()).warnings[0]


@pytest.mark.parametrize("busy", ["1293", "13", "1293,0,0,0"])
@on_skipping_clock
async def test_a_busy_instrument_is_asked_again(busy):
    script = [("2003:1", busy), ("2003:1", ANGLES)]
    script += [("2008:3,1", busy), *shot(busy), ("2108:8000,1", "0,1,2,3")]
    async with talking(*script) as (driver, _):
        assert (await driver.measure()).warnings == ()
        seen = await driver.measure(distance=True)
    assert (seen.slope_mm, seen.warnings) == (3000, ())


@pytest.mark.parametrize("busy", ["1293", "13"])
@on_skipping_clock
async def test_a_turn_that_was_refused_as_busy_is_asked_for_again(busy):
    script = [("9027:0.5,1.5,1,0,0", reply) for reply in (busy, busy, "0")]
    async with talking(*script, ("2003:1", ANGLES), allow_motion=True) as (driver, _):
        await driver.turn_to(0.5, 1.5)
        assert (await driver.measure()).hz_rad == 0.5


@on_skipping_clock
async def test_a_stop_calls_off_a_turn_that_waits_for_a_busy_instrument():
    script = [*greeting(), turn(7, "9027:0.5,1.5,1,0,0", "13"), (b"c\r\n",)]
    async with conversation("geocom", *script, allow_motion=True) as (driver, _):
        turning = asyncio.create_task(driver.turn_to(0.5, 1.5))
        await asyncio.sleep(0.1)
        await driver.stop()
        with pytest.raises(Stopped):
            await turning


@on_skipping_clock
async def test_asking_again_has_an_end_and_never_repeats_a_change_of_face():
    script = [*[("2003:1", "1293")] * 5, ("9028:1,0,0", "13")]
    async with talking(*script, allow_motion=True) as (driver, _):
        for request in (driver.measure, driver.change_face):
            with pytest.raises(Refused, match="busy"):
                await request()


@pytest.mark.parametrize(
    "script",
    [
        *(shot(code) for code in ("1285", "1288", "8", "772", "778", "30", "6,0,0,0")),
        [("2008:3,1", "778")],
        [("2008:3,1", "0"), ("2008:1,1", "778")],
        [("2008:3,1", 3081), ("17017:2", "772")],
    ],
)
@on_skipping_clock
async def test_the_angles_are_read_by_themselves_after_any_refusal_of_the_distance(script):
    async with talking(*script, ("2003:1", ANGLES)) as (driver, _):
        seen = await driver.measure(distance=True)
    assert (seen.hz_rad, seen.zenith_rad, seen.slope_mm) == (0.5, 1.5, None)
    (warning,) = seen.warnings
    assert warning.startswith("no distance: ")
    assert warning.endswith(f"(GeoCOM {script[-1][1].split(',')[0]})")


@pytest.mark.parametrize("reply", ["0", "0,", "0,0.7,1.2", "0,1,1,1,1"])
@on_skipping_clock
async def test_the_angles_are_read_by_themselves_after_a_distance_of_another_layout(reply):
    async with talking(*shot(reply), ("2003:1", ANGLES)) as (driver, _):
        seen = await driver.measure(distance=True)
    assert (seen.hz_rad, seen.zenith_rad, seen.slope_mm) == (0.5, 1.5, None)
    assert seen.warnings[0].startswith("no distance: ")


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (27, "not available"),
        (772, "not set to metres"),
        (778, "not fitted"),
        (8709, "offset from the target"),
        (8713, "detector failed"),
        (8716, "short of the accuracy"),
    ],
)
@on_skipping_clock
async def test_a_code_has_its_meaning_beside_its_number(code, words):
    script = ("18005:1", "0"), ("9037:0.039269908169872,0.039269908169872,0", str(code))
    async with talking(*script, allow_motion=True) as (driver, _):
        with pytest.raises(Refused, match=rf"{words}.*\(GeoCOM {code}\)"):
            await driver.fine_aim()
