"""Weather stations, thermometers and inclinometers, as conversations."""

import pytest
from pydantic import ValidationError

from daq.drivers.interfaces import BadReply, NoReply, Refused
from daq.drivers.sensors import Mounting
from daq.protocols.nivel import encode_reply, encode_request
from tests.drivers.conversation import conversation, on_skipping_clock, until

SEND = b"SEND\r"
IDENTIFY = (b"*IDN?\r\n", b"HEWLETT-PACKARD,34970A,0,13-2-2\r\n")
SCAN = "MEAS:TEMP? FRTD,85,(@101,102)"


def ptu(celsius):
    return b"SEND\r\nP= 1013.2 hPa T= %.1f 'C RH= 38.3 %%RH\r\n>" % celsius


def turn(command, text, *before):
    return encode_request("N1", command), *before, encode_reply("N1", text)


NIVEL_GREETING = turn("RB D", "000005 1.0"), (encode_request("N1", "S M CONT"),)


@on_skipping_clock
async def test_a_late_or_cut_off_vaisala_line_never_answers_the_next_request():
    async with conversation("vaisala", (SEND, ptu(20)), timeout=1) as (driver, peer):
        peer.expect((SEND, 1.5, ptu(21)), (SEND, ptu(22)), (SEND, ptu(23)))
        with pytest.raises(NoReply):
            await driver.take_reading()
        assert (await driver.take_reading()).temperature_c == 23
        assert not peer.notices  # Neither the echo nor the prompt is a fault.
        peer.expect((SEND, b"P= 1013.2 hPa T= 2"), (SEND, ptu(24)), (SEND, ptu(25)))
        with pytest.raises(NoReply):
            await driver.take_reading()
        assert (await driver.take_reading()).temperature_c == 25


@on_skipping_clock
async def test_an_xdr_reading_is_a_sentence_that_came_after_it_was_asked_for():
    gill = b"$WIXDR,C,+023.0,C,TEMP,P,1.0199,B,PRESS,H,039.6,P,RH*33\r\n"
    wxt = b"$WIXDR,C,23.3,C,0,H,50.1,P,0,P,1009.5,H,0*75\r\n"
    async with conversation("xdr", connects=False) as (driver, peer):
        await peer.push(0.1, gill)
        await until(lambda: driver.connected)
        await peer.push(gill)
        for piece in (1.0, b"$WIMWV,282,R,0.1,M,A*37\r\n", wxt):
            peer._output.put_nowait(piece)
        assert (await driver.take_reading()).temperature_c == 23.3


@on_skipping_clock
async def test_a_thermometers_unit_is_asked_with_each_reading():
    scan, unit = SCAN.encode() + b"\r\n", b"UNIT:TEMP?\r\n"
    async with conversation("scpi", IDENTIFY, options={"query": SCAN}) as (driver, peer):
        peer.expect((scan, b"+6.8E+01,+7.7E+01\r\n"), (unit, b"F\r\n"))
        assert (await driver.take_reading()).mean_c == pytest.approx(22.5)
        peer.expect((scan, b"+2.0E+01,+2.1E+01\r\n"), (unit,))
        with pytest.raises(NoReply, match="unit is unknown"):
            await driver.take_reading()
        peer.expect(IDENTIFY, (scan, b"+2.0E+01,+9.9E+37\r\n"), (unit, b"C,C\r\n"))
        with pytest.raises(BadReply, match="sensor 2 of 2 is open"):
            await driver.take_reading()


@on_skipping_clock
async def test_the_kind_of_a_scanners_sensors_is_never_assumed():
    async with conversation("scpi", IDENTIFY, connects=False) as (driver, _):
        await until(lambda: "query = " in driver.problem)


@on_skipping_clock
async def test_a_nivel_gives_its_sigma_and_is_refused_out_of_range_or_late():
    async with conversation("nivel", *NIVEL_GREETING, timeout=3) as (driver, peer):
        peer.expect(turn("G A", "X:+0.100 Y:+0.200 T:+20.0", 4.0), NIVEL_GREETING[0])
        with pytest.raises(NoReply):
            await driver.take_reading()
        peer.expect(turn("G A", "X: 1.600 Y:-0.296 T:+24.4"), turn("G P", "OK"), turn("RS C", "ON"))
        tilt = await driver.take_reading()
        assert (tilt.x_rad, tilt.y_rad, tilt.sigma_rad) == pytest.approx((1.6e-3, -296e-6, 141e-7))
        peer.expect(turn("G A", "X:+2.999 Y:+0.000 T:+24.4"), turn("G P", "F"))
        with pytest.raises(Refused, match="out of range"):
            await driver.take_reading()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"y_rises": "back"}, "right angle"),
        ({"x_rises": 100.0}, "front, back"),
        ({"instrument": "T1"}, "either"),
        ({"zero_mrad": None}, "zero_mrad"),
    ],
)
def test_a_mounting_must_be_stated_whole(changes, cause):
    whole = {"component": "Q1", "x_rises": "front", "y_rises": "left", "sigma_mrad": 0.01}
    with pytest.raises(ValidationError, match=cause):
        Mounting.model_validate(whole | {"zero_mrad": [0, 0]} | changes)
