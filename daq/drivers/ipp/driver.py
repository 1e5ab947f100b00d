"""A CMM behind an I++ DME server."""

import contextlib
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace

from daq.drivers.interfaces import (
    Cmm,
    Hit,
    Identity,
    InstrumentError,
    KeyPress,
    Notice,
    Refused,
    Stopped,
    Vector,
)
from daq.drivers.ipp.coordinates import CoordinateSystem
from daq.drivers.ipp.options import Options
from daq.drivers.ipp.paths import CirclePath, LinePath, ScanPath, unit
from daq.drivers.ipp.points import PointReader
from daq.drivers.ipp.scans import ScanReader
from daq.drivers.ipp.session import IppSession
from daq.drivers.ipp.tool import ActiveTool
from daq.drivers.link import Exchange
from daq.drivers.settings import InstrumentSettings
from daq.protocols import ipp
from daq.protocols.framing import ProtocolError
from daq.protocols.ipp import Call, Point, call, fields

__all__ = ["IppDriver", "Options", "create"]

_XYZ = fields("X", "Y", "Z")
# The fields to ask for beside X, Y and Z, best first, and those that a session starts with.
_POINT_EXTRAS = (("IJK", "ER"), ("IJK",), ("ER",))
_SCAN_EXTRAS = (("Q", "ER"), ("Q",), ("ER",), ())
_USUAL_SCAN_EXTRAS = ("Q",)


