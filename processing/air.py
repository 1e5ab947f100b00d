"""The refractive index of moist air, by Ciddor's formula.

P. E. Ciddor, "Refractive index of air: new equations for the visible and near infrared", Applied
Optics 35 (1996), and Ciddor and Hill, Applied Optics 38 (1999), for the group index.
"""

import math
from dataclasses import dataclass

_ZERO_CELSIUS_K = 273.15


@dataclass(frozen=True, slots=True)
class Air:
    """With 450 ppm of carbon dioxide. Twice as much would add 0.07 ppm to the index."""

    temperature_c: float
    pressure_hpa: float
    humidity_percent: float


def phase_index(air: Air, wavelength_nm: float) -> float:
    """What an interferometer needs. The wavelength is that in a vacuum."""
    s = (1000 / wavelength_nm) ** 2  # The squared wave number, per square micrometre.
    dry = 5792105 / (238.0185 - s) + 167917 / (57.362 - s)
    vapour = 1.022 * (295.235 + 2.6422 * s - 0.032380 * s**2 + 0.004028 * s**3)
    return _index(air, dry, vapour)


def group_index(air: Air, wavelength_nm: float) -> float:
    """What a distance meter needs, whose modulation travels at the group velocity."""
    s = (1000 / wavelength_nm) ** 2
    dry = 5792105 * (238.0185 + s) / (238.0185 - s) ** 2 + 167917 * (57.362 + s) / (57.362 - s) ** 2
    vapour = 1.022 * (295.235 + 3 * 2.6422 * s - 5 * 0.032380 * s**2 + 7 * 0.004028 * s**3)
    return _index(air, dry, vapour)


def _index(air: Air, standard_dry: float, standard_vapour: float) -> float:
    """Each part's 1e8 (n - 1) in its standard state is scaled by that part's density."""
    pressure_pa = 100 * air.pressure_hpa
    water = _water_fraction(air)
    density = _molar_density(pressure_pa, air.temperature_c, water)
    dry = standard_dry * (1 - water) * density / _molar_density(101325, 15, 0)
    vapour = standard_vapour * water * density / _molar_density(1333, 20, 1)
    return 1 + 1e-8 * (dry + vapour)


def _water_fraction(air: Air) -> float:
    """The mole fraction of water vapour, with saturation taken over water."""
    pressure_pa, kelvin = 100 * air.pressure_hpa, air.temperature_c + _ZERO_CELSIUS_K
    exponent = 1.2378847e-5 * kelvin**2 - 1.9121316e-2 * kelvin + 33.93711047 - 6343.1645 / kelvin
    saturation_pa = math.exp(exponent)
    enhancement = 1.00062 + 3.14e-8 * pressure_pa + 5.6e-7 * air.temperature_c**2
    return enhancement * air.humidity_percent / 100 * saturation_pa / pressure_pa


def _molar_density(pressure_pa: float, celsius: float, water: float) -> float:
    """Times the gas constant, which cancels: p / (Z T), with the BIPM's compressibility Z."""
    ideal = pressure_pa / (celsius + _ZERO_CELSIUS_K)
    first_order = (
        (1.58123e-6 - 2.9331e-8 * celsius + 1.1043e-10 * celsius**2)
        + (5.707e-6 - 2.051e-8 * celsius) * water
        + (1.9898e-4 - 2.376e-6 * celsius) * water**2
    )
    second_order = 1.83e-11 - 0.765e-8 * water**2
    compressibility = 1 - ideal * first_order + ideal**2 * second_order
    return ideal / compressibility
