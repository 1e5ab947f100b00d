"""A broker that is there, and will not take or give everything."""

import asyncio
import json
import signal
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from daq.results.live.store import Result
from tests.daemon.in_process import until
from tests.outputs.mqtt.broker import Broker
from tests.outputs.mqtt.parties import follower, listening, node

pytestmark = pytest.mark.usefixtures("mosquitto")

OPEN = "allow_anonymous true"
LIMITS = ["message_size_limit", "max_packet_size"]
RECORDS = "daq/v1/cart-1/records/#"


@asynccontextmanager
async def reached(broker, version):
    """The broker's URL. For 3.1.1, that of a relay which turns MQTT 5 down as older brokers do."""

    async def pipe(reader, writer):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                writer.write(data)
        writer.close()

    async def relay(reader, writer):
        relays.append(asyncio.current_task())
        connect = await reader.read(1 << 16)
        if b"MQTT\x05" in connect:
            writer.write(b"" if version == "3.1.1, curt" else b"\x20\x02\x00\x01")
            writer.close()
            return
        try:
            from_broker, to_broker = await asyncio.open_connection("127.0.0.1", broker.port)
        except OSError:
            writer.close()
            return
        to_broker.write(connect)
        await asyncio.gather(pipe(reader, to_broker), pipe(from_broker, writer))

    relays = []
    async with await asyncio.start_server(relay, "127.0.0.1", 0) as server:
        port = server.sockets[0].getsockname()[1]
        yield broker.url if version == "5" else f"mqtt://127.0.0.1:{port}"
    await asyncio.gather(*relays)


class Ruled(Broker):
    """Allows all but the topics denied."""

    def __init__(self, directory, *denied):
        self._rules = directory / "acl"
        super().__init__(directory, [OPEN, f"acl_file {self._rules}"])
        self.deny(*denied)

    def deny(self, *topics):
        rules = [*(f"topic deny {each}" for each in topics), "topic readwrite #"]
        self._rules.write_text("\n".join(rules) + "\n")
        if self.process:
            self.process.send_signal(signal.SIGHUP)


async def healthy(*nodes):
    await until(lambda: all((n.status["problem"], n.status["behind"]) == (None, 0) for n in nodes))


@pytest.mark.parametrize(("version", "size"), [("5", 3000), ("3.1.1", 65536)])
@pytest.mark.parametrize("limit", LIMITS)
async def test_a_follower_catches_up_through_a_size_limit(tmp_path, version, limit, size):
    with Broker(tmp_path, [OPEN, f"{limit} {size}"]) as broker:
        async with reached(broker, version) as url, node(tmp_path / "cart", url) as cart:
            await cart.note(400, "x" * 100)
            await cart.settled()
            async with follower(tmp_path / "office", url) as office:
                await office.holds(cart.journal.job, 402)
                assert await office.lines(cart.journal.job) == await cart.lines()
                await healthy(cart, office)


@pytest.mark.parametrize("limit", LIMITS)
async def test_a_record_that_is_too_large_is_reported_until_it_fits(tmp_path, limit):
    with Broker(tmp_path, [OPEN, f"{limit} 3000"]) as broker:
        async with (
            node(tmp_path / "cart", broker.url) as cart,
            follower(tmp_path / "office", broker.url) as office,
        ):
            await cart.note(text="x" * 3000)
            await office.problem("cart-1 is online, but its record 3 does not arrive")
            assert "raise its size limit" in cart.status["problem"]
            assert (cart.status["connected"], cart.status["behind"]) == (True, 1)
            broker.config.write_text(broker.config.read_text().replace(f"{limit} 3000", ""))
            broker.start()
            await office.holds(cart.journal.job, 3)
            await healthy(cart, office)


async def test_a_broker_that_keeps_hanging_up_is_reported_while_connected_too(tmp_path):
    with Broker(tmp_path, [OPEN, "max_packet_size 3000"]) as broker:
        async with reached(broker, "3.1.1, curt") as url, node(tmp_path / "cart", url) as cart:
            await cart.settled()
            await cart.note(text="x" * 3000)
            await cart.problem("hangs up again and again")
            await until(lambda: cart.status["connected"])
            assert "size limit" in cart.status["problem"]


@pytest.mark.parametrize("limit", LIMITS)
async def test_a_result_that_is_too_large_says_so_and_holds_up_nothing(tmp_path, limit):
    with Broker(tmp_path, [OPEN, f"{limit} 3000"]) as broker:
        async with listening(broker) as heard, node(tmp_path / "cart", broker.url) as cart:
            live = cart.runtime.live
            live.results["adjustment"] = Result(2, 1, b'{"a":"%b"}' % (b"x" * 3000))
            live.results["summary"] = Result(2, 2, b'{"points":1}')
            live.changes.announce()
            await heard.documents("daq/v1/cart-1/results/summary")
            [large] = await heard.documents("daq/v1/cart-1/results/adjustment")
            assert "over HTTP" in large["problem"]
            await healthy(cart)


