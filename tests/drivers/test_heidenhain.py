import pytest

from daq.drivers.interfaces import BadReply, Hit, Notice
from simulators import Host, create_simulator
from tests.drivers.cmm_rig import conversation, give_up_on
from tests.drivers.conversation import until
from tests.drivers.running import running

POLL = b"\x02"
GREETING = (POLL, b"X=+00.00 R\r\nY=+00.00 R\r\nZ=+00.00 R\r\n")
GOOD = (POLL, b'X=+41.29 R\r\nY=-  3674.4498 R\r\nZ=+01.000000"R\r\n\r\n\r\n')
POSITION = (41.29, -3674.4498, 25.4)


async def test_padding_inches_and_blank_lines():
    async with conversation("heidenhain", [GREETING, GOOD]) as (driver, _):
        assert await driver.read_position() == Hit(xyz_mm=POSITION)


@pytest.mark.parametrize("noise", [b"\xff\x00", b"\xfeND 780\r\n"])
async def test_noise_ahead_of_a_record_does_not_cost_it(noise):
    async with conversation("heidenhain", [GREETING, (POLL, noise + GOOD[1])]) as (driver, _):
        assert (await driver.read_position()).xyz_mm == POSITION


@pytest.mark.parametrize(
    ("reply", "complaint"),
    [
        (b"X=+41.29 D\r\nY=+01.00 R\r\nZ=+01.00 R\r\n", "diameter"),
        (b"X=+41.29 R\r\nY=+01.00 r\r\nZ=+01.00 R\r\n", "distance-to-go"),
        (b"X=+41.29 R\r\nZ=+01.00 R\r\n", "axes X, Y, Z"),
        (b"X=+41.29 R\r\nY=+01.00 R\r\nZ=+01.00?R\r\n", "fault on axis Z"),
    ],
)
async def test_a_value_that_is_no_position_is_refused(reply, complaint):
    async with conversation("heidenhain", [GREETING, (POLL, reply), GOOD]) as (driver, _):
        with pytest.raises(BadReply, match=complaint):
            await driver.read_position()
        assert (await driver.read_position()).xyz_mm == POSITION


async def test_a_late_record_is_neither_the_next_answer_nor_a_hit():
    turns = [GREETING, (POLL, b""), (POLL, GREETING[1] * 2), GOOD]
    settings = {"options": {"pushed_hits": True}}
    async with conversation("heidenhain", turns, **settings) as (driver, events):
        await give_up_on(driver, driver.read_position)
        assert (await driver.read_position()).xyz_mm == POSITION
    assert events.of(Hit) == []


async def test_the_edge_finder_is_reported_and_never_taken_for_an_axis():
    turns = [GREETING, (POLL, b"Y  :-3674.4498 R\r\n" + GOOD[1])]
    async with conversation("heidenhain", turns) as (driver, events):
        assert (await driver.read_position()).xyz_mm == POSITION
        assert "Y = -3674.4498" in (await events.wait_for(Notice))[0].text


@pytest.mark.parametrize(
    ("reply", "model"),
    [(b"\x02ND-281 B  \r\n349797-04 \r\n2001-05-04\r\n", "ND-281 B"), (b"\x15", "")],
)
async def test_identity_is_optional(reply, model):
    turns = [GREETING, (b"\x1bA0000\r", reply)]
    async with conversation("heidenhain", turns, options={"identify": True}) as (driver, _):
        assert driver.identity.model == model


@pytest.mark.parametrize("wanted", [True, False])
async def test_an_unasked_record_is_a_hit_only_if_so_configured(wanted):
    simulator = create_simulator("heidenhain", pushed_hits=True, inch=True)
    options = {"pushed_hits": wanted, "axes": ["X", "Z"], "identify": True}
    with Host(simulator) as host:
        async with running("heidenhain", host.address, options=options) as (_, events):
            host.hit((50, 10, 30), (0, 0, 1))
            await until(lambda: events.of(Hit | Notice))
    expected = [pytest.approx((50, 31.5, 0), abs=0.005)] if wanted else []
    assert [hit.xyz_mm for hit in events.of(Hit)] == expected


def test_the_simulator_takes_remote_commands():
    simulator = create_simulator("heidenhain")
    simulator.receive(b"\x02\x1bA0200\r\x1bT0100\r\x1bA9999\r")
    polled, *answers = simulator.take()
    assert answers == [b"\x02" + polled, b"\x06", b"\x15"]
