"""The socket that the daemon serves on, and the token that any address but loopback needs."""

import os
import re
import secrets
import socket
from dataclasses import dataclass
from pathlib import Path

import psutil

from daq.daemon.config import WebConfig, split_address
from daq.errors import DaqError
from daq.formats.source import Source
from daq.web.guard import is_loopback

TOKEN_VARIABLE = "DAQ_TOKEN"
_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@dataclass(frozen=True, slots=True)
class Listener:
    socket: socket.socket
    token: str | None

    @property
    def url(self) -> str:
        return _url(*self.socket.getsockname()[:2])

    @property
    def local_url(self) -> str:
        """As this machine reaches it: Windows cannot connect to "every address"."""
        host, port = self.socket.getsockname()[:2]
        return _url(_LOOPBACK_OF.get(host, host), port)

    @property
    def invitation(self) -> str:
        """The page's address for another device, with the token in it."""
        host, port = self.socket.getsockname()[:2]
        if host in _LOOPBACK_OF:
            host = _own_address()
        return f"{_url(host, port)}/" + (f"?token={self.token}" if self.token else "")


def bind(web: WebConfig) -> socket.socket:
    host, port = split_address(web.listen)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listening = socket.create_server((host, port), family=family)
    except OSError as error:
        raise DaqError(
            f"cannot listen on {web.listen}: {str(error.strerror).partition(' (')[0]}. Is another "
            "daemon running? Stop it, or change `listen` under [web]"
        ) from None
    # Accepted sockets inherit this. Without it a reply can wait 40 ms for a delayed ACK.
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listening


def find_token(web: WebConfig, job_directory: Path) -> str | None:
    """The given token, or else one made for this job and kept, so that tablets stay signed in."""
    if TOKEN_VARIABLE in os.environ:
        return _checked(os.environ[TOKEN_VARIABLE], TOKEN_VARIABLE)
    if web.token_file is None and is_loopback(split_address(web.listen)[0]):
        return None
    path = web.token_file or job_directory / "web-token"
    if web.token_file is None and not (path.exists() and path.stat().st_size):
        path.touch(mode=0o600)  # A crash or a full disk may leave it empty.
        path.write_text(secrets.token_urlsafe(18))
    return _checked(Source.from_path(path).text().strip(), str(path))


def _checked(token: str, origin: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._~-]{12,200}", token):
        raise DaqError(f"{origin}: a token is 12 to 200 letters, digits, '.', '_', '~' or '-'")
    return token


def _url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _own_address() -> str:
    """The first address of this machine that is not loopback, or else its name."""
    interfaces = psutil.net_if_addrs().values()
    addresses = [a.address for each in interfaces for a in each if a.family == socket.AF_INET]
    return next((each for each in addresses if not is_loopback(each)), socket.gethostname())
