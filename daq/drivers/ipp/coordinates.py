"""The coordinate system of an I++ session, which inherits whichever the last client left."""

from daq.drivers.interfaces import Notice, Refused
from daq.drivers.ipp.session import IppSession
from daq.drivers.link import Exchange
from daq.protocols import ipp
from daq.protocols.ipp import Problem, Word, call

_WAY_OUT = 'to take the points as they come, set coordinate_system = "unchanged"'


class CoordinateSystem:
    def __init__(self, session: IppSession, wanted: str) -> None:
        self._session = session
        self._wanted = wanted
        self.doubt: str | None = None  # Goes with every point.
        self.problem: str | None = None  # The system is known to be the wrong one.

    async def choose(self, talk: Exchange) -> None:
        """Set the wanted system, and then ask which one is in force."""
        if self._wanted == "unchanged":
            return
        answer = await self._session.attempt(talk, call("SetCoordSystem", Word(self._wanted)))
        accepted = not isinstance(answer, Problem) and not self._session.cautions
        active = await self._active(talk)
        if active == self._wanted or (accepted and active is None):
            self.doubt = self.problem = None
            return
        if active:
            self.doubt = f"the machine's coordinate system is {active}, not {self._wanted}"
            self.problem = f"{self.doubt}; change it there and clear the errors, or, {_WAY_OUT}"
        else:
            self.doubt = (
                f"the server neither sets the coordinate system {self._wanted} "
                "nor says which one it uses"
            )
            self.problem = None
        advice = self.problem or f"{self.doubt}; {_WAY_OUT}"
        if not active and self._wanted != "MachineCsy":  # A server that simple has no other.
            raise Refused(f"{self._session.name}: {advice}")
        await self._session.emit(Notice(text=advice), retry=False)

    async def _active(self, talk: Exchange) -> str | None:
        values = await self._session.ask_optional(talk, call("GetCoordSystem"))
        match ipp.arguments(values or [], "CoordSystem"):
            case (Word(name),) | (str(name),):
                return name
        return None
