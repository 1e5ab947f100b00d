"""TCP, to a controller or a serial device server."""

import asyncio
import socket

from daq.drivers.transports.base import Transport

# A listen-only link sends nothing, so only keep-alive notices that its peer has lost power.
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 5}


class TcpTransport(Transport):
    def __init__(self, host: str, port: int) -> None:
        self._peer = host, port
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def open(self) -> None:
        self._streams = await asyncio.open_connection(*self._peer)
        connection = self._streams[1].get_extra_info("socket")
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in _KEEPALIVE.items():
            if hasattr(socket, option):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)

    async def read(self) -> bytes:
        reader, _ = self._open_streams()
        if chunk := await reader.read(65536):
            return chunk
        raise ConnectionResetError("the other end closed the connection")

    async def write(self, data: bytes) -> None:
        _, writer = self._open_streams()
        writer.write(data)
        await writer.drain()

    async def close(self) -> None:
        if self._streams:
            (_, writer), self._streams = self._streams, None
            writer.transport.abort()  # Unsent bytes could be a movement; they must not follow.
            await asyncio.sleep(0)  # The socket is closed on the loop's next turn.

    def _open_streams(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        if self._streams is None:
            raise ConnectionError("the connection is closed")
        return self._streams
