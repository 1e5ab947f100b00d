import json
import socket
from contextlib import AsyncExitStack

import psutil
import pytest

from daq.outputs.mqtt.cursor import CURSOR_NAME
from daq.outputs.mqtt.retained import MAX_RESULT_BYTES
from daq.results.live.store import Result
from tests.daemon.in_process import until
from tests.outputs.mqtt.broker import Broker
from tests.outputs.mqtt.parties import listening, node

RECORDS, STATUS = "daq/v1/cart-1/records/#", "daq/v1/cart-1/status"


async def test_each_record_is_one_message_in_order_and_a_stop_flushes(broker, tmp_path):
    async with listening(broker) as heard:
        async with node(tmp_path / "job", broker.url) as cart:
            await cart.settled()
            await cart.journal.append({"kind": "select", "instrument": "a/#", "name": "+/\0"})
            await cart.note(600)
            lines = await cart.lines()
        await until(lambda: json.loads(heard.on(STATUS)[-1])["state"] == "offline")
    assert heard.on(RECORDS) == lines
    records = {(m.topic.value, m.qos) for m in heard.messages if m.topic.matches(RECORDS)}
    assert records == {(f"daq/v1/cart-1/records/{cart.journal.job}", 1)}
    async with listening(broker) as late:
        [status] = await late.documents("#")
    assert (status["state"], status["seq"]) == ("offline", len(lines))


@pytest.mark.parametrize(
    ("damage", "first_seq"),
    [
        (lambda text: text, 6),
        (lambda text: text[:20], 1),
        (lambda text: text.replace('"seq":5', '"seq":4'), 1),
        (lambda text: text.replace('"seq":5', '"seq":500'), 1),
        (lambda text: text.replace("127.0.0.1", "elsewhere"), 1),
    ],
    ids=["whole", "torn", "other record", "ahead of the journal", "other broker"],
)
async def test_a_restart_resumes_only_from_a_cursor_that_fits(broker, tmp_path, damage, first_seq):
    async with node(tmp_path, broker.url) as cart:
        await cart.note(3)
        await cart.settled()
    (tmp_path / CURSOR_NAME).write_text(damage((tmp_path / CURSOR_NAME).read_text()))
    async with listening(broker) as heard, node(tmp_path, broker.url) as cart:
        await cart.note()
        records = await heard.documents(RECORDS, 7 - first_seq)
    assert [record["seq"] for record in records] == list(range(first_seq, 7))


async def test_an_absent_broker_is_reported_once_and_caught_up(broker, tmp_path, caplog):
    broker.kill()
    async with node(tmp_path / "job", broker.url) as cart:
        await cart.note(50)
        assert broker.url in await cart.problem("not connected")
        assert (cart.status["connected"], cart.status["behind"]) == (False, 52)
        broker.start()
        await cart.settled()
        assert cart.status["problem"] is None
    assert caplog.text.count("not connected") == 1


async def test_after_an_outage_the_backlog_waits_for_listeners_but_not_at_a_stop(
    broker, tmp_path, monkeypatch
):
    monkeypatch.setattr("daq.outputs.mqtt.service._LISTENERS_RETURN_S", 600)
    broker.kill()
    async with AsyncExitStack() as listeners:
        async with node(tmp_path / "job", broker.url) as cart:
            await cart.note(50)
            await cart.problem("not connected")
            broker.start()
            await until(lambda: cart.status["connected"])
            late = await listeners.enter_async_context(listening(broker))
            await late.documents(STATUS, 3)
            assert cart.status["behind"] == 52
        records = await late.documents(RECORDS, 52)
    assert [record["seq"] for record in records] == list(range(1, 53))


async def test_records_that_the_broker_never_acknowledged_are_sent_again(
    broker, tmp_path, monkeypatch
):
    monkeypatch.setattr("daq.outputs.mqtt.service.FLUSH_S", 0.1)
    monkeypatch.setattr("daq.outputs.mqtt.service._FAREWELL_S", 0.1)
    async with node(tmp_path, broker.url) as cart:
        await cart.settled()
        psutil.Process(broker.process.pid).suspend()
        await cart.note(300)
    broker.start()
    async with listening(broker) as heard, node(tmp_path, broker.url):
        records = await heard.documents(RECORDS, 300)
    assert [record["seq"] for record in records] == list(range(3, 303))


async def test_a_server_that_never_answers_is_hung_up_on(tmp_path, monkeypatch):
    monkeypatch.setattr("daq.outputs.mqtt.connection._ANSWER_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        async with node(tmp_path, f"mqtt://127.0.0.1:{mute.getsockname()[1]}") as cart:
            await cart.problem("timed out")
        with mute.accept()[0] as first, first.makefile("rb") as stream:
            first.settimeout(30)
            assert b"MQTT" in stream.read()


async def test_rules_that_discard_our_messages_do_not_move_the_cursor(
    mosquitto, tmp_path, monkeypatch
):
    monkeypatch.setattr("daq.outputs.mqtt.retained._ECHO_S", 0.1)
    (tmp_path / "acl").write_text("topic read #\n")
    with Broker(tmp_path, ["allow_anonymous true", f"acl_file {tmp_path / 'acl'}"]) as broker:
        async with node(tmp_path / "job", broker.url) as cart:
            await cart.problem(f"read and write {STATUS}")
            assert (cart.status["connected"], cart.status["behind"]) == (False, 2)


async def test_only_the_latest_result_is_sent_and_retained(broker, tmp_path, monkeypatch):
    monkeypatch.setattr("daq.outputs.mqtt.retained._RESULTS_EVERY_S", 600)
    async with listening(broker) as heard:
        async with node(tmp_path / "job", broker.url) as cart:
            live = cart.runtime.live
            for count in range(1, 6):
                live.results["summary"] = Result(count, count, b'{"points":%d}' % count)
                live.changes.announce()
                await heard.documents("daq/v1/cart-1/results/summary")
            live.results["adjustment"] = Result(5, 6, b'{"a":"%b"}' % (b"x" * MAX_RESULT_BYTES))
        sent = await heard.documents("daq/v1/cart-1/results/summary", 2)
    assert [each["points"] for each in sent] == [1, 5]
    async with listening(broker, "daq/v1/cart-1/results/+") as late:
        [summary], [large] = [await late.documents(f"+/+/+/+/{n}") for n in live.results]
    assert summary == {"job": cart.journal.job, "seq": 5, "points": 5}
    assert "over HTTP" in large["problem"]
