"""Setting up a GeoCOM distance meter, so that each correction is applied exactly once.

The instrument does the correcting. Its values are read back before every distance, since anyone
at its keys may have changed them.
"""

import contextlib
import math
from typing import Self

from pydantic import Field, model_validator

from daq.drivers.geocom.calls import Calls
from daq.drivers.interfaces import NotSupported, Refused
from daq.drivers.settings import DriverOptions
from daq.protocols.geocom_codes import EDM_MODES, Dialect, EdmMode, Rpc

_SAME_PRISM_MM = 0.005
_SAME_WEATHER = 0.1  # In hPa and in kelvin; either is worth 0.1 ppm at most.


class Atmosphere(DriverOptions):
    pressure_hpa: float = Field(ge=400, le=1200)
    temperature_c: float = Field(ge=-40, le=60)
    humidity_percent: float | None = Field(default=None, ge=0, le=100)
    wet_bulb_c: float | None = Field(default=None, ge=-45)

    @model_validator(mode="after")
    def _one_humidity(self) -> Self:
        if (self.humidity_percent is None) == (self.wet_bulb_c is None):
            raise ValueError("give either humidity_percent or wet_bulb_c")
        if self.wet_bulb_c is not None and self.wet_bulb_c > self.temperature_c:
            raise ValueError("wet_bulb_c cannot exceed temperature_c")
        return self

    def for_instrument(self) -> tuple[float, float, float]:
        """Pressure, dry and wet temperature, as TMC_SetAtmCorr takes them."""
        wet_c = self._wet_bulb_from_humidity() if self.wet_bulb_c is None else self.wet_bulb_c
        return self.pressure_hpa, self.temperature_c, wet_c

    def _wet_bulb_from_humidity(self) -> float:
        """Solve the psychrometer equation by bisection."""
        dry_c = self.temperature_c
        vapour_hpa = (self.humidity_percent or 0) / 100 * _saturation_hpa(dry_c)
        low_c, high_c = dry_c - 60, dry_c
        while high_c - low_c > 1e-4:
            wet_c = (low_c + high_c) / 2
            implied_hpa = _saturation_hpa(wet_c) - 0.000662 * self.pressure_hpa * (dry_c - wet_c)
            low_c, high_c = (wet_c, high_c) if implied_hpa < vapour_hpa else (low_c, wet_c)
        return round(high_c, 2)


def _saturation_hpa(temperature_c: float) -> float:
    return 6.1078 * math.exp(17.269 * temperature_c / (237.3 + temperature_c))


async def set_edm_mode(calls: Calls, mode: EdmMode, dialect: Dialect | None) -> None:
    if dialect is None:  # The same number means different modes in the two.
        raise NotSupported("the instrument does not name its class, so edm_mode needs a dialect")
    if mode not in EDM_MODES[dialect]:
        raise NotSupported(f"the {dialect} dialect has no edm_mode {mode!r}")
    await calls.call(Rpc.TMC_SetEdmMode, EDM_MODES[dialect][mode])


async def set_prism_constant(calls: Calls, wanted_mm: float) -> float:
    """Return what is left for us to add, if the instrument keeps a constant of its own."""

    async def shortfall_mm() -> float:
        (held_m,) = await calls.doubles(Rpc.TMC_GetPrismCorr, 1)
        difference_mm = wanted_mm - 1000 * held_m
        return difference_mm if abs(difference_mm) > _SAME_PRISM_MM else 0.0

    if not await shortfall_mm():
        return 0.0
    with contextlib.suppress(Refused, NotSupported):  # A TPS1200 answers "bad parameter".
        await calls.call(Rpc.TMC_SetPrismCorr, wanted_mm / 1000)
    return await shortfall_mm()


async def set_atmosphere(calls: Calls, atmosphere: Atmosphere) -> None:
    wanted = atmosphere.for_instrument()

    def agrees(held: list[float]) -> bool:
        return all(abs(a - b) <= _SAME_WEATHER for a, b in zip(held, wanted, strict=True))

    wavelength_m, *held = await calls.doubles(Rpc.TMC_GetAtmCorr, 4)
    if agrees(held):
        return
    if not 3e-7 < wavelength_m < 2e-6:  # Sent back rounded, it would spoil every distance.
        raise Refused(f"the instrument gives its wavelength as {wavelength_m:g} m")
    await calls.call(Rpc.TMC_SetAtmCorr, wavelength_m, *wanted)
    if not agrees((await calls.doubles(Rpc.TMC_GetAtmCorr, 4))[1:]):
        raise Refused("the instrument did not keep the configured atmosphere")
