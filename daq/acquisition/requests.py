"""What is asked of an instrument, over HTTP and over MQTT alike."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StrictBool

from daq.names import Name

# Far wider than any survey, yet a slip beyond them would overflow the adjustment.
Length = Annotated[float, Field(ge=-1e9, le=1e9)]
LengthSigma = Annotated[float, Field(ge=1e-6, le=1e9)]
AngleSigma = Annotated[float, Field(ge=1e-7, le=400)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Measure(Body):
    """An instrument passes over what does not apply to it."""

    target: Name | None = Field(
        default=None, description="On a CMM, the feature. Default: the next one."
    )
    distance: StrictBool = False
    target_height: Length | None = None
    sigma_hz: AngleSigma | None = None
    sigma_zenith: AngleSigma | None = None
    sigma_distance: LengthSigma | None = None
