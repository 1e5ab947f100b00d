"""The drivers of digital levels, as conversations and against their simulators."""

import asyncio
import contextlib
import random
from pathlib import Path

import pytest
from geocompy.communication import open_socket
from geocompy.gsi.dna import GsiOnlineDNA

from daq.daemon.config import load_config
from daq.drivers.dna import SIGN_IN_DOUBT, SIGN_UNCONFIRMED
from daq.drivers.interfaces import BadReply, InstrumentError, NoReply, NotSupported, Refused
from daq.drivers.level import LevelReading
from daq.drivers.registry import create_driver
from simulators import create_simulator, default_scene
from tests.drivers.conversation import Peer, conversation, on_skipping_clock, until
from tests.drivers.test_faulty_wire import FaultyWire
from tests.protocols.test_levels import BACKSIGHT, RB

SAMPLES = Path(__file__).parents[2] / "config"
MEASURE, REPLY = b"GET/M/WI32/WI330\r\n", b"32...8+02275233 330.08+00126139 \r\n"
CURVATURE = (b"CONF/125\r\n", b"0125/0001\r\n")


def staff(inverted):
    return b"CONF/127\r\n", b"@W427\r\n" if inverted is None else b"0127/%04d\r\n" % inverted


def greeting(inverted=0):
    model = b"GET/I/WI13\r\n", b"13....+000DNA03 \r\n"
    return staff(inverted), CURVATURE, model, (b"GET/I/WI12\r\n", b"12....+00330123 \r\n")


def readings(peer):
    return [event for event in peer.events if isinstance(event, LevelReading)]


def sample_driver(protocol, **changes):
    (sample,) = load_config(SAMPLES / f"{protocol}.toml").instrument
    return create_driver(sample.model_copy(update=changes))


@pytest.mark.parametrize(
    ("inverted", "sign", "reading_mm", "warnings"),
    [
        (0, b"+", 1261.39, ()),
        (1, b"-", -1261.39, ()),
        (1, b"+", -1261.39, ()),
        (None, b"-", -1261.39, ()),
        (None, b"+", 1261.39, (SIGN_UNCONFIRMED,)),
    ],
)
@on_skipping_clock
async def test_the_level_is_asked_which_way_up_the_staff_is(inverted, sign, reading_mm, warnings):
    async with conversation("dna", *greeting()) as (driver, peer):
        reply = REPLY.replace(b"08+", b"08" + sign)
        busy = MEASURE, b"@W400\r\n"
        peer.expect(staff(inverted), CURVATURE, busy, (MEASURE, 3, reply), staff(inverted))
        seen = await driver.take_reading()
    assert (driver.identity.model, driver.identity.serial) == ("DNA03", "330123")
    assert (seen.sight.reading_mm, seen.sight.distance_mm) == (reading_mm, 22752.33)
    assert (seen.curvature_corrected, seen.warnings) == (True, warnings)


@pytest.mark.parametrize(
    ("turns", "error", "cause"),
    [
        ([(MEASURE, b"@E458\r\n")], Refused, "tilt out of range"),
        ([(MEASURE, b"@E439\r\n")], Refused, "cannot read the staff"),
        ([(MEASURE, REPLY), staff(1)], Refused, "setting changed"),
        ([(MEASURE, REPLY[16:])], BadReply, "asked for"),
        ([(MEASURE, REPLY[:28] + b"\r\n")], BadReply, "no GSI word"),
    ],
)
@on_skipping_clock
async def test_a_doubtful_reading_is_refused_with_its_cause(turns, error, cause):
    async with conversation("dna", *greeting(), staff(0), CURVATURE, *turns) as (driver, _):
        with pytest.raises(error, match=cause):
            await driver.take_reading()


@on_skipping_clock
async def test_a_late_reply_is_no_reading_and_a_pushed_one_no_reply():
    async with conversation("dna", *greeting(), staff(0), CURVATURE) as (driver, peer):
        peer.expect((MEASURE, BACKSIGHT + b"\r\n", 12, REPLY))
        with pytest.raises(NoReply):
            await driver.take_reading()
        await asyncio.sleep(5)
    assert [each.sight.point_id for each in readings(peer)] == ["G"]


