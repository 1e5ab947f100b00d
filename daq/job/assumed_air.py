"""The air for which a total station gives its distances, as its configuration states it."""

from typing import Literal

from pydantic import BaseModel, Field

from daq.formats.toml import Table

FRESH_S = 900.0  # For how long a reading of the weather or of the part's temperature serves.


class AssumedAir(Table):
    wavelength_nm: float = Field(ge=300, le=1700)  # The range of Ciddor's formula.
    reference_index: float = Field(ge=1, le=1.0004)
    index: Literal["group", "phase"] = "group"  # Phase is for an interferometer.
    weather: str | None = None  # The one weather station to use. Typed weather serves too.
    max_age: float = Field(default=FRESH_S, gt=0)  # In seconds.


class StatesAir(BaseModel):
    """The part of an `[[instrument]]` table that has its distances corrected here."""

    air: AssumedAir | None = None
