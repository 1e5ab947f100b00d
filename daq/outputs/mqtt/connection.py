"""One connection to the broker. A used client would repeat its messages, so none is reused."""

import asyncio
import contextlib
import logging
import math
import socket
import threading
from collections.abc import AsyncIterator, Callable
from typing import Any, Literal

import aiomqtt
from paho.mqtt import client as paho
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from daq.outputs.mqtt.access import Access
from daq.outputs.mqtt.refusals import RETRY_S, Refusals, Refused, TooLarge
from daq.outputs.mqtt.topics import Message

log = logging.getLogger(__name__)

WINDOW = 128  # Records on their way at once.
_KEEPALIVE_S = 10
_ANSWER_S = 5.0

# Reason codes, from section 2.4 of the MQTT 5 standard. Each from 128 on is a failure.
_FAILURE, _UNSUPPORTED_VERSION, _TOO_LARGE = 128, 132, 149
_PUBLISH_HEADER_BYTES = 10  # At most: type 1, length 4, topic length 2, id 2, properties 1.


class NoVersion5(aiomqtt.MqttError):
    """The broker has turned MQTT 5 down, or hung up on hearing it."""


class _Client(aiomqtt.Client):
    """Mends what aiomqtt 2 leaves undone when connections begin and end, and in refusals."""

    def __init__(self, hostname: str, port: int, **options: Any) -> None:
        """The options are aiomqtt's own, passed on unread."""
        super().__init__(hostname, port, **options)
        self._dialling = threading.Lock()
        self._abandoned = False
        self._max_packet_bytes = math.inf
        self._verdicts: dict[int, asyncio.Future[int]] = {}  # By packet id.
        self._handle_puback = self._client._handle_pubackcomp
        self._client._handle_pubackcomp = self._read_puback  # type: ignore[method-assign]

    async def deliver(self, topic: str, payload: bytes, *, retain: bool) -> int:
        """Publish at QoS 1, and return the broker's reason code. Under 3.1.1 it is always 0."""
        packet_bytes = _PUBLISH_HEADER_BYTES + len(topic.encode()) + len(payload)
        if packet_bytes > self._max_packet_bytes:  # The broker would hang up.
            return _TOO_LARGE
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        if sent.rc:
            raise aiomqtt.MqttError("the connection was lost")
        self._verdicts[sent.mid] = self._loop.create_future()
        try:
            return await self._verdicts[sent.mid]
        finally:
            del self._verdicts[sent.mid]

    async def abandon(self) -> None:
        """Close the socket, which a refused, timed-out or cancelled attempt leaves open."""
        self._abandoned = True
        while self._dialling.locked():  # A thread cannot be cancelled.
            await asyncio.sleep(0.01)
        await asyncio.sleep(0)  # It has left callbacks that need the socket.
        self._client.on_disconnect = None
        self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # Or asyncio logs it as never retrieved.

    def _read_puback(self, cmd: Literal["PUBACK", "PUBCOMP"]) -> MQTTErrorCode:
        """Mosquitto sends 149, which the standard does not list for a PUBACK, and paho hangs up."""
        packet = self._client._in_packet["packet"]  # The id in two bytes, then any reason code.
        code = packet[2] if len(packet) > 2 else 0
        if code >= _FAILURE:
            packet[2] = _FAILURE
        verdict = self._verdicts.get(int.from_bytes(packet[:2]))
        if verdict and not verdict.done():
            verdict.set_result(code)
        return self._handle_puback(cmd)

    def _client_connect(self) -> None:
        with self._dialling:
            if not self._abandoned:
                super()._client_connect()

    def _on_connect(
        self,
        client: paho.Client,
        userdata: object,
        flags: paho.ConnectFlags,
        reason_code: ReasonCode,
        properties: Properties | None = None,
    ) -> None:
        # An MQTT 5 broker may hang up on a client that has more under way than it allows.
        client._max_inflight_messages = getattr(properties, "ReceiveMaximum", 2 * WINDOW)
        self._max_packet_bytes = getattr(properties, "MaximumPacketSize", math.inf)
        if reason_code == _UNSUPPORTED_VERSION and not self._connected.done():
            self._connected.set_exception(NoVersion5("it does not speak this version of MQTT"))
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_disconnect(
        self,
        client: paho.Client,
        userdata: object,
        flags: paho.DisconnectFlags,
        reason_code: ReasonCode,
        properties: Properties | None = None,
    ) -> None:
        if not self._connected.done():
            self._connected.set_exception(NoVersion5("it hung up without an answer"))
        super()._on_disconnect(client, userdata, flags, reason_code, properties)

    def _on_socket_register_write(
        self, client: paho.Client, userdata: object, sock: "paho.SocketLike | None"
    ) -> None:
        def watch() -> None:
            # It may have closed meanwhile.
            if sock and client.socket() is sock and sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), client.loop_write)

        self._loop.call_soon_threadsafe(watch)


