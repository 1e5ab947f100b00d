import math

import pytest

from daq.drivers.interfaces import Hit, Notice
from simulators import Host, SimulatorError, create_simulator
from tests.drivers.cmm_rig import conversation
from tests.drivers.conversation import until
from tests.drivers.running import running
from tests.protocols.test_microscribe import GEOMETRY, PACKET, RANGES, SKEW, TIP_MM

SYNC = b"\xc5IMMC"
TEXTS = [
    b"\xc8MicroScribe3D\0",
    b"\xcaDX\0",
    b"\xcb12345\0",
    b"\xccStandard+Beta\0",
    b"\xcdFormat DH0.5\0",
    b"\xceHCI 2.0\0",
]


def opening(*answers):
    twice = [(answer[:1], answer) for answer in answers for _ in range(2)]
    return [(SYNC, b""), (SYNC, b"\xffIMMC"), (b"BEGIN", b"IMMCMSCR\0"), *twice]


async def test_a_pedal_takes_one_point_per_press_and_none_if_it_was_down_already():
    polls = [(b"\x03", PACKET[:1] + bytes([pedals]) + PACKET[2:]) for pedals in (1, 1, 0, 1, 1, 3)]
    turns = [*opening(*TEXTS, RANGES, GEOMETRY, SKEW), *polls]
    async with conversation("microscribe", turns, ignored=SYNC) as (driver, events):
        hits = await events.wait_for(Hit, 2)
        assert (driver.identity.model, driver.identity.serial) == ("MicroScribe3D DX", "12345")
    assert [hit.xyz_mm for hit in hits] == [pytest.approx(TIP_MM, abs=1e-4)] * 2


async def test_geometry_damaged_on_the_wire_is_not_believed():
    damaged = GEOMETRY[:20] + b"\x77" + GEOMETRY[21:]
    turns = [*opening(*TEXTS, RANGES), (b"\xc0", GEOMETRY), (b"\xc0", damaged)]
    async with conversation("microscribe", turns, ignored=SYNC, connects=False) as (driver, _):
        await until(lambda: "differ" in driver.problem)
        assert not driver.connected


async def test_quick_taps_all_arrive_near_the_truth_despite_faults():
    places = [(60, 20 * n - 40, 30) for n in range(4)]
    options = {"poll_interval": 0.002, "tip_radius_mm": 1.5}
    with Host(create_simulator("microscribe")) as host:
        async with running("microscribe", host.address, timeout=0.5, options=options) as rig:
            for place, fault in zip(
                places, ("split", "garbled", "missing", "sign_on"), strict=True
            ):
                host.inject(fault)
                host.hit(place, (0, 0, 1))
                hits = await rig[1].wait_for(Hit, places.index(place) + 1)
        with pytest.raises(SimulatorError, match="cannot reach"):
            host.hit((1500, 0, 0), (0, 0, 1))
    errors = [
        math.dist(hit.xyz_mm, (x, y, 31.5)) for hit, (x, y, _) in zip(hits, places, strict=True)
    ]
    assert max(errors) < 0.15


async def test_the_crew_is_warned_of_a_lost_answer_and_of_a_zero_that_may_be_lost():
    with Host(create_simulator("microscribe"), tcp=0) as host:
        async with running("microscribe", host.address) as (driver, events):
            host.inject("garbled")
            await until(lambda: any("missed" in each.text for each in events.of(Notice)))
            assert (await driver.read_position()).warnings == ()
            host.inject("unplug", seconds=0)
            await until(lambda: any("holder" in each.text for each in events.of(Notice)))
            assert "stylus" in (await driver.read_position()).warnings[0]
            assert "stylus" in driver.problem
            await driver.clear_errors()
            assert driver.problem is None
            assert (await driver.read_position()).warnings == ()