@pytest.mark.parametrize("commands", [True, False])
async def test_a_refused_record_is_reported_and_sent_once_it_is_allowed(tmp_path, commands):
    with Ruled(tmp_path, RECORDS) as broker:
        async with (
            listening(broker) as heard,
            node(tmp_path / "cart", broker.url, commands=commands) as cart,
        ):
            await cart.note(300)
            problem = await cart.problem(f"records/{cart.journal.job} (code 135")
            await heard.documents("daq/v1/cart-1/status", 10)
            assert (cart.status["problem"], cart.status["behind"]) == (problem, 302)
            broker.deny()
            await healthy(cart)
            await heard.documents(RECORDS, 302)
            assert heard.on(RECORDS) == await cart.lines()


async def test_a_refused_result_or_reply_holds_up_no_record_and_comes_later(tmp_path):
    refused = ["daq/v1/cart-1/results/summary", "daq/v1/cart-1/replies"]
    expires = (datetime.now(UTC) + timedelta(minutes=5)).isoformat()
    with Ruled(tmp_path, *refused) as broker:
        async with (
            listening(broker) as heard,
            node(tmp_path / "cart", broker.url, commands=True) as cart,
        ):
            await cart.settled()
            live = cart.runtime.live
            live.results |= {name: Result(2, 1, b'{"a":1}') for name in ("summary", "setout")}
            live.changes.announce()
            stop = {"id": "1", "expires": expires, "command": "stop"}
            await heard.client.publish("daq/v1/cart-1/commands", json.dumps(stop))
            for topic in refused:
                await cart.problem(topic)
            await heard.documents("daq/v1/cart-1/results/setout")
            await heard.documents(RECORDS, 3)
            broker.deny()
            for topic in refused:
                await heard.documents(topic)
            await healthy(cart)


@pytest.mark.parametrize("branch", ["resend", "replay"])
async def test_a_follower_that_gets_no_answer_says_so_whatever_the_broker_hides(tmp_path, branch):
    with Ruled(tmp_path, f"daq/v1/cart-1/{branch}/#") as broker:
        async with reached(broker, "3.1.1") as url, node(tmp_path / "cart", url) as cart:
            await cart.settled()
            async with follower(tmp_path / "office", url) as office:
                await office.problem("its record 1 does not arrive")
                broker.deny()
                await office.holds(cart.journal.job, 2)
                await healthy(cart, office)


def refusing_subscription(directory, pattern):
    """An `acl_file` never fails a SUBACK, but the plugin that comes with Mosquitto does."""
    folders = ("usr/lib", "usr/lib/*", "usr/lib64", "usr/local/lib", "opt/homebrew/lib")
    plugins = (p for each in folders for p in Path("/").glob(f"{each}/mosquitto_dynamic_sec*.so"))
    rule = {"acltype": "subscribeLiteral", "topic": pattern, "allow": False}
    actions = ("publishClientSend", "publishClientReceive", "subscribe", "unsubscribe")
    security = {
        "defaultACLAccess": dict.fromkeys(actions, True),
        "clients": [],
        "roles": [{"rolename": "crew", "acls": [rule]}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "crew"}]}],
        "anonymousGroup": "all",
    }
    file = directory / "security.json"
    file.write_text(json.dumps(security))
    return Broker(directory, [OPEN, f"plugin {next(plugins)}", f"plugin_opt_config_file {file}"])


@pytest.mark.parametrize(
    ("version", "pattern", "options"),
    [
        ("5", "daq/v1/cart-1/commands", {"commands": True}),
        ("3.1.1", "daq/v1/+/records/+", {"follow": True}),
        ("3.1.1", "daq/v1/+/status", {"follow": True}),
    ],
)
async def test_a_refused_subscription_is_named_and_the_rest_goes_on(
    tmp_path, version, pattern, options
):
    with refusing_subscription(tmp_path, pattern) as broker:
        async with reached(broker, version) as url, node(tmp_path / "job", url, **options) as cart:
            await cart.settled()
            assert f"refuses the subscription to {pattern}" in cart.status["problem"]
            rules = tmp_path / "security.json"
            rules.write_text(rules.read_text().replace("false", "true"))
            broker.start()
            await healthy(cart)


async def test_commands_are_not_taken_without_version_5(broker, tmp_path):
    async with reached(broker, "3.1.1") as url, node(tmp_path / "job", url, commands=True) as cart:
        await cart.problem("`commands` needs MQTT 5")