class Connection:
    """Calls wait without a limit of their own; `watch` tells when the broker is gone."""

    def __init__(self, client: _Client, refusals: Refusals) -> None:
        self._client, self._refusals = client, refusals
        self._refused_patterns: dict[str, SubscribeOptions | None] = {}

    async def publish(
        self, topic: str, payload: bytes, *, retain: bool = False, reducible: bool = False
    ) -> None:
        """Return once the broker has it, or raise `Refused`, which the status then shows.

        With `reducible`, the caller answers `TooLarge` with a smaller message, so it is no problem.
        """
        code = await self._client.deliver(topic, payload, retain=retain)
        if code < _FAILURE:
            self._refusals.clear(topic)
            return
        refusal = _publish_refusal(topic, len(payload), code)
        if not (reducible and code == _TOO_LARGE):
            self._refusals.note(topic, refusal)
        raise refusal

    async def offer(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Publish what will be repeated anyway: a refusal only goes to the status."""
        with contextlib.suppress(Refused):
            await self.publish(topic, payload, retain=retain)

    async def subscribe(self, pattern: str) -> bool:
        """At QoS 0, for what is repeated or asked for again anyway. False if it is refused."""
        return await self._subscribe(pattern, None)

    async def subscribe_as_published(self, pattern: str) -> bool:
        """At QoS 1, and with the retain flag kept on live messages too. This needs MQTT 5."""
        return await self._subscribe(pattern, SubscribeOptions(qos=1, retainAsPublished=True))

    async def retry_subscriptions(self) -> None:
        """A broker's rules can change while we are connected."""
        while self._refused_patterns:
            await asyncio.sleep(RETRY_S)
            for pattern, options in list(self._refused_patterns.items()):
                await self._subscribe(pattern, options)

    async def _subscribe(self, pattern: str, options: SubscribeOptions | None) -> bool:
        [granted] = await self._client.subscribe(pattern, options=options, timeout=math.inf)
        code = granted if isinstance(granted, int) else granted.value
        subject = f"subscription to {pattern}"
        if code < _FAILURE:
            self._refused_patterns.pop(pattern, None)
            self._refusals.clear(subject)
            return True
        self._refused_patterns[pattern] = options
        reason = _reason(PacketTypes.SUBACK, code)
        problem = f"the broker refuses the {subject} ({reason}): let this user read it"
        self._refusals.note(subject, Refused(problem))
        return False

    async def watch(self) -> None:
        """Raise `MqttError` when the connection is lost."""
        with contextlib.suppress(aiomqtt.MqttError):
            await anext(self._client.messages)
        raise aiomqtt.MqttError("the connection was lost")


@contextlib.asynccontextmanager
async def connected(
    access: Access,
    identifier: str,
    will: aiomqtt.Will,
    receive: Callable[[Message], None],
    refusals: Refusals,
    *,
    version_5: bool,
) -> AsyncIterator[Connection]:
    """Unless the block ends normally, the socket is just closed, and the broker sends the will."""
    client = _Client(
        access.address.host,
        access.address.port,
        username=access.username,
        password=access.password,
        tls_context=access.tls,
        identifier=identifier,
        will=will,
        protocol=aiomqtt.ProtocolVersion.V5 if version_5 else aiomqtt.ProtocolVersion.V311,
        queue_type=_handing_to(receive),
        keepalive=_KEEPALIVE_S,
        timeout=_ANSWER_S,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_silent_logger(),
    )
    try:
        await client.__aenter__()
        yield Connection(client, refusals)
        await client.__aexit__(None, None, None)
    finally:
        await client.abandon()


def _publish_refusal(topic: str, size_bytes: int, code: int) -> Refused:
    if code == _TOO_LARGE:
        return TooLarge(
            f"the broker refuses a message of {size_bytes} bytes on {topic} as too large: raise "
            "its size limit (message_size_limit or max_packet_size in Mosquitto)"
        )
    reason = _reason(PacketTypes.PUBACK, code)
    return Refused(f"the broker refuses messages on {topic} ({reason}): let this user write there")


def _reason(packet_type: int, code: int) -> str:
    try:
        return f"code {code}, {ReasonCode(packet_type, identifier=code)}"
    except (KeyError, ValueError):
        return f"code {code}"


def _handing_to(receive: Callable[[Message], None]) -> type[asyncio.Queue[aiomqtt.Message]]:
    """A queue that holds nothing, so that a flood waits at the broker and not in our memory."""

    class Handover(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, item: aiomqtt.Message) -> None:
            topic = item.topic.value
            try:
                _, _, node, branch, *_ = topic.split("/")
                receive(Message(topic, node, branch, item.payload, item.retain))
            except Exception:
                log.exception("a message on %.200r could not be handled", topic)

    return Handover


def _silent_logger() -> logging.Logger:
    """The library would log each failed attempt; we say once what is wrong."""
    logger = logging.getLogger(f"{__name__}.library")
    logger.setLevel(logging.CRITICAL)
    return logger
