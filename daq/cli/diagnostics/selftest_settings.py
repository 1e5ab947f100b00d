"""The settings for a self-test: as given, as configured, or as found on the port."""

from dataclasses import asdict
from pathlib import Path

from daq.cli.diagnostics.detect import diagnose
from daq.daemon.config import load_config
from daq.drivers.settings import InstrumentSettings
from daq.errors import DaqError
from daq.formats.toml import validate


async def choose_settings(
    address: str,
    config: Path | None,
    *,
    allow_motion: bool,
    baudrate: int | None = None,
    **given: object,
) -> InstrumentSettings:
    """A configuration's own `allow_motion` is overruled: a test moves only when told to."""
    table: dict[str, object] = (
        _configured(address, config) if config else {"name": "the instrument"}
    )
    given["baudrate"] = baudrate
    table |= {key: value for key, value in given.items() if value is not None}
    if "protocol" not in table:
        table = await _found(address, baudrate) | table
    table |= {"address": address, "allow_motion": allow_motion}
    return validate(table, InstrumentSettings, "the instrument's settings")


def _configured(address: str, config: Path) -> dict[str, object]:
    listed = load_config(config).instrument
    chosen = [each for each in listed if each.address == address or len(listed) == 1]
    if not chosen:
        raise DaqError(f"{config} has no instrument at {address}")
    return chosen[0].model_dump(include=set(InstrumentSettings.model_fields), exclude_none=True)


async def _found(address: str, baudrate: int | None) -> dict[str, object]:
    found = await diagnose(address, baudrate=baudrate)
    if found.protocol is None:
        raise DaqError(f"no instrument found on {address}. {found.explanation}")
    return {"protocol": found.protocol, **(asdict(found.line) if found.line else {})}