@on_skipping_clock
async def test_a_pushed_reading_keeps_its_sign_and_one_at_odds_with_the_setting_is_doubted():
    async with conversation("dna", *greeting(inverted=1)) as (_, peer):
        await peer.push(BACKSIGHT.replace(b"331.08+", b"331.08-") + b"\r\n", BACKSIGHT + b"\r\n")
        await peer.push(BACKSIGHT.replace(b"126", b"1\xfe6") + b"\r\n")
    found = [(each.sight.reading_mm, each.warnings) for each in readings(peer)]
    assert found == [(-1261.39, ()), (1261.39, (SIGN_IN_DOUBT,))]
    assert "measure again" in peer.notices[0]


@on_skipping_clock
async def test_a_dini_is_sent_nothing_and_a_cut_or_doubled_record_costs_no_other():
    record = RB.encode() + b" \r\n"
    async with conversation("dini") as (driver, peer):
        await peer.push(b"\x00\xff", record[:60], record, record)
        with pytest.raises(NotSupported, match="trigger key"):
            await driver.take_reading()
    [seen] = readings(peer)
    assert (seen.sight.reading_mm, seen.curvature_corrected) == (1859.53, None)
    assert len(peer.notices) == 1


class TimedWire(Peer):
    def __init__(self, simulator):
        super().__init__([])
        self._simulator = simulator

    async def write(self, data):
        self._simulator.advance(asyncio.get_running_loop().time())
        self._simulator.receive(data)
        await self.push(*self._simulator.take())


@on_skipping_clock
async def test_a_sleeping_level_is_woken_without_hanging_it():
    level, driver = create_simulator("dna", asleep=True), sample_driver("dna", timeout=1.0)
    wire = TimedWire(level)
    driver.make_transport = lambda: wire
    running = asyncio.create_task(driver.run(wire.store))
    await until(lambda: driver.connected or level.hung)
    running.cancel()
    await asyncio.wait([running])
    assert not level.hung
    hasty = create_simulator("dna", asleep=True)
    hasty.receive(b"a\r\nCONF/137\r\n")
    assert hasty.hung


@on_skipping_clock
async def test_on_a_faulty_wire_no_reading_is_of_another_target():
    driver, chance, scene = sample_driver("dna", timeout=1.0), random.Random(0), default_scene()
    level = create_simulator("dna", scene, signed=False)
    wire = FaultyWire(level, chance)
    driver.make_transport = lambda: wire
    running = asyncio.create_task(driver.run(wire.store))
    await until(lambda: driver.connected)
    taken = []
    for target in list(scene.targets) * 20:
        level.aim(target)
        with contextlib.suppress(InstrumentError, TimeoutError):
            async with asyncio.timeout(chance.choice([0.035, 20, 20, 20, 20])):
                taken.append((target, await driver.take_reading()))
        await asyncio.sleep(chance.choice([0, 0, 3]))
    running.cancel()
    await asyncio.wait([running])
    assert len(taken) > 60
    for target, seen in taken:  # The line of sight is at z = 0.
        assert seen.sight.reading_mm == pytest.approx(-scene.targets[target][2], abs=0.2)
    assert readings(wire) == []


@pytest.mark.parametrize("gsi16", [False, True])
def test_geocompy_drives_the_simulator(daq_scene, daq_simulator, gsi16, monkeypatch):
    monkeypatch.setattr("geocompy.gsi.dna.sleep", lambda _: None)  # This level is awake already.
    daq_scene.noise = 0
    host = daq_simulator("dna", tcp=0, gsi16=gsi16)
    with open_socket("127.0.0.1", int(host.address.rpartition(":")[2]), "tcp") as connection:
        level = GsiOnlineDNA(connection)
        assert level.measurements.get_instrument_type().value == "DNA03"
        assert level.measurements.get_reading().value == pytest.approx(0.6)
        assert level.measurements.get_distance().value == pytest.approx(2.05183)
        assert level.measurements.get_temperature().value == pytest.approx(21.5)
        assert level.settings.set_curvature_correction(True).value
        assert level.settings.get_curvature_correction().value is True
        assert level.settings.set_staff_mode(True).value
        assert level.measurements.get_reading().response == "@E439"
        host.aim("P3")
        assert level.measurements.get_reading().value == pytest.approx(-0.3)
