import json
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import pytest

from tests.daemon.in_process import until
from tests.outputs.mqtt.parties import listening, node

COMMANDS, REPLIES = "daq/v1/cart-1/commands", "daq/v1/cart-1/replies"


def command(identifier, verb="measure", life_s=60, **fields):
    expires = (datetime.now(UTC) + timedelta(seconds=life_s)).isoformat()
    body = {"id": identifier, "expires": expires, "command": verb, "instrument": "T1"}
    return json.dumps(body | fields)


async def reply_to(operator, payload):
    count = len(operator.on(REPLIES))
    await operator.client.publish(COMMANDS, payload, qos=1)
    return (await operator.documents(REPLIES, count + 1))[count]


async def targets(cart):
    records = map(json.loads, await cart.lines())
    return [record["target"] for record in records if record["kind"] == "pointing"]


@pytest.fixture
def start(broker, tmp_path, daq_simulator):
    instruments = {"T1": daq_simulator("geocom", tcp=0)}

    @asynccontextmanager
    async def started(**mqtt):
        async with node(tmp_path / "job", broker.url, instruments=instruments, **mqtt) as cart:
            await cart.settled()
            yield cart

    return started


async def test_commands_are_off_by_default(broker, start):
    async with listening(broker) as operator, start() as cart:
        await operator.client.publish(COMMANDS, command("a", target="P1"), qos=1)
        statuses = "daq/v1/cart-1/status"
        await operator.documents(statuses, len(operator.on(statuses)) + 3)
        assert (await targets(cart), operator.on(REPLIES)) == ([], [])


async def test_a_command_runs_once_across_a_reconnect_and_a_restart(broker, start):
    measure = command("m")
    async with start(commands=True) as cart:
        async with listening(broker) as operator:
            selected = await reply_to(operator, command("s", "select", name="P7"))
            await operator.client.publish(COMMANDS, measure, qos=1)
            first = await reply_to(operator, measure)
        broker.kill()
        await cart.problem("not connected")
        broker.start()
        await cart.settled()
        async with listening(broker) as operator:
            assert await reply_to(operator, measure) == first
    async with listening(broker) as operator, start(commands=True) as cart:
        assert "before the daemon restarted" in (await reply_to(operator, measure))["error"]
        assert await targets(cart) == ["P7"]
    assert (selected["result"], first["result"]["target"]) == ({"next": "P7"}, "P7")


async def test_retained_and_misaddressed_commands_are_ignored(broker, start):
    async with listening(broker) as operator:
        await operator.client.publish(COMMANDS, command("old", target="P1"), qos=1, retain=True)
        async with start(commands=True) as cart:
            await operator.client.publish(COMMANDS, command("new", target="P2"), qos=1, retain=True)
            await operator.client.publish(COMMANDS, command("far", target="P3", job="ab"), qos=1)
            assert (await reply_to(operator, command("ours", target="P4")))["id"] == "ours"
            assert await targets(cart) == ["P4"]


async def test_a_bad_command_gets_its_cause_and_measures_nothing(broker, start):
    causes = {
        command("a", life_s=-1, target="P1"): "has expired",
        command("b", life_s=7200, target="P1"): "within an hour",
        command("c", expires="2026-03-02T09:14:03"): "timezone",
        command("d", instrument="T9"): "no instrument is named T9",
        command("e", "fly"): "'measure', 'select', 'stop'",
        command("f", targte="P1"): "targte",
        command("g"): "has no next target",
        command("h", target="x" * 5000): "longer than",
        '{"command": "stop"}': "stop.id",
        "measure": "Invalid JSON",
    }
    async with listening(broker) as operator, start(commands=True) as cart:
        replies = [await reply_to(operator, payload) for payload in causes]
        assert await targets(cart) == []
    assert [reply["id"] for reply in replies] == [*"abcdefg", None, None, None]
    for reply, cause in zip(replies, causes.values(), strict=True):
        assert not reply["ok"] and cause in reply["error"]


async def test_a_stop_overtakes_a_command_that_expires_while_it_waits(broker, start, monkeypatch):
    stopped = []

    async def stop():
        stopped.append("T1")

    async with listening(broker) as operator, start(commands=True) as cart:
        post = cart.runtime.instruments.session("T1")
        monkeypatch.setattr(post.driver, "stop", stop)
        async with post.turn:
            waiting = command("m", life_s=0.3, target="P1")
            await operator.client.publish(COMMANDS, waiting, qos=1)
            await operator.client.publish(COMMANDS, command("s", "stop", instrument=None), qos=1)
            await until(lambda: any(json.loads(r)["ok"] for r in operator.on(REPLIES)))
            expires = datetime.fromisoformat(json.loads(waiting)["expires"])
            await until(lambda: datetime.now(UTC) > expires)
        replies = {reply["id"]: reply for reply in await operator.documents(REPLIES, 2)}
        assert "has expired" in replies["m"]["error"]
        assert (stopped, await targets(cart)) == (["T1"], [])


async def test_a_command_to_two_daemons_of_one_name_needs_a_job(broker, start, tmp_path):
    async with (
        listening(broker) as operator,
        start(commands=True) as cart,
        node(tmp_path / "namesake", broker.url),
    ):
        await cart.problem("another daemon")
        assert "add the `job`" in (await reply_to(operator, command("a", target="P1")))["error"]
        assert (await reply_to(operator, command("a", target="P1", job=cart.journal.job)))["ok"]
