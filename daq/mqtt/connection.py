"""One connection to the broker. A used client would repeat its messages, so none is reused."""

import asyncio
import contextlib
import logging
import math
import socket
import threading
from collections.abc import AsyncIterator, Callable
from typing import Any

import aiomqtt
from paho.mqtt.subscribeoptions import SubscribeOptions

from daq.mqtt.access import Access
from daq.mqtt.topics import Message

log = logging.getLogger(__name__)

WINDOW = 128  # Records on their way at once.
_KEEPALIVE_S = 10
_ANSWER_S = 5.0


class _Client(aiomqtt.Client):
    """Mends what aiomqtt 2 leaves undone when connections begin and end."""

    def __init__(self, hostname: str, port: int, **options: Any) -> None:
        super().__init__(hostname, port, **options)
        self._dialling = threading.Lock()
        self._abandoned = False

    async def abandon(self) -> None:
        """Close the socket, which a refused, timed-out or cancelled attempt leaves open."""
        self._abandoned = True
        while self._dialling.locked():  # A thread cannot be cancelled.
            await asyncio.sleep(0.01)
        await asyncio.sleep(0)  # It has left callbacks that need the socket.
        self._client.on_disconnect = None
        self._client._sock_close()
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()  # Or asyncio logs it as never retrieved.

    def _client_connect(self) -> None:
        with self._dialling:
            if not self._abandoned:
                super()._client_connect()

    def _on_connect(
        self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None
    ) -> None:
        # An MQTT 5 broker may hang up on a client that has more under way than it allows.
        client._max_inflight_messages = getattr(properties, "ReceiveMaximum", 2 * WINDOW)
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        def watch() -> None:
            if client.socket() is sock and sock.fileno() >= 0:  # It may have closed meanwhile.
                self._loop.add_writer(sock.fileno(), client.loop_write)

        self._loop.call_soon_threadsafe(watch)


class Connection:
    """Calls wait without a limit of their own; `watch` tells when the broker is gone."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self._client = client

    async def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Return once the broker has it."""
        await self._client.publish(topic, payload, qos=1, retain=retain, timeout=math.inf)

    async def subscribe(self, pattern: str) -> None:
        """At QoS 0, for what is repeated or asked for again anyway."""
        await self._client.subscribe(pattern, timeout=math.inf)

    async def subscribe_as_published(self, pattern: str) -> None:
        """At QoS 1, and with the retain flag kept on live messages too. This needs MQTT 5."""
        options = SubscribeOptions(qos=1, retainAsPublished=True)
        await self._client.subscribe(pattern, options=options, timeout=math.inf)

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
    client.pending_calls_threshold = 2 * WINDOW
    try:
        await client.__aenter__()
        yield Connection(client)
        await client.__aexit__(None, None, None)
    finally:
        await client.abandon()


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
