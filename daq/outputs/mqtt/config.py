"""The `[mqtt]` table. No message made here repeats the URL, which may hold a password."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote

from pydantic import BaseModel, ConfigDict, SecretStr, StrictBool, field_validator, model_validator

_URL = re.compile(
    r"(?i:mqtt(?P<tls>s)?)://(?:(?P<user>[^:]*)(?::(?P<password>.*))?@)?"
    r"(?P<host>[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[0-9A-Fa-f:.]+\])(?::(?P<port>\d{1,5}))?/?"
)
_FOLLOWED = re.compile(r"[\w .-]+(/[^/]+)?")


@dataclass(frozen=True, slots=True)
class Address:
    host: str
    port: int
    tls: bool
    username: str | None = field(repr=False)
    password: str | None = field(repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        found = _URL.fullmatch(url)
        if not found or not 0 < int(found["port"] or 1) < 2**16:
            raise ValueError('should be "mqtt://HOST:PORT", or "mqtts://HOST:PORT" for TLS')
        port = int(found["port"] or (8883 if found["tls"] else 1883))
        username, password = (unquote(found[key] or "") or None for key in ("user", "password"))
        return cls(found["host"].strip("[]"), port, bool(found["tls"]), username, password)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


class MqttConfig(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    url: SecretStr
    username: SecretStr | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    commands: StrictBool = False
    follow: bool | tuple[str, ...] | None = None

    @property
    def address(self) -> Address:
        return Address.parse(self.url.get_secret_value())

    @field_validator("url")
    @classmethod
    def _names_a_broker(cls, url: SecretStr) -> SecretStr:
        Address.parse(url.get_secret_value())
        return url

    @field_validator("follow", mode="before")
    @classmethod
    def _names_carts(cls, follow: object) -> object:
        if isinstance(follow, bool) or (
            isinstance(follow, list | tuple)
            and all(isinstance(each, str) and _FOLLOWED.fullmatch(each) for each in follow)
        ):
            return follow
        raise ValueError('should be true, false, or a list such as ["cart-1", "cart-2/JOB"]')

    @model_validator(mode="after")
    def _certificates_are_used(self) -> Self:
        if (self.ca_file or self.cert_file) and not self.address.tls:
            raise ValueError("certificates need a `url` that starts with mqtts://")
        if self.key_file and not self.cert_file:
            raise ValueError("`key_file` needs its `cert_file`")
        return self
