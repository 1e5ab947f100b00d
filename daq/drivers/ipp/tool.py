"""The active tool of an I++ server: its tip, its settings, and the room that it needs to probe."""

from daq.drivers.interfaces import Notice, Refused
from daq.drivers.ipp.options import Options
from daq.drivers.ipp.session import IppSession
from daq.drivers.link import Exchange
from daq.protocols.ipp import Call, Problem, Value, call

_APPROACH = "Tool.PtMeasPar.Approach"
_RETRACT = "Tool.PtMeasPar.Retract"
_SCAN_RETRACT = "Tool.ScanPar.Retract"
_TOOL_NOT_DEFINED = 1503
_NO_TOOL_NAMES = ("NoTool", "UnDefTool")
_NO_TOOL = "no tool is mounted; mount one with change-tool"

# Shares of the gap between a bore's walls. A distance is set to reach the axis, and one that the
# server holds longer must leave a quarter of the gap for the bore's own size and place.
_WANTED_SHARE, _LARGEST_SHARE = 0.5, 0.75
_USUAL_DISTANCE_MM = 3.0  # Set in place of one that cannot be read; a plan's default clearance.
_LONGEST_LIKELY_MM = 10.0  # Twice the approach and retract in NIST's log of a real inspection.


class ActiveTool:
    def __init__(self, session: IppSession, options: Options) -> None:
        self._session = session
        self._options = options
        self.is_set_up = False
        self.problem: str | None = None
        self.radius_mm: float | None = None
        self._has_no_ball = False
        self._refused_settings: dict[str, Problem] = {}
        self._own_distances_mm: dict[str, float] = {}  # Of the properties that we have shortened.
        self._fitted: tuple[float, list[str]] | None = None  # A gap, and the warnings for it.

    def forget(self) -> None:
        """Another tool is mounted, and with that every property is back at its default."""
        self._own_distances_mm.clear()
        self.ask_again()

    def ask_again(self) -> None:
        self.is_set_up, self.radius_mm = False, None
        self.distrust_distances()

    def distrust_distances(self) -> None:
        self._fitted = None

    async def set_up(self, talk: Exchange) -> None:
        """Read the tip's radius and apply the configured settings. No refusal ends the session."""
        answer = await self._session.attempt(talk, call("GetProp", call("Tool.AvrRadius")))
        radius_mm = _number(answer)
        # Zero only says that the tip is neither a sphere nor a cylinder.
        self.radius_mm = radius_mm if radius_mm and radius_mm > 0 else None
        self._has_no_ball = radius_mm == 0
        self._refused_settings.clear()
        if self.radius_mm is None and await self._is_missing(talk, answer):
            self.problem = _NO_TOOL
            await self._tell(_NO_TOOL)
        else:
            self.problem = None
            await self._apply_settings(talk)
        self.is_set_up = True

    def require_settings(self, *groups: str) -> None:
        """Refuse a movement that would ignore a configured speed or distance of these groups."""
        for name, problem in self._refused_settings.items():
            if name.split(".")[1] in groups:
                raise Refused(f"{self._session.name}: {_setting_refused(name, problem)}")

    def tip_radius(self, effective_mm: float | None) -> tuple[float | None, tuple[str, ...]]:
        """The radius for a point that came with this ER, and the doubt about it, if any."""
        if effective_mm is None:
            return self.radius_mm, ()
        if effective_mm > 0:
            return effective_mm, ()
        if effective_mm == 0 and self.radius_mm is None:  # A sharp tip, or a field left unfilled.
            return 0.0 if self._has_no_ball else None, ()
        return self.radius_mm, ("the tip radius ER that came with the point is not above zero",)

    async def fit_probing(self, talk: Exchange, gap_mm: float | None) -> list[str]:
        """As `Cmm.prepare_probing`."""
        if self._fitted and self._fitted[0] == gap_mm:
            return self._fitted[1]
        await self._restore_distances(talk)
        if gap_mm is None:
            return []
        unknown = await self._fit(talk, gap_mm, (_APPROACH, _RETRACT))
        if unknown and _is_narrow(gap_mm):
            raise self._no_room(gap_mm, _unchecked(unknown))
        warnings = [f"{_unchecked(unknown)}, so {_taken_to_fit(gap_mm)}"] if unknown else []
        self._fitted = gap_mm, warnings
        return warnings

    async def fit_scanning(self, talk: Exchange, bore_diameter_mm: float | None) -> None:
        """A scan, too, has to come up to the wall of a bore and back away from it."""
        await self._restore_distances(talk)
        if bore_diameter_mm is None:
            return
        gap_mm = bore_diameter_mm - 2 * (self.radius_mm or 0.0)
        if gap_mm <= 0:
            raise Refused(f"{self._session.name}: its tip does not fit into this bore")
        unknown = await self._fit(talk, gap_mm, (_APPROACH, _SCAN_RETRACT))
        if unknown and _is_narrow(gap_mm):
            await self._tell(f"{_unchecked(unknown)}, so {_taken_to_fit(gap_mm)}")

    async def _is_missing(self, talk: Exchange, radius_answer: list[Value] | Problem) -> bool:
        if isinstance(radius_answer, Problem) and radius_answer.code == _TOOL_NOT_DEFINED:
            return True
        match await self._session.attempt(talk, call("GetProp", call("Tool.Name"))):
            case [Call(_, (name,))]:
                return name in _NO_TOOL_NAMES
            case Problem(code=code):
                return code == _TOOL_NOT_DEFINED
        return False

    async def _apply_settings(self, talk: Exchange) -> None:
        for setting in self._options.tool_properties():
            answer = await self._session.attempt(talk, call("SetProp", setting))
            if isinstance(answer, Problem):
                self._refused_settings[setting.name] = answer
                await self._tell(_setting_refused(setting.name, answer))

    async def _fit(self, talk: Exchange, gap_mm: float, names: tuple[str, ...]) -> list[str]:
        """Shorten these distances to suit the gap. Returns those that stay unknown."""
        distances_mm = {name: await self._shorten(talk, name, gap_mm) for name in names}
        too_long = [
            f"{name} stays at {distance_mm:g} mm"
            for name, distance_mm in distances_mm.items()
            if distance_mm is not None and distance_mm > _LARGEST_SHARE * gap_mm
        ]
        if too_long:
            raise self._no_room(gap_mm, " and ".join(too_long))
        return [name for name, distance_mm in distances_mm.items() if distance_mm is None]

    async def _shorten(self, talk: Exchange, name: str, gap_mm: float) -> float | None:
        """Returns the distance in force afterwards. It is read back, as a server may clamp it."""
        wanted_mm = _WANTED_SHARE * gap_mm
        own_mm = await self._read(talk, name)
        if own_mm is None:
            wanted_mm = min(wanted_mm, _USUAL_DISTANCE_MM)
        elif own_mm <= wanted_mm:  # Also a negative retract, which returns to the start.
            return own_mm
        else:
            self._own_distances_mm.setdefault(name, own_mm)
        answer = await self._session.attempt(talk, call("SetProp", call(name, wanted_mm)))
        if isinstance(answer, Problem):
            return own_mm
        clamped = bool(self._session.cautions)
        actual_mm = await self._read(talk, name)
        return wanted_mm if actual_mm is None and not clamped else actual_mm

    async def _restore_distances(self, talk: Exchange) -> None:
        """In the open, a short approach would run into a surface that stands a little proud."""
        self._fitted = None
        for name, own_mm in list(self._own_distances_mm.items()):
            await self._session.attempt(talk, call("SetProp", call(name, own_mm)))
            self._own_distances_mm.pop(name, None)

    async def _read(self, talk: Exchange, name: str) -> float | None:
        return _number(await self._session.attempt(talk, call("GetProp", call(name))))

    def _no_room(self, gap_mm: float, cause: str) -> Refused:
        return Refused(
            f"{self._session.name} could hit the far wall: the tip has {gap_mm:.3g} mm of room, "
            f"and {cause}. Shorten Approach and Retract at the machine, use a smaller tip, "
            "or probe by hand"
        )

    async def _tell(self, text: str) -> None:
        await self._session.emit(Notice(text=text), retry=False)


def _number(answer: list[Value] | Problem) -> float | None:
    """The value of the one property asked for, however the server spells its name."""
    match answer:
        case [Call(_, (float(value),))]:
            return value
    return None


def _is_narrow(gap_mm: float) -> bool:
    return _LARGEST_SHARE * gap_mm < _LONGEST_LIKELY_MM


def _unchecked(names: list[str]) -> str:
    return f"the server does not tell {' or '.join(names)}, nor take the value that we set"


def _taken_to_fit(gap_mm: float) -> str:
    return f"its own is assumed to fit the {gap_mm:.3g} mm that the tip has in this bore"


def _setting_refused(name: str, problem: Problem) -> str:
    return f"the server refuses the configured {name}: {problem}; take it out of the options"
