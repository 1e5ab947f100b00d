"""A CMM behind an I++ DME server."""

import contextlib
from collections.abc import AsyncIterator, Callable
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
from daq.drivers.ipp_options import Options
from daq.drivers.ipp_scans import circle_scan, line_scan, unit
from daq.drivers.ipp_session import IppSession
from daq.drivers.link import Exchange
from daq.drivers.settings import InstrumentSettings
from daq.protocols import ipp
from daq.protocols.framing import ProtocolError
from daq.protocols.ipp import Call, Point, Word, call, fields

__all__ = ["IppDriver", "Options", "create"]

_XYZ = fields("X", "Y", "Z")
_POINT_EXTRAS = (("IJK", "ER"), ("IJK",), ("ER",))  # Best first; a session starts with neither.


class IppDriver(IppSession, Cmm):
    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._options = Options.model_validate(settings.options)
        self._tip_radius_mm: float | None = None
        self._tool_is_set_up = False
        self._jog_box_is_set_up = False
        self._has_error_status = True
        self._moving = False

    async def greet(self) -> Identity:
        async with self.exchange() as talk:
            if self._moving:  # The link broke in mid-movement, and the machine may be carrying on.
                await self.halt()
            await self.start_session(talk)
            self._moving, self._jog_box_is_set_up, self._has_error_status = False, False, True
            self._forget_tool()
            version = await self.ask_optional(talk, call("GetDMEVersion"))
            await self._choose_coordinates(talk)
            await self._choose_reports(talk)
            await self._tidy(talk)
        number = ipp.arguments(version or [], "DMEVersion") or ("",)
        capabilities = frozenset({"position", "probe", "scan", "motors"})
        return Identity(model="I++ DME server", firmware=str(number[0]), capabilities=capabilities)

    async def ping(self) -> None:
        self.set_fault(self.fault)  # Shows one that came as the greeting ended.
        async with self.exchange() as talk:
            with contextlib.suppress(Refused, Stopped):  # A refusal is a sign of life too.
                await self.settle_abort(talk)
                await self._check_error_status(talk)
                await self._tidy(talk)

    async def read_position(self) -> Hit:
        async with self._talk() as talk:
            return self._hit(ipp.decode_point(await self.ask(talk, call("Get", *_XYZ))))

    async def probe(self, nominal_mm: Vector, normal: Vector) -> Hit:
        command = call("PtMeas", *ipp.xyz(nominal_mm), call("IJK", *unit(normal)))
        async with self._movement(command) as talk:
            point = ipp.decode_point(await self.ask(talk, command, motion=True))
            return self._hit(replace(point, direction=point.direction or normal))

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
            self._forget_tool()  # Even a change that fails may leave another tool mounted.
            await self.ask(talk, command, motion=True)
        await self.emit(Notice(text=f"tool changed to {tool}"), retry=False)

    async def clear_errors(self) -> None:
        async with self.exchange() as talk:
            await self.settle_abort(talk)
            await self.clear(talk)
            self._jog_box_is_set_up = False
            await self._check_error_status(talk)
            await self._tidy(talk)
            self.require_no_fault()

    def scan_line(
        self, start_mm: Vector, end_mm: Vector, normal: Vector, step_mm: float
    ) -> AsyncIterator[list[Hit]]:
        return self._scan(*line_scan(start_mm, end_mm, normal, step_mm))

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
        return self._scan(*circle_scan(centre_mm, start_mm, axis, sweep_rad, step_rad, surface_rad))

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
                await self.emit(self._hit(ipp.decode_point(point)))
            case [Call("KeyPress", (str(key),))]:
                await self.emit(KeyPress(key=key))
            case [Call("ChangeTool", (str(tool),))]:
                self._forget_tool()
                await self.emit(Notice(text=f"tool changed at the machine to {tool}"))
                await self.ping()  # So that the next hit has the new radius.
            case [Call("GoTo")]:
                pass  # A clearance point, not a measurement.
            case _:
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
            await self.ask(talk, command, motion=True)

    async def _scan(
        self, command: Call, normal_at: Callable[[Vector], Vector | None]
    ) -> AsyncIterator[list[Hit]]:
        worst = self._options.worst_scan_quality
        async with self._movement(command) as talk:
            async for line in self.stream(talk, command, motion=True):
                yield [
                    Hit(
                        xyz_mm=(x, y, z),
                        normal=normal_at((x, y, z)),
                        tip_radius_mm=self._tip_radius_mm,
                        warnings=(f"scan quality {quality:g} of 100",) if quality > worst else (),
                    )
                    for x, y, z, quality in ipp.decode_scan(line, columns=4)
                ]

    def _hit(self, point: Point) -> Hit:
        if point.tip_radius_mm is not None and self._tip_radius_mm is None:
            self._tip_radius_mm = point.tip_radius_mm  # Scans bring no radius of their own.
        radius_mm = self._tip_radius_mm if point.tip_radius_mm is None else point.tip_radius_mm
        normal = unit(point.direction) if point.direction else None
        return Hit(xyz_mm=point.xyz_mm, normal=normal, tip_radius_mm=radius_mm)

    def _forget_tool(self) -> None:
        self._tip_radius_mm, self._tool_is_set_up = None, False

    async def _choose_coordinates(self, talk: Exchange) -> None:
        """A session inherits the system that the last client left."""
        system = self._options.coordinate_system
        if system != "unchanged":
            ask = self.ask_optional if system == "MachineCsy" else self.ask
            await ask(talk, call("SetCoordSystem", Word(system)))

    async def _choose_reports(self, talk: Exchange) -> None:
        for extras in _POINT_EXTRAS:
            report = call("OnPtMeasReport", *_XYZ, *fields(*extras))
            if await self.ask_optional(talk, report) is not None:
                break
        await self.ask_optional(talk, call("OnScanReport", *_XYZ, call("Q")))

    async def _tidy(self, talk: Exchange, *, jog_box: bool = True) -> None:
        """Restore what an abort, a tool change or a movement has undone."""
        await self.settle_abort(talk)
        if self.fault:
            return
        if not self._tool_is_set_up:  # First, so that no hit comes before its radius is known.
            await self._set_up_tool(talk)
        if jog_box and self._options.jog_box and not self._jog_box_is_set_up:
            await self.ask_optional(talk, call("EnableUser"))
            self._jog_box_is_set_up = True

    async def _set_up_tool(self, talk: Exchange) -> None:
        values = await self.ask_optional(talk, call("GetProp", call("Tool.AvrRadius"))) or []
        radius = ipp.numbers(values, "Tool.AvrRadius", 1) or ipp.numbers(values, "AvrRadius", 1)
        self._tip_radius_mm = radius[0] if radius else None
        for setting in self._options.tool_properties():
            await self.ask(talk, call("SetProp", setting))
        self._tool_is_set_up = True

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
