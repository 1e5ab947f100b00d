"""Blocks from the REC key: the T1000's prompt, junk, wrong line settings and warnings."""

import asyncio

import pytest

from daq.units import GON_PER_RAD
from simulators import Host, create_simulator
from tests.drivers.conversation import conversation, on_skipping_clock, until
from tests.drivers.running import running

BLOCK = b"110001+00000007 21.102+05020300 22.102+10010200"
WIDE = b"*110001+0000000000000007 21.102+0000000005020300 22.102+0000000010010200"
END, PROMPT, ANSWER = b"\r\n", b"w\r\n", (b"?\r\n",)


def listening(**options):
    return conversation("gsi", options={"mode": "listen", **options})


def readings(peer):
    return [
        (
            seen.point_id,
            round(seen.hz_rad * GON_PER_RAD, 5),
            round(seen.zenith_rad * GON_PER_RAD, 5),
        )
        for seen in peer.sightings
    ]


def with_parity(text, odd=False):
    """Seven bits and a parity bit, as a port set to 8N1 receives them."""
    return bytes(byte | 0x80 * ((byte.bit_count() + odd) % 2) for byte in text)


@pytest.mark.parametrize("acknowledge", [False, True])
@pytest.mark.parametrize(
    "ending", [END + PROMPT, b" " + PROMPT, PROMPT, END + PROMPT * 2, END + b"w"]
)
@on_skipping_clock
async def test_each_prompted_block_is_answered_once(ending, acknowledge):
    async with listening(acknowledge=acknowledge) as (_, peer):
        for _ in range(3):
            peer.expect(ANSWER)
            await peer.push(BLOCK + ending, 5)
    assert (readings(peer), peer.notices) == ([("7", 50.203, 100.102)] * 3, [])


@on_skipping_clock
async def test_a_prompt_is_not_answered_for_a_block_that_is_not_on_disk():
    async def full_disk(_):
        raise OSError("no space")

    async with listening() as (_, peer):
        await peer.push(PROMPT, BLOCK + END, BLOCK[:-1] + END, PROMPT)
        peer.store = full_disk
        await peer.push(BLOCK + END + PROMPT, 100)


async def test_the_documented_set_up_of_a_t1000_receives_every_block():
    line = {"baudrate": 2400, "bytesize": 7, "parity": "E", "stopbits": 2}
    with Host(create_simulator("gsi", online=False, prompts=True, gsi16=False)) as host:
        async with running("gsi", host.address, options={"mode": "listen"}, **line) as (_, events):
            for name in "ABC":
                host.press_rec(name)
                await until(lambda: not host.simulator.awaits_answer)
    assert [seen.point_id for seen in events[1:]] == list("ABC")


@pytest.mark.parametrize("block", [BLOCK, WIDE])
@pytest.mark.parametrize("ahead", [b"", b"x#", b"w", b"?? ", b"ok 42", b"~\xfe*", b"@W127"])
@pytest.mark.parametrize("behind", [b"", b" x#", b" \xff\x00", b"\xfe", b"  end 2"])
@on_skipping_clock
async def test_junk_beside_a_sound_block_is_passed_over(ahead, block, behind):
    async with listening() as (_, peer):
        await peer.push(ahead, 1, block + behind + END, 10)
    assert (readings(peer), peer.notices) == ([("7", 50.203, 100.102)], [])


@pytest.mark.parametrize("kept", [12, 16, 32, 48])
@on_skipping_clock
async def test_a_block_that_was_cut_off_is_told_and_does_not_cost_the_next(kept):
    cut_off = b"110000+00000006 21.102+11545200 22.102+09885300 31..00+00005165"[:kept]
    async with listening() as (_, peer):
        await peer.push(cut_off, BLOCK + END)
    assert readings(peer) == [("7", 50.203, 100.102)]
    assert ["record it again" in text for text in peer.notices] == [True]


@pytest.mark.parametrize("block", [BLOCK + b" 31..00+00005165", WIDE[1:]])
@pytest.mark.parametrize(("ahead", "behind"), [(b"", b""), (b"x#", b" w"), (b"", b" x")])
@on_skipping_clock
async def test_no_block_that_lost_or_garbled_a_character_is_stored(block, ahead, behind):
    async with listening() as (_, peer):
        for at in range(len(block)):
            for stand_in in (b"", b"\xfe"):
                await peer.push(ahead + block[:at] + stand_in + block[at + 1 :] + behind + END)
    assert peer.sightings == []
    assert len(peer.notices) == 2 * len(block)


@pytest.mark.parametrize(
    "heard",
    [
        with_parity(BLOCK + END),
        with_parity(BLOCK + END, odd=True),
        with_parity(BLOCK + b" 33..00+00000000" + END),
        b"\xf8\x80\x00\xfe" * 4,
        b"x~f`" * 6,
    ],
    ids=["7E1", "7O1", "a word survives", "wrong rate", "wrong rate, printable"],
)
@on_skipping_clock
async def test_bytes_that_make_no_block_are_told_until_one_comes(heard):
    async with listening() as (driver, peer):
        await peer.push(heard, 3.5)
        assert "baud rate and parity are 9600 8N1" in driver.problem
        await peer.push(heard, 30)
        assert peer.notices.count(driver.problem) == 1
        await peer.push(END + BLOCK + END)
        assert (driver.problem, len(peer.sightings)) == (None, 1)


@on_skipping_clock
async def test_wrong_line_settings_are_told_before_the_first_greeting_has_timed_out():
    async with conversation("gsi", (b"CONF/137\r\n",), connects=False) as (driver, peer):
        await asyncio.sleep(1)
        await peer.push(with_parity(BLOCK + END), 3.5)
        assert "baud rate and parity" in driver.problem


@on_skipping_clock
async def test_switching_on_and_a_slow_block_are_no_problem():
    async with listening() as (driver, peer):
        await peer.push(b"\x00\xff\xfe\r\n", 60, BLOCK[:30], 2, BLOCK[30:] + END, 60)
        assert (driver.problem, peer.notices) == (None, [])


@pytest.mark.parametrize(
    ("words", "warnings"),
    [
        (b"21.002+05020300 22.002+10010200", ["the compensator was off"]),
        (b"21.324+05020300 22.024+10010200", ["the compensator was off"]),
        (b"21...2+05020300 22.202+10010200 31..00+00005165", []),
        (b"21.112+05020300 22.102+10010200", ["an angle was typed in, not measured"]),
        (BLOCK[16:] + b" 31..10+00005165", ["the distance was typed in, not measured"]),
        (BLOCK[16:] + b" 31..10+00000000", []),
        (
            BLOCK[16:] + b" 32..00+00005165",
            ["no distance: add word 31, the slope, to the record mask"],
        ),
    ],
)
@on_skipping_clock
async def test_what_a_block_says_of_itself_travels_with_the_reading(words, warnings):
    async with listening() as (_, peer):
        await peer.push(words + END)
    assert list(peer.sightings[0].warnings) == warnings
