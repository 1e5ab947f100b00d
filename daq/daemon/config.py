"""The configuration that `daq run` reads. docs/configuration.md lists every key."""

import re
import socket
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, Field, model_validator

from daq.drivers.settings import InstrumentSettings
from daq.formats.source import Source
from daq.formats.toml import Table, load_toml
from daq.job.assumed_air import StatesAir
from daq.job.settings import JobSettings, Precision
from daq.names import Name
from daq.outputs.mqtt.config import MqttConfig


def _node_name(name: str) -> str:
    if not re.fullmatch(r"\w([\w .-]{0,62}[\w-])?", name):
        raise ValueError(
            "names a folder and a topic, so use letters, digits, blanks, '.', '-' and '_'"
        )
    return name


def split_address(listen: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{listen}")
        if parts.hostname and parts.port is not None and not parts.path:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ValueError('should be HOST:PORT, such as "127.0.0.1:8765"')


def _address(listen: str) -> str:
    split_address(listen)
    return listen


class JobConfig(JobSettings):
    directory: Path = Path("job")
    control: Path | None = None
    distances: Path | None = None
    levelling: Path | None = None
    ideal: Path | None = None
    plan: Path | None = None
    components: tuple[Path, ...] = ()
    processing_timeout: Annotated[float, Field(gt=0)] = 120.0

    @model_validator(mode="after")
    def _describes_the_part(self) -> Self:
        if problem := self.part_problem():
            raise ValueError(problem)
        return self

    @model_validator(mode="after")
    def _keys_suit_each_other(self) -> Self:
        if conflict := self.conflict(self.model_fields_set):
            raise ValueError(conflict)
        return self


class InstrumentConfig(InstrumentSettings, Precision, StatesAir):
    name: Name
    station: Name | None = None

    @model_validator(mode="after")
    def _corrects_for_the_air_once(self) -> Self:
        if self.air and self.protocol == "emscon":
            raise ValueError("a tracker corrects its own distances; leave air out")
        if self.air and self.options.get("atmosphere"):
            raise ValueError(
                "air and the option atmosphere would each correct its distances; keep one of them"
            )
        return self


class WebConfig(Table):
    listen: Annotated[str, AfterValidator(_address)] = "127.0.0.1:8765"
    token_file: Path | None = None
    hosts: tuple[str, ...] = ()


class MirrorConfig(Table):
    directory: Path


class Config(Table):
    node: Annotated[str, AfterValidator(_node_name)] = Field(default_factory=socket.gethostname)
    job: JobConfig = JobConfig()
    instrument: tuple[InstrumentConfig, ...] = ()
    web: WebConfig = WebConfig()
    mirror: MirrorConfig | None = None
    mqtt: MqttConfig | None = None

    @model_validator(mode="after")
    def _instruments_differ(self) -> Self:
        _require_unique("name", (each.name for each in self.instrument))
        _require_unique("station", (each.station or each.name for each in self.instrument))
        _require_unique("address", (each.address for each in self.instrument))
        return self


def load_config(path: Path) -> Config:
    """Read a configuration, and make its paths absolute: they are relative to the file."""
    config: Config = _anchored(load_toml(Source.from_path(path), Config), path.absolute().parent)
    return _checking_compensators(config) if config.job.levelled else config


def _checking_compensators(config: Config) -> Config:
    """A levelled job relies on them, and these protocols tell that one is off only when asked."""
    instruments = tuple(
        each.model_copy(update={"options": {"check_compensator": True} | each.options})
        if each.protocol in ("geocom", "emscon")
        else each
        for each in config.instrument
    )
    return config.model_copy(update={"instrument": instruments})


def _anchored(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        return folder / value.expanduser()
    if isinstance(value, tuple):
        return tuple(_anchored(each, folder) for each in value)
    if isinstance(value, BaseModel):
        return value.model_copy(update={key: _anchored(each, folder) for key, each in value})
    return value


def _require_unique(key: str, values: Iterable[str]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"two instruments have the {key} {value!r}; each needs its own")
