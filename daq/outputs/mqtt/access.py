"""What it takes to be let in by the broker: its address, credentials and certificates."""

import os
import ssl
from dataclasses import dataclass, field
from typing import Self

from daq.errors import DaqError
from daq.formats.source import Source
from daq.outputs.mqtt.config import Address, MqttConfig

USERNAME_VARIABLE, PASSWORD_VARIABLE = "DAQ_MQTT_USERNAME", "DAQ_MQTT_PASSWORD"


@dataclass(frozen=True, slots=True)
class Access:
    address: Address
    username: str | None = field(repr=False)
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None

    @classmethod
    def load(cls, config: MqttConfig) -> Self:
        """The environment wins over the table's keys, and they win over the URL."""
        address = config.address
        named = config.username.get_secret_value() if config.username else None
        username = os.environ.get(USERNAME_VARIABLE) or named or address.username
        password = os.environ.get(PASSWORD_VARIABLE) or _filed_password(config) or address.password
        if password and not username:
            raise DaqError(
                f"the broker's password needs a user: set `username` under [mqtt], "
                f"or {USERNAME_VARIABLE}"
            )
        return cls(address, username, password, _tls_context(config) if address.tls else None)


def _filed_password(config: MqttConfig) -> str | None:
    if config.password_file is None:
        return None
    source = Source.from_path(config.password_file)
    password = source.text().strip("\n")
    if not password or "\n" in password:
        raise source.error("should hold the broker's password alone, on one line")
    return password


class _TidySocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()  # The client library would leave it open.
            raise


def _tls_context(config: MqttConfig) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=config.ca_file)
    except OSError as error:
        raise DaqError(f"{config.ca_file}: no PEM certificate ({error.strerror})") from None
    context.sslsocket_class = _TidySocket
    if config.cert_file:
        try:  # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(config.cert_file, config.key_file, password="")
        except OSError as error:
            raise DaqError(
                f"{config.cert_file}: no PEM certificate with its unencrypted key, in it or in "
                f"`key_file` ({error.strerror})"
            ) from None
    return context
