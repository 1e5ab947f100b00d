import asyncio
import json
from datetime import datetime

import pytest

from daq.cli.diagnostics.replay import replay_wire_log
from daq.drivers.interfaces import NoReply, NotConnected
from simulators import Host, create_simulator
from tests.drivers.conversation import UNPLUG, conversation, on_skipping_clock, until
from tests.drivers.running import running
from tests.drivers.test_gsi import ANGLES, CONF, GREETING, NEW, OLD, REAL_BLOCK, SETTING


@pytest.fixture
def log(tmp_path):
    return tmp_path / "logs" / "wire.jsonl"


async def record_geocom(log):
    with Host(create_simulator("geocom"), tcp=0) as host:
        async with running("geocom", host.address, wire_log=log, allow_motion=True) as (driver, _):
            await driver.turn_to(1.25, 1.5)
            await driver.measure()


def test_a_log_passes_as_written_and_fails_once_changed(daq, log):
    asyncio.run(record_geocom(log))
    text = log.read_text()
    entries = [json.loads(line) for line in text.splitlines()]
    assert all(datetime.fromisoformat(entry["time"]).tzinfo for entry in entries)
    assert [entry["data"] for entry in entries[2:4]] == ["%R1Q,0,1:\r\n", "%R1P,0,1:0\r\n"]
    assert daq("replay-wire", log).stdout == "T1: all 3 outcomes are as logged\n"

    for old, new, words in [("9027,7:1.25", "9027,7:1.2", "sent"), (":0,1.2", ":0,2.2", "gave")]:
        log.write_text(text.replace(old, new))
        outcome = daq("replay-wire", log)
        assert outcome.status == 1
        assert f"the driver {words}" in outcome.stdout


@on_skipping_clock
async def test_timeouts_heartbeats_keys_and_reconnects_replay(log):
    script = [*GREETING, (ANGLES, 13, OLD), *[(CONF, SETTING)] * 2, (ANGLES, REAL_BLOCK, UNPLUG)]
    script += [(CONF, SETTING), *GREETING, (ANGLES, 1, OLD), (CONF, SETTING), (ANGLES, NEW)]
    async with conversation("gsi", *script, wire_log=log, heartbeat=2) as (driver, peer):
        with pytest.raises(NoReply):
            await driver.measure()
        await until(lambda: peer.turns[0][0] == ANGLES)
        with pytest.raises(NotConnected):
            await driver.measure()
        await until(lambda: peer.openings == 2)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(driver.measure(), 0.5)
        seen = await driver.measure()
    (replay,) = await replay_wire_log(log)
    assert replay.difference is None
    assert len(replay.outcomes) == 7
    assert replay.outcomes[-1]["value"]["hz_rad"] == seen.hz_rad


async def test_a_cmm_and_a_theodolite_share_a_log(log):
    with Host(create_simulator("ipp"), tcp=0) as host:
        async with running("ipp", host.address, wire_log=log, allow_motion=True) as (cmm, _):
            await cmm.home()
            await cmm.probe((50.0, 0.0, 30.0), (0.0, 0.0, 1.0))
            scan = cmm.scan_line((40.0, 0.0, 30.0), (50.0, 0.0, 30.0), (0.0, 0.0, 1.0), 1.0)
            points = sum([len(batch) async for batch in scan])
    await record_geocom(log)
    first, second = await replay_wire_log(log)
    assert (first.difference, second.difference) == (None, None)
    assert first.outcomes[-1] == {"value": points}


async def test_a_log_that_cannot_be_written_stops_no_measuring(tmp_path, caplog):
    await record_geocom(tmp_path)
    assert caplog.text.count("cannot write the wire log") == 1


@pytest.mark.parametrize(
    "text", ["", "hello\n", "[1]\n", '{"event": "start", "instrument": "T"}\n']
)
def test_another_file_is_refused(daq, tmp_path, text):
    (tmp_path / "other").write_text(text)
    outcome = daq("replay-wire", tmp_path / "other")
    assert outcome.status == 2
    assert "other" in outcome.stderr


@pytest.mark.parametrize("after_s", [0, 0.05])
@pytest.mark.parametrize("timeout", [0.5, 10])
@on_skipping_clock
async def test_a_call_that_waits_through_a_reconnect_replays(log, after_s, timeout):
    """The links last, so the driver reopens each at once. In a replay they seem not to."""
    script = [*GREETING, *[*GREETING, (ANGLES, NEW)] * 6]
    async with conversation("gsi", *script, wire_log=log, timeout=timeout) as (driver, peer):
        for _ in range(6):
            await asyncio.sleep(60)
            await peer.push(UNPLUG)
            await asyncio.sleep(after_s)
            await driver.measure()
    (replay,) = await replay_wire_log(log)
    assert replay.difference is None
