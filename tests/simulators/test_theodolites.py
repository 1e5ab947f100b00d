"""The theodolite simulators, driven by geocompy, which we did not write, and by our drivers."""

import asyncio
import math
from contextlib import contextmanager

import geocompy
import pytest
from geocompy.gsi import gsiformat
from geocompy.gsi.dna import GsiOnlineDNA

from daq.drivers.interfaces import Refused, Sighting, Stopped
from simulators import Host, Scene, Station, create_simulator
from tests.drivers.conversation import until
from tests.drivers.running import running

# From the origin, A lies at 50 gon on the horizon, and B due east on a 3-4-5 slope.
TARGETS = {"A": (3000.0, 3000.0, 0.0), "B": (4000.0, 0.0, 3000.0)}
B_ZENITH_RAD = math.acos(0.6)


def hosted(protocol, speed=math.inf, **options):
    scene = Scene(stations={"S1": Station()}, targets=dict(TARGETS), noise=0, speed=speed)
    return Host(create_simulator(protocol, scene, **options))


@contextmanager
def leica(client, protocol, **options):
    with hosted(protocol) as host, geocompy.open_serial(host.address, timeout=10) as port:
        yield host, client(port, **options)


def values(response, code=0):
    assert response.error == code
    return response.params


def test_geocompy_measures_and_moves():
    with leica(geocompy.GeoCom, "geocom", checksum=True) as (host, tps):
        assert values(tps.csv.get_instrument_name()) == "TS30"
        assert list(map(float, values(tps.tmc.get_angle()))) == pytest.approx(
            [math.pi / 4, math.pi / 2]
        )
        values(tps.tmc.get_simple_measurement(), code=1285)
        values(tps.tmc.do_measurement())
        assert values(tps.tmc.get_simple_measurement())[2] == pytest.approx(3 * math.sqrt(2))

        values(tps.aut.turn_to(math.pi / 2 + 0.01, B_ZENITH_RAD))
        values(tps.aut.fine_adjust(0.04, 0.04), code=8714)
        values(tps.aus.switch_user_atr(True))
        values(tps.aut.fine_adjust(0.04, 0.04))
        stale_m = values(tps.tmc.get_simple_measurement())[2]
        assert stale_m == pytest.approx(3 * math.sqrt(2))
        assert values(tps.bap.measure_distance_angle())[2] == pytest.approx(5)

        values(tps.aut.change_face())
        assert values(tps.tmc.get_face()).value == 1
        values(tps.tmc.set_azimuth(1.0))
        hz, zenith = map(float, values(tps.tmc.get_angle_inclination())[:2])
        assert (hz, zenith) == pytest.approx((1.0, math.tau - B_ZENITH_RAD))

        values(tps.edm.switch_laserpointer(True))
        values(tps.tmc.switch_compensator(False))
        values(tps.tmc.set_edm_mode_v2("SINGLE_STANDARD"))
        values(tps.csv.get_datetime(), code=3081)
        assert host.simulator.model.pointer
        assert not host.simulator.model.station.compensator


def test_geocompy_reads_gsi_online():
    with leica(GsiOnlineDNA, "gsi") as (host, gsi):
        host.aim("B")
        assert gsi.is_client_gsi16
        for word_length in (1, 0):
            assert gsi.setrequest(137, word_length).value
            hz = gsi.getrequest("I", gsiformat.GsiHorizontalAngleWord).value.value
            zenith = gsi.getrequest("I", gsiformat.GsiVerticalAngleWord).value.value
            slope = gsi.getrequest("M", gsiformat.GsiSlopeDistanceWord).value.value
            assert (float(hz), float(zenith), slope) == pytest.approx(
                (math.pi / 2, B_ZENITH_RAD, 5)
            )
        assert gsi.putrequest(gsiformat.GsiHorizontalAngleWord(geocompy.Angle(1.0))).value
        hz = gsi.getrequest("I", gsiformat.GsiHorizontalAngleWord).value.value
        assert float(hz) == pytest.approx(1.0, abs=1e-6)


def test_geocompy_reads_the_block_of_the_rec_key():
    simulator = create_simulator("gsi", angle_unit="dms", gsi16=False)
    simulator.press_rec("BOLT7")
    block = gsiformat.GsiBlock.parse(simulator.take()[0].decode().rstrip("\r\n"))
    zenith = block.get_word(gsiformat.GsiVerticalAngleWord).value
    assert block.value == "BOLT7"
    assert float(zenith) == pytest.approx(simulator.model.pointing().zenith_rad, abs=5e-5)


