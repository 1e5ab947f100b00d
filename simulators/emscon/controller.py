"""What a simulated tracker's controller remembers, and answers without touching the head."""

from typing import Any

from daq.protocols import emscon_codes as codes
from daq.protocols.emscon import GETTER_OF, SystemSettings
from daq.protocols.emscon_codes import Change, Command, Status, System
from simulators.emscon.notation import UNIT_COUNTS, Notation
from simulators.geometry import Vector, vector

# By id: its type, its surface offset in mm, and its name.
REFLECTORS = {
    3: (5, 19.05, "RRR 1.5in"),
    7: (6, 6.35, "RRR 0.5in"),
    12: (9, 5.0, "TBR 0.5in"),
}
_MODES = (codes.STATIONARY_MODE, codes.CONTINUOUS_TIME_MODE, *codes.PROFILES.values())
EVENTS = {
    Command.SET_UNITS: Change.UNITS,
    Command.SET_SYSTEM: Change.SYSTEM,
    Command.SET_SETTINGS: Change.SETTINGS,
    Command.SET_REFLECTOR: Change.REFLECTOR,
    Command.SET_MODE: Change.MODE,
    Command.SET_WEATHER: Change.WEATHER,
}


class Refusal(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


class Controller:
    """It starts in metres and radians, and in right-handed x, y, z."""

    def __init__(self, weather_monitor: bool) -> None:
        monitor = codes.MONITOR_CORRECTS if weather_monitor else 0
        self.weather: Vector = (20.0, 1013.25, 50.0)  # Celsius, hPa, percent.
        self.search_radius_mm, self._search_timeout_ms = 100.0, 10_000
        self.blocks: dict[int, tuple[Any, ...]] = {
            Command.GET_UNITS: (0, 0, 0, 0, 0),
            Command.GET_SYSTEM: (System.RIGHT_HANDED,),
            Command.GET_MODE: (codes.STATIONARY_MODE,),
            Command.GET_STATIONARY: (2000, 1),
            Command.GET_CONTINUOUS: (100, 0, 0, 0),
            Command.GET_STATISTICS: (0, 0),
            Command.GET_SETTINGS: (monitor, 0, 0, 0, 1, 0, 0, 1, 0),
            Command.GET_INDICES: (1.000271, 1.000274),
            Command.GET_REFLECTOR: (next(iter(REFLECTORS)),),
        }

    @property
    def notation(self) -> Notation:
        return Notation(self.blocks[Command.GET_UNITS], self.blocks[Command.GET_SYSTEM][0])

    @property
    def settings(self) -> SystemSettings:
        return SystemSettings(*self.blocks[Command.GET_SETTINGS])

    def get(self, getter: Command) -> tuple[Any, ...]:
        if getter == Command.GET_WEATHER:
            return self.notation.weather(self.weather)
        if getter == Command.GET_SEARCH:
            return self.search_radius_mm / self.notation.mm, self._search_timeout_ms
        return self.blocks[getter]

    def set(self, setter: Command, values: tuple[Any, ...]) -> None:
        if setter == Command.SET_WEATHER:
            celsius, hpa, humidity = self.notation.metric_weather(vector(values))
            if not (-20 <= celsius <= 60 and 500 <= hpa <= 1200 and 0 <= humidity <= 100):
                raise Refusal(Status.WEATHER_OUT_OF_RANGE)
            self.weather = celsius, hpa, humidity
        elif not _is_possible(setter, values):
            raise Refusal(Status.BAD_PARAMETER)
        elif setter == Command.SET_SEARCH:
            self.search_radius_mm, self._search_timeout_ms = values[0] * self.notation.mm, values[1]
        else:
            self.blocks[GETTER_OF[setter]] = values


def _is_possible(setter: Command, values: tuple[Any, ...]) -> bool:
    match setter:
        case Command.SET_UNITS:
            return all(0 <= unit < count for unit, count in zip(values, UNIT_COUNTS, strict=True))
        case Command.SET_SYSTEM:
            return values[0] in list(System)
        case Command.SET_MODE:
            return values[0] in _MODES
        case Command.SET_REFLECTOR:
            return values[0] in REFLECTORS
        case Command.SET_STATIONARY | Command.SET_CONTINUOUS | Command.SET_SEARCH:
            return bool(values[0] > 0 and values[1] >= 0)
    return True
