"""The tracker's settings that give its numbers their meaning: made, read back and kept so."""

from collections.abc import Awaitable, Callable
from typing import Any

from daq.drivers.emscon.calls import Calls
from daq.drivers.emscon.options import Options
from daq.drivers.emscon.readings import MM_PER_M
from daq.drivers.interfaces import NotSupported, Refused
from daq.drivers.tracker import Air, Reflector
from daq.protocols import emscon_codes as codes
from daq.protocols.emscon import GETTER_OF, SystemSettings, Triple
from daq.protocols.emscon_codes import Change, Command, System

# After these events a number may mean something else.
TELLING_CHANGES = frozenset({Change.UNITS, Change.SYSTEM, Change.SETTINGS, Change.REFLECTOR})

_METRES_AND_RADIANS = (0, 0, 0, 0, 0)  # Also Celsius, millibars and percent.
_FIXED = {
    "units": (Command.SET_UNITS, _METRES_AND_RADIANS),
    "coordinate system": (Command.SET_SYSTEM, (System.SPHERICAL_CLOCKWISE,)),
}
_OWN_FRAME = {"apply_transformation": 0, "apply_station_orientation": 0}
_HECTOPASCALS = 1  # The same unit as millibars, under another number.


class Configuration:
    def __init__(self, options: Options, notify: Callable[[str], Awaitable[None]]) -> None:
        self.made = False
        self.send_positions = False
        self.reflector: Reflector | None = None  # The one in use, as last read.
        self._options, self._notify = options, notify
        self._wanted_reflector = options.reflector
        self._reflector_id: int | None = None
        self._stationary_mode = codes.STATIONARY_MODE
        self.monitored = False

    @property
    def has_profile(self) -> bool:
        """Whether by the option or by the tracker's own setting. It decides the measuring time."""
        return self._stationary_mode != codes.STATIONARY_MODE

    async def ensure(self, calls: Calls, *, continuous: bool = False) -> None:
        """Put right whatever differs from what we need, and tell the crew if it had been right."""
        changed = [*await self.ensure_frame(calls), *await self._ensure_reflector(calls)]
        if not self.made:
            await self._make_once(calls)
        mode = codes.CONTINUOUS_TIME_MODE if continuous else self._stationary_mode
        await _ensure(calls, "measuring mode", Command.SET_MODE, (mode,))
        if changed and self.made:
            await self._notify(f"something changed the tracker's {_listed(changed)}; now restored")
        self.made = True

    async def require_unchanged(self, calls: Calls) -> None:
        """After a measurement. No event need tell of a change, so everything is read again."""
        changed = [
            what
            for what, (setter, wanted) in _FIXED.items()
            if await _read(calls, setter) != wanted
        ]
        settings = SystemSettings(*await calls.ask(Command.GET_SETTINGS))
        if settings != settings._replace(**_OWN_FRAME):
            changed.append("transformation")
        if await _reflector_id(calls) != self._reflector_id:
            changed.append("reflector")
        if changed:
            raise Refused(
                f"something changed the {_listed(changed)} of {calls.name} while it measured, so "
                "the result is not kept; measure again"
            )

    async def select_reflector(self, calls: Calls, name: str) -> None:
        await self.ensure_frame(calls)
        await self._select(calls, name)
        self._wanted_reflector = name

    async def list_reflectors(self, calls: Calls) -> tuple[list[Reflector], Reflector | None]:
        await self.ensure_frame(calls)  # Their offsets are in the current unit.
        known = await _reflectors(calls)
        number = await _reflector_id(calls)
        return list(known.values()), None if number is None else known.get(number)

    async def air(self, calls: Calls, weather: Triple) -> Air:
        return Air(
            temperature_c=weather[0],
            pressure_hpa=weather[1],
            humidity_percent=weather[2],
            monitored=self.monitored,
            indices=await calls.ask_if_known(Command.GET_INDICES),
        )

    async def ensure_frame(self, calls: Calls) -> list[str]:
        changed = []
        for what, (setter, wanted) in _FIXED.items():
            if await _ensure(calls, what, setter, wanted, anyway=not self.made):
                changed.append(what)
        found = SystemSettings(*await calls.ask(Command.GET_SETTINGS))
        self.monitored = found.weather_monitor == codes.MONITOR_CORRECTS
        sound = found._replace(**_OWN_FRAME, try_mode=0, send_events=1)
        wanted_settings = sound._replace(send_positions=int(self.send_positions))
        if found != wanted_settings:
            await calls.ask(Command.SET_SETTINGS, *wanted_settings)
            kept = SystemSettings(*await calls.ask(Command.GET_SETTINGS))
            if kept != kept._replace(**_OWN_FRAME):
                raise Refused(f"{calls.name} does not switch off its transformation")
        return changed if found == sound else [*changed, "system settings"]

    async def _ensure_reflector(self, calls: Calls) -> list[str]:
        number = await _reflector_id(calls)
        if self.made and number == self._reflector_id:
            return []
        if self._wanted_reflector:
            await self._select(calls, self._wanted_reflector)
            return ["reflector"]
        try:
            self.reflector = None if number is None else (await _reflectors(calls)).get(number)
        except (NotSupported, Refused):
            self.reflector = None
        self._reflector_id = number
        if self.made and self.reflector:
            await self._notify(f"the tracker's reflector is now {self.reflector.name}")
        return []

    async def _select(self, calls: Calls, name: str) -> None:
        """By name, since each tracker numbers its reflectors in its own way."""
        known = await _reflectors(calls)
        number = next((key for key, each in known.items() if each.name == name), None)
        if number is None:
            names = ", ".join(repr(each.name) for each in known.values()) or "none"
            raise Refused(f"{calls.name} knows no reflector {name!r}; it has {names}")
        await _ensure(calls, "reflector", Command.SET_REFLECTOR, (number,))
        self._reflector_id, self.reflector = number, known[number]

    async def _make_once(self, calls: Calls) -> None:
        options = self._options
        (mode,) = await calls.ask(Command.GET_MODE)
        if options.profile:
            self._stationary_mode = codes.PROFILES[options.profile]
        elif mode in codes.PROFILES.values():  # Such a tracker may know no plain stationary mode.
            self._stationary_mode = mode
        # A profile brings its own time, and may refuse another.
        ask = calls.ask_if_known if self.has_profile else calls.ask
        await ask(Command.SET_STATIONARY, round(1000 * options.measure_time), True)
        if options.compensator is not None:
            state = codes.TILT_CORRECTION_ON if options.compensator else 0
            await calls.ask(Command.SET_PARAMETER, codes.TILT_CORRECTION, state)
        if not self.monitored:
            await self._notify(
                "no weather monitor corrects the tracker's distances: they rest on the weather "
                "that was last given to it, and 1 K is 1 um per metre"
            )


async def _ensure(
    calls: Calls, what: str, setter: Command, wanted: tuple[int, ...], *, anyway: bool = False
) -> bool:
    """Set it and read it back, unless it is so already. Returns whether it was set."""
    if not anyway and await _read(calls, setter) == wanted:
        return False
    await calls.ask(setter, *wanted)
    if await _read(calls, setter) != wanted:
        raise Refused(f"{calls.name} does not keep the {what} that it is given")
    return True


async def _read(calls: Calls, setter: Command) -> tuple[Any, ...]:
    values = await calls.ask(GETTER_OF[setter])
    if setter == Command.SET_UNITS and values[3] == _HECTOPASCALS:
        return (*values[:3], 0, values[4])
    return values


async def _reflector_id(calls: Calls) -> int | None:
    values = await calls.ask_if_known(Command.GET_REFLECTOR)
    return values[0] if values else None


async def _reflectors(calls: Calls) -> dict[int, Reflector]:
    return {
        number: Reflector(name=name, radius_mm=round(MM_PER_M * offset_m, 6))
        for _, number, _, offset_m, name in await calls.ask_list(Command.LIST_REFLECTORS)
    }


def _listed(words: list[str]) -> str:
    return " and ".join(words)