@pytest.mark.parametrize(
    ("protocol", "options"),
    [
        ("geocom", {"instrument": "TDA5005"}),
        ("gsi", {"angle_unit": "dms", "gsi16": False}),
        ("sokkia", {"angle_unit": "gon", "checksum": True}),
        ("topcon", {"angle_unit": "dms", "crlf": True}),
    ],
)
async def test_other_models_and_units_give_the_same_face_two_reading(protocol, options):
    with hosted(protocol, **options) as host:
        async with running(protocol, host.address) as (driver, _):
            await driver.measure(distance=True)
            host.aim("B", face=2)
            seen = await driver.measure(distance=True)
    expected = 1.5 * math.pi, math.tau - B_ZENITH_RAD, 5000
    assert (seen.hz_rad, seen.zenith_rad, seen.slope_mm) == pytest.approx(expected, abs=3e-6)


async def test_prism_and_air_are_corrected_once_however_often_we_connect():
    # Leica's formula gives 34.87 ppm for this air and a TS30.
    air = {"pressure_hpa": 950, "temperature_c": 30, "humidity_percent": 80}
    options = {"prism_constant_mm": 34.4, "atmosphere": air}
    with hosted("geocom", reflector_mm=34.4, air_ppm=34.87) as host:
        host.aim("B")
        for _ in range(2):
            async with running("geocom", host.address, options=options) as (driver, _):
                seen = await driver.measure(distance=True)
            assert seen.slope_mm == pytest.approx(5000, rel=0.1e-6)


async def test_a_theodolite_without_distance_meter_gives_angles_and_warnings():
    with hosted("geocom", instrument="TM5100A") as host:
        async with running("geocom", host.address) as (driver, _):
            assert driver.identity.capabilities == {"motors", "compensator"}
            host.inject("tilt")
            seen = await driver.measure(distance=True)
    assert (seen.hz_rad, seen.slope_mm) == (pytest.approx(math.pi / 4), None)
    (warning,) = seen.warnings
    assert "no valid distance" in warning
    assert "levelling" in warning


async def test_stop_leaves_the_telescope_short_of_its_goal():
    with hosted("geocom", speed=0.001) as host:
        async with running("geocom", host.address, allow_motion=True) as (driver, _):
            turning = asyncio.create_task(driver.change_face())
            await until(lambda: host.simulator.next_due_s is not None)
            await driver.stop()
            with pytest.raises(Stopped):
                await turning
        assert host.simulator.model.face == 1


async def test_the_rec_key_of_an_instrument_that_ignores_requests():
    with hosted("gsi", online=False) as host:
        async with running("gsi", host.address, connects=False) as (driver, events):
            await until(lambda: driver.link is not None)
            host.aim("B")
            host.press_rec()
            await until(lambda: driver.connected)
    (seen,) = [event for event in events if isinstance(event, Sighting)]
    assert (seen.point_id, seen.slope_mm) == ("B", 5000)


@pytest.mark.parametrize("protocol", ["gsi", "sokkia"])
async def test_out_of_level_there_is_no_reading(protocol):
    with hosted(protocol) as host:
        async with running(protocol, host.address) as (driver, _):
            host.inject("tilt")
            with pytest.raises(Refused, match="level the instrument"):
                await driver.measure()


@pytest.mark.parametrize(
    ("protocol", "command", "answer", "poll", "shown"),
    [
        ("sokkia", b"/Dc 123.4556\r\n", b"\x06", b"\x00", b" 1234556 "),
        ("sokkia", b"/Dc 123.4556,00\r\n", b"\x15", b"\x00", b" 0450000 "),
        ("sokkia", b"/Dc 123.6100\r\n", b"\x15", b"\x00", b" 0450000 "),
        ("topcon", b"J+0900000d060\x03", b"\x06006\x03", b"C067\x03", b"+1000000g"),
    ],
)
def test_setting_the_horizontal_circle(protocol, command, answer, poll, shown):
    scene = Scene(stations={"S1": Station()}, targets=dict(TARGETS), noise=0)
    simulator = create_simulator(protocol, scene)
    simulator.receive(command)
    assert simulator.take() == [answer]
    simulator.receive(poll)
    simulator.advance(10)
    assert shown in simulator.take()[-1]
