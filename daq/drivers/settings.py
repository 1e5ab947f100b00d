"""One `[[instrument]]` table of a configuration."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from daq.drivers.discovery import driver_module
from daq.drivers.transports import LineSettings, check_address


class DriverOptions(BaseModel):
    """Base of each protocol's `[instrument.options]` table."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class InstrumentSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: str = Field(min_length=1)
    protocol: str
    address: str
    station: str | None = None
    timeout: float = Field(default=10.0, gt=0)  # Seconds, as are the next two.
    motion_timeout: float = Field(default=60.0, gt=0)
    heartbeat: float = Field(default=2.0, gt=0)
    allow_motion: bool = Field(default=False, strict=True)
    wire_log: Path | None = None
    visa_library: str = "@py"

    # None takes the protocol's usual value.
    baudrate: int | None = Field(default=None, gt=0, le=12_000_000)
    bytesize: Literal[5, 6, 7, 8] | None = None
    parity: Literal["N", "E", "O", "M", "S"] | None = None
    stopbits: float | None = None
    xonxoff: bool | None = None
    rtscts: bool | None = None
    dsrdtr: bool | None = None
    dtr: bool | None = None
    rts: bool | None = None

    # As the configuration has it. Each driver reads it through its own `Options`.
    options: dict[str, object] = Field(default_factory=dict, validate_default=True)

    @field_validator("protocol")
    @classmethod
    def _known_protocol(cls, protocol: str) -> str:
        driver_module(protocol)
        return protocol

    @field_validator("address")
    @classmethod
    def _usable_address(cls, address: str) -> str:
        check_address(address)
        return address

    @field_validator("parity", mode="before")
    @classmethod
    def _parity_letter(cls, parity: object) -> object:
        words = ("none", "even", "odd", "mark", "space", *"neoms")
        return parity[0].upper() if isinstance(parity, str) and parity.lower() in words else parity

    @field_validator("stopbits")
    @classmethod
    def _possible_stopbits(cls, stopbits: float | None) -> float | None:
        if stopbits not in (None, 1, 1.5, 2):
            raise ValueError("must be 1, 1.5 or 2")
        return stopbits

    @field_validator("options")
    @classmethod
    def _protocol_options(
        cls, options: dict[str, object], info: ValidationInfo
    ) -> dict[str, object]:
        if "protocol" in info.data:
            driver_module(info.data["protocol"]).Options.model_validate(options)
        return options

    def line(self, usual: LineSettings) -> LineSettings:
        """Lay the configured line settings over the protocol's usual ones."""
        given = {field.name: getattr(self, field.name) for field in fields(LineSettings)}
        return replace(usual, **{key: value for key, value in given.items() if value is not None})
