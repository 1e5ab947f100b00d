"""Who may talk to the daemon: checks of Host, Origin, token and size before any route runs."""

import asyncio
import ipaddress
import secrets
import socket
from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_BYTES = 1 << 20
MAX_UPLOAD_BYTES = 32 << 20
UPLOAD_PREFIX = "/api/v1/files/"

_RESPONSE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
        "frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",  # A cached result would be a believable old number.
}


def is_loopback(host: str) -> bool:
    address = _ip_address(host)
    return address.is_loopback if address else host == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, *, token: str | None, hosts: Iterable[str] = ()) -> None:
        self._app, self._token = app, token
        self._names = {"localhost", *(host.lower() for host in hosts)}
        if token:
            own_name = socket.gethostname().lower()
            self._names |= {own_name, f"{own_name}.local"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request = Request(scope)
        limit = MAX_UPLOAD_BYTES if scope["path"].startswith(UPLOAD_PREFIX) else MAX_BODY_BYTES
        send = self._with_headers(request, send)
        try:
            self._check_source(request.headers)
            self._check_token(request)
            _check_size(int(request.headers.get("content-length", 0)), limit)
        except HTTPException as refusal:
            response = JSONResponse({"detail": refusal.detail}, refusal.status_code)
            await response(scope, receive, send)
        else:
            # The server cancels what still hangs as it stops, and would log that as a fault.
            with suppress(asyncio.CancelledError):
                await self._app(scope, _limited(receive, limit), send)

    def _check_source(self, headers: Headers) -> None:
        host = headers.get("host", "")
        if not self._is_ours(_host_name(host)):
            raise HTTPException(403, "unknown Host; list this name under `hosts` in [web]")
        origin = headers.get("origin")
        if origin is not None and origin not in (f"http://{host}", f"https://{host}"):
            raise HTTPException(403, "requests from another site's page are refused")

    def _is_ours(self, name: str) -> bool:
        # DNS rebinding needs a name, so with a token any literal address is safe to answer on.
        literal = _ip_address(name) is not None and self._token is not None
        return literal or is_loopback(name) or name in self._names

    def _check_token(self, request: Request) -> None:
        offered = (
            request.headers.get("authorization", "").removeprefix("Bearer "),
            request.query_params.get("token", ""),
            request.cookies.get(_cookie_name(request), ""),
        )
        if self._token and not any(map(self._is_token, offered)):
            raise HTTPException(401, "a token is needed: scan the QR code that `daq run` shows")

    def _is_token(self, text: str) -> bool:
        return self._token is not None and secrets.compare_digest(
            text.encode(errors="replace"), self._token.encode()
        )

    def _with_headers(self, request: Request, send: Send) -> Send:
        added = dict(_RESPONSE_HEADERS)
        if self._is_token(request.query_params.get("token", "")):
            added["Set-Cookie"] = (
                f"{_cookie_name(request)}={self._token}; Path=/; Max-Age=2592000; "
                "HttpOnly; SameSite=Lax"
            )

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(added)
            await send(message)

        return send_with_headers


def _cookie_name(request: Request) -> str:
    """Browsers share cookies between the ports of one host, and each daemon has its own token."""
    return f"daq_token_{request.scope['server'][1]}"


def _host_name(header: str) -> str:
    try:
        return urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


def _ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise HTTPException(413, f"the request is larger than the limit of {limit >> 20} MiB")


def _limited(receive: Receive, limit: int) -> Receive:
    """Count the body as it comes, since a chunked request declares no length."""
    size = 0

    async def receive_within_limit() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        _check_size(size, limit)
        return message

    return receive_within_limit