class IppDriver(IppSession, Cmm):
    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._options = Options.model_validate(settings.options)
        self._tool = ActiveTool(self, self._options)
        self._coordinates = CoordinateSystem(self, self._options.coordinate_system)
        self._points = PointReader(self._tool, self._options)
        self._point_extras: tuple[str, ...] | None = None  # None until the server accepts some.
        self._scan_extras: tuple[str, ...] | None = None
        self._jog_box_is_set_up = False
        self._has_error_status = True
        self._moving = False

    async def greet(self) -> Identity:
        async with self.exchange() as talk:
            if self._moving:  # The link broke in mid-movement, and the machine may be carrying on.
                await self.halt()
            await self.start_session(talk)
            self._moving, self._jog_box_is_set_up, self._has_error_status = False, False, True
            self._point_extras = self._scan_extras = None
            self._tool.ask_again()
            version = await self.ask_optional(talk, call("GetDMEVersion"))
            await self._coordinates.choose(talk)
            await self._tidy(talk)
        self.problem = self.hindrance() or self.problem
        number = ipp.arguments(version or [], "DMEVersion") or ("",)
        capabilities = frozenset({"position", "probe", "scan", "motors"})
        return Identity(model="I++ DME server", firmware=str(number[0]), capabilities=capabilities)

    def hindrance(self) -> str | None:
        return self._tool.problem or self._coordinates.problem

    async def ping(self) -> None:
        self.set_fault(self.fault)  # Shows one that came as the greeting ended.
        async with self.exchange() as talk:
            with contextlib.suppress(Refused, Stopped):  # A refusal is a sign of life too.
                await self.settle_abort(talk)
                await self._check_error_status(talk)
                await self._tidy(talk)

    async def read_position(self) -> Hit:
        async with self._talk() as talk:
            point = ipp.decode_point(await self.ask(talk, call("Get", *_XYZ)))
            return self._with_doubts(self._points.reported(point), self._server_doubts())

    async def prepare_probing(self, gap_mm: float | None) -> list[str]:
        async with self._talk() as talk:
            return await self._tool.fit_probing(talk, gap_mm)

    async def probe(self, nominal_mm: Vector, normal: Vector, gap_mm: float | None = None) -> Hit:
        normal = unit(normal)
        command = call("PtMeas", *ipp.xyz(nominal_mm), call("IJK", *normal))
        async with self._movement(command) as talk:
            self._tool.require_settings("GoToPar", "PtMeasPar")
            await self._tool.fit_probing(talk, gap_mm)
            point = await self._touch(talk, command)
            hit = self._points.commanded(point, nominal_mm, normal)
            return self._with_doubts(hit, self._server_doubts())

    async def move_to(self, xyz_mm: Vector) -> None:
        await self._move(call("GoTo", *ipp.xyz(xyz_mm)))

    async def home(self) -> None:
        await self._move(call("Home"))

    async def list_tools(self) -> list[str]:
        async with self._talk() as talk:
            names = await self.ask(talk, call("EnumTools"))
        return [name for name in names if isinstance(name, str)]

    async def change_tool(self, tool: str) -> None:
        command = call("ChangeTool", tool)
        async with self._movement(command) as talk:
            self._tool.forget()  # Even a change that fails may leave another tool mounted.
            await self.ask(talk, command, motion=True)
        await self.emit(Notice(text=f"tool changed to {tool}"), retry=False)

    async def clear_errors(self) -> None:
        async with self.exchange() as talk:
            await self.settle_abort(talk)
            await self.clear(talk)
            self._jog_box_is_set_up = False
            await self._check_error_status(talk)
            if self._coordinates.doubt:  # Either may have been put right at the machine.
                await self._coordinates.choose(talk)
            if self._tool.problem:
                self._tool.forget()
            await self._tidy(talk)
            self.set_fault(self.fault)
            self.require_no_fault()

    def scan_line(
        self, start_mm: Vector, end_mm: Vector, normal: Vector, step_mm: float
    ) -> AsyncIterator[list[Hit]]:
        return self._scan(LinePath(start_mm, end_mm, normal, step_mm))

    def scan_circle(
        self,
        centre_mm: Vector,
        start_mm: Vector,
        axis: Vector,
        *,
        sweep_rad: float,
        step_rad: float,
        surface_rad: float,
    ) -> AsyncIterator[list[Hit]]:
        return self._scan(CirclePath(centre_mm, start_mm, axis, sweep_rad, step_rad, surface_rad))

    async def handle_unsolicited(self, frame: bytes) -> None:
        reply = ipp.decode_reply(frame)
        if reply.tag == ipp.UNSOLICITED and reply.kind == ipp.ERROR:
            problem = ipp.decode_problem(reply.body)
            await self.emit(Notice(text=str(problem), fault=problem.severity >= 2))
        elif reply.tag == ipp.UNSOLICITED and reply.kind == ipp.DATA:
            await self._handle_event(ipp.decode_values(reply.body))

    async def _handle_event(self, values: list[ipp.Value]) -> None:
        match values:
            case [Call("PtMeas", point)]:
                await self.emit(self._with_doubts(self._points.reported(ipp.decode_point(point))))
            case [Call("KeyPress", (str(key),))]:
                await self.emit(KeyPress(key=key))
            case [Call("ChangeTool", (str(tool),))]:
                self._tool.forget()
                await self.emit(Notice(text=f"tool changed at the machine to {tool}"))
                await self.ping()  # So that the next hit has the new radius.
            case [Call("GoTo")]:
                pass  # A clearance point, not a measurement.
            case _:
                self._tool.distrust_distances()  # It may be a SetProp, made at the machine.
                await self.emit(Notice(text=f"the machine reports {ipp.spell(*values)}"))

    @contextlib.asynccontextmanager
    async def _talk(self, *, motion: bool = False) -> AsyncIterator[Exchange]:
        async with self.exchange(motion=motion) as talk:
            await self._tidy(talk, jog_box=not motion)
            yield talk

    @contextlib.asynccontextmanager
    async def _movement(self, command: Call) -> AsyncIterator[Exchange]:
        """Every movement switches the jog box off, so hand it back afterwards."""
        try:
            ipp.spell(command)
        except ProtocolError as error:
            raise InstrumentError(f"{self.name} cannot be sent {command.name}: {error}") from None
        async with self._talk(motion=True) as talk:
            self._moving, self._jog_box_is_set_up = True, False
            try:
                yield talk
            except (Refused, Stopped):
                await self._end_movement(talk)
                raise
            await self._end_movement(talk)

    async def _end_movement(self, talk: Exchange) -> None:
        self._moving = False
        # A point already measured must not be lost to this; the next turn tries again.
        with contextlib.suppress(InstrumentError, ProtocolError):
            await self._tidy(talk)

    async def _move(self, command: Call) -> None:
        async with self._movement(command) as talk:
            self._tool.require_settings("GoToPar")
            await self.ask(talk, command, motion=True)

    async def _touch(self, talk: Exchange, command: Call) -> Point:
        lines: list[str] = []
        try:
            async for line in self.stream(talk, command, motion=True):
                lines.append(line)
        except InstrumentError:
            if lines:  # It failed on the way back. No fit should trust the point, but it is kept.
                text = f"a probing failed after it had given {', '.join(lines)}"
                await self.emit(Notice(text=text), retry=False)
            raise
        return ipp.decode_point([value for line in lines for value in ipp.decode_values(line)])

    async def _scan(self, path: ScanPath) -> AsyncIterator[list[Hit]]:
        async with self._movement(path.command) as talk:
            self._tool.require_settings("GoToPar", "PtMeasPar", "ScanPar")
            await self._tool.fit_scanning(talk, path.bore_diameter_mm)
            extras = _USUAL_SCAN_EXTRAS if self._scan_extras is None else self._scan_extras
            reader = ScanReader(path, extras, self._tool, self._options)
            async for line in self.stream(talk, path.command, motion=True):
                doubts = self._server_doubts()
                yield [self._with_doubts(hit, doubts) for hit in reader.hits(line)]

    def _server_doubts(self) -> list[str]:
        return [f"the machine warned: {problem}" for problem in self.cautions]

    def _with_doubts(self, hit: Hit, doubts: Sequence[str] = ()) -> Hit:
        if self._coordinates.doubt:
            doubts = [*doubts, self._coordinates.doubt]
        return replace(hit, warnings=(*hit.warnings, *doubts)) if doubts else hit

    async def _choose_reports(self, talk: Exchange) -> None:
        """What a server can report depends on its tool, so each new tool is asked for the best."""
        if self._point_extras != _POINT_EXTRAS[0]:
            self._point_extras = await self._first_accepted(talk, "OnPtMeasReport", _POINT_EXTRAS)
        if self._scan_extras != _SCAN_EXTRAS[0]:
            accepted = await self._first_accepted(talk, "OnScanReport", _SCAN_EXTRAS)
            if accepted is not None:  # A refusal leaves the former columns in force.
                self._scan_extras = accepted

    async def _first_accepted(
        self, talk: Exchange, report: str, choices: Sequence[tuple[str, ...]]
    ) -> tuple[str, ...] | None:
        for extras in choices:
            answer = await self.ask_optional(talk, call(report, *_XYZ, *fields(*extras)))
            if answer is not None and not self.cautions:  # After a warning, a field may be missing.
                return extras
        return None

    async def _tidy(self, talk: Exchange, *, jog_box: bool = True) -> None:
        """Restore what an abort, a tool change or a movement has undone."""
        await self.settle_abort(talk)
        if self.fault:
            return
        if not self._tool.is_set_up:  # First, so that no hit comes before its radius is known.
            await self._choose_reports(talk)
            await self._tool.set_up(talk)
            self.set_fault(self.fault)  # Shows whether a tool is mounted.
        if jog_box and self._options.jog_box and not self._jog_box_is_set_up:
            await self.ask_optional(talk, call("EnableUser"))
            self._jog_box_is_set_up = True

    async def _check_error_status(self, talk: Exchange) -> None:
        """Notice an error whose report was lost, or one that was cleared at the machine."""
        before = self.fault
        status = await self._error_status(talk)
        if status == [1] and not self.fault:
            self.set_fault("the machine is in an error state")
        elif status == [0] and before and self.fault is before:
            self.set_fault(None)
            self._jog_box_is_set_up = False

    async def _error_status(self, talk: Exchange) -> list[float] | None:
        if not self._has_error_status:  # A server in its error state refuses any ordinary command.
            return None if await self.transact(talk, call("Get", *_XYZ)) else [0]
        values = await self.ask_optional(talk, call("GetErrStatusE"))
        self._has_error_status = values is not None
        return ipp.numbers(values or [], "ErrStatus", 1)


def create(settings: InstrumentSettings) -> IppDriver:
    return IppDriver(settings)
