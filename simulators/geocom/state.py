"""The models of Leica instrument that can be simulated, and the settings that they keep."""

import math
from dataclasses import dataclass
from typing import TypeAlias

Numbers: TypeAlias = tuple[int | float, ...]

_EDM, _MOTORS, _ATR, _POINTER = 0x1, 0x4, 0x8, 0x200
_CALLS_NEEDING = {
    _EDM: {2008, 2020, 2021, 2023, 2024, 2028, 2029, 2117, 2148, 2151, 17008, 17009},
    _MOTORS: {9007, 9008, 9011, 9012, 9027, 9028},
    _ATR: {9018, 9019, 9029, 9037, 18005, 18006},
    _POINTER: {1004},
}
_SINCE_TPS1100 = {2148, 2151, 2167, 17008, 17009, 18005, 18006}
_TPS1000_ONLY = {9018, 9019}

# The call that sets a value, and the one that reads it.
SETTERS = {
    107: 108,
    2016: 2014,
    2020: 2021,
    2024: 2023,
    2028: 2029,
    2148: 2151,
    9007: 9008,
    9011: 9012,
    9018: 9019,
    17008: 17009,
    18005: 18006,
}


@dataclass(frozen=True, slots=True)
class Profile:
    device_class: int
    bits: int

    @property
    def is_tps1000(self) -> bool:
        return self.device_class < 100

    @property
    def has_edm(self) -> bool:
        return bool(self.bits & _EDM)

    def knows(self, rpc: int) -> bool:
        if rpc in (_SINCE_TPS1100 if self.is_tps1000 else _TPS1000_ONLY):
            return False
        return all(self.bits & part for part, calls in _CALLS_NEEDING.items() if rpc in calls)

    def power_on_settings(self) -> dict[int, Numbers]:
        """By the call that reads each."""
        return {
            108: (15,),
            2014: (1, 1, 1, 1),
            2021: (0 if self.is_tps1000 else 2,),
            2023: (0.0,),
            2029: (6.58e-7, 1013.25, 12.0, 8.3),
            2151: (0.0,),
            9008: (1.57079e-5, 1.57079e-5),
            9012: (7.0, 7.0),
            9019: (0,),
            17009: (0,),
            18006: (0,),
        }


PROFILES = {
    "TS30": Profile(300, _EDM | _MOTORS | _ATR | _POINTER),
    "TDA5005": Profile(7, _EDM | _MOTORS | _ATR),
    "TM5100A": Profile(8, _MOTORS),
}


def first_velocity_ppm(pressure_hpa: float, dry_c: float, wet_c: float) -> float:
    """The correction of a TS30's red laser."""
    saturation_hpa = 6.1078 * math.exp(17.269 * wet_c / (237.3 + wet_c))
    vapour_hpa = saturation_hpa - 0.000662 * pressure_hpa * (dry_c - wet_c)
    return 286.34 - (0.29525 * 273.15 * pressure_hpa - 11.27 * vapour_hpa) / (273.15 + dry_c)
