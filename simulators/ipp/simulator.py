"""A CMM behind an I++ DME server. Its probe lands on the scene's parts."""

import math
from collections.abc import Sequence

from daq.protocols import ipp
from daq.protocols.framing import ProtocolError
from daq.protocols.ipp import Call, Value, Word, call, spell
from simulators.errors import SimulatorError
from simulators.geometry import ZERO, Vector, along, minus, vector
from simulators.ipp.paths import Path, direction, on_circle, on_line
from simulators.ipp.server import Failure, IppServer, Steps, problem
from simulators.ipp.tool import ToolProperties
from simulators.machine import HOME_MM, MachineModel, Touch

_TICK_S = 0.1
_POINTS_PER_LINE = 100
_SYSTEMS = ("MachineCsy", "PartCsy", "MoveableMachineCsy", "MultipleArmCsy")  # All coincide.
_FIELDS = ("X", "Y", "Z", "IJK", "ER", "Q", "Tool.A", "Tool.B")


class IppSimulator(IppServer):
    """`unsupported` names commands, properties and report fields that this server refuses.

    `mounted` and `coordinate_system` are what the last client left behind.
    """

    def __init__(
        self,
        model: MachineModel,
        *,
        homed: bool = True,
        mounted: bool = True,
        coordinate_system: str = "MachineCsy",
        unsupported: tuple[str, ...] = (),
    ) -> None:
        super().__init__(model)
        self.homed = homed
        self.user_enabled = False
        self.tool = ToolProperties(model, mounted=mounted)
        self._unsupported = unsupported
        self._system = coordinate_system
        self._point_fields = ["X", "Y", "Z"]
        self._scan_fields = ["X", "Y", "Z", "Q"]
        self._move_reports: dict[str, list[str]] = {}  # At most one, by its tag.

    def hit(self, near_mm: Vector, normal: Vector) -> None:
        self.require_jog_box()
        touch = self.model.touch_by_hand(near_mm, normal)
        self.report(ipp.UNSOLICITED, f"PtMeas({_spell_touch(touch, self._point_fields)})")

    def press_key(self, key: str) -> None:
        self.require_jog_box()
        try:
            self.report(ipp.UNSOLICITED, spell(call("KeyPress", key)))
        except ProtocolError as error:
            raise SimulatorError(f"a key's name: {error}") from None

    def carry_out(self, tag: str, command: Call) -> Steps:
        named = [each.name for each in (command, *command.arguments) if isinstance(each, Call)]
        if any(name in self._unsupported for name in named):
            raise Failure(501)
        for family in (self._ask, self._change_session, self._change_setting, self._move):
            if (steps := family(command)) is not None:
                return steps
        if command.name != "OnMoveReportE":
            raise Failure(501)
        if self._move_reports:
            raise Failure(515)
        wanted = [a for a in command.arguments if getattr(a, "name", "") not in ("Time", "Dis")]
        self._move_reports[tag] = _field_names(wanted)
        return []

    def probe(self, values: Sequence[Value]) -> Steps:
        self.tool.require_mounted()
        nominal, here = self._destination(values), self.model.position_mm
        normal = direction(ipp.numbers(values, "IJK", 3) or minus(here, nominal))
        approach_mm = self.tool["PtMeasPar.Approach"]
        start = along(nominal, normal, approach_mm + self.model.tip_radius_mm)
        self._require_room_to_approach(nominal, normal)
        yield from self._travel(start)
        yield approach_mm / self.tool["PtMeasPar.Speed"]
        touch = self._touch(nominal, normal)
        retract_mm = self.tool["PtMeasPar.Retract"]
        yield _spell_touch(touch, self._point_fields)
        self._require_room(touch.xyz_mm, normal, retract_mm)
        yield from self._travel(
            along(touch.xyz_mm, normal, retract_mm) if retract_mm >= 0 else start
        )

    def require_jog_box(self) -> None:
        if not (self.in_session and self.user_enabled) or self.emergency:
            raise SimulatorError("the jog box is off; a client must connect and enable it")

    def _ask(self, command: Call) -> Steps | None:
        flags = {"IsHomed": self.homed, "IsUserEnabled": self.user_enabled}
        match command.name:
            case "GetDMEVersion":
                return ['DMEVersion("1.4")']
            case "IsHomed" | "IsUserEnabled":
                return [spell(call(command.name, flags[command.name]))]
            case "GetErrStatusE":
                return [spell(call("ErrStatus", self.in_error or self.emergency))]
            case "GetXtdErrStatus":
                return [spell(call(name, value)) for name, value in flags.items()]
            case "GetCoordSystem":
                return [f"CoordSystem({self._system})"]
            case "EnumTools":
                return [spell(name) for name in self.scene.machine.tools]
            case "Get":
                return [self._spell_position(_field_names(command.arguments))]
            case "GetProp" | "GetPropE" if command.arguments:
                return [spell(*map(self.tool.get, command.arguments))]
        return None

    def _change_session(self, command: Call) -> Steps | None:
        match command:
            case Call("StartSession"):
                if self.in_session:
                    raise Failure(8)
                self.in_session, self.in_error = True, False
                self._point_fields, self._scan_fields = ["X", "Y", "Z"], ["X", "Y", "Z", "Q"]
            case Call("EndSession"):
                self.in_session, self._move_reports = False, {}
            case Call("ClearAllErrors"):
                self.in_error = False
            case Call("StopAllDaemons"):
                stopped, self._move_reports = self._move_reports, {}
                return [] if stopped else [problem(512, command.name)]
            case Call("StopDaemon", (Word(tag),)):
                if self._move_reports.pop(tag, None) is None:
                    raise Failure(513)
            case _:
                return None
        return []

    def _change_setting(self, command: Call) -> Steps | None:
        match command:
            case Call("EnableUser" | "DisableUser"):
                self.user_enabled = command.name == "EnableUser"
            case Call("OnPtMeasReport", values):
                self._point_fields = _field_names(values)
            case Call("OnScanReport", values):
                self._scan_fields = _field_names(values)
            case Call("SetProp", values):
                return [warning for value in values for warning in self.tool.set(value)]
            case Call("SetTool", (tool,)):
                self.tool.mount(tool)
            case Call("SetCoordSystem", (system,)):
                if not isinstance(system, Word) or system.text not in _SYSTEMS:
                    raise Failure(509)
                self._system = system.text
            case _:
                return None
        return []

    def _move(self, command: Call) -> Steps | None:
        numbers = [value for value in command.arguments if isinstance(value, float)]
        match command:
            case Call("Home"):
                steps = self._home()
            case Call("GoTo", values):
                steps = self._travel(self._destination(values))
            case Call("PtMeas", values):
                steps = self.probe(values)
            case Call("ChangeTool", (tool,)):
                steps = self._change_tool(tool)
            case Call("ScanOnLine"):
                steps = self._scan(on_line(numbers))
            case Call("ScanOnCircle"):
                steps = self._scan(on_circle(numbers))
            case _:
                return None
        if not self.homed and command.name != "Home":
            raise Failure(507)
        self.user_enabled = False
        return steps

    def _destination(self, values: Sequence[Value]) -> Vector:
        here = zip("XYZ", self.model.position_mm, strict=True)
        return vector((ipp.numbers(values, axis, 1) or [value])[0] for axis, value in here)

    def _home(self) -> Steps:
        yield from self._travel(HOME_MM)
        self.homed = True

    def _change_tool(self, tool: Value) -> Steps:
        self.tool.mount(tool)
        yield 2.0

    def _travel(self, end_mm: Vector) -> Steps:
        self._require_reach(end_mm)
        start_mm = self.model.position_mm
        seconds = math.dist(start_mm, end_mm) / self.tool["GoToPar.Speed"]
        ticks = math.ceil(seconds / _TICK_S)
        for tick in range(1, ticks + 1):
            yield seconds / ticks
            self.model.position_mm = along(end_mm, minus(start_mm, end_mm), 1 - tick / ticks)
            for tag, names in self._move_reports.items():
                self.report(tag, self._spell_position(names))

    def _touch(self, nominal_mm: Vector, normal: Vector) -> Touch:
        self._require_reach(nominal_mm)
        reach = self.tool["PtMeasPar.Approach"], self.tool["PtMeasPar.Search"]
        touch = self.model.touch(nominal_mm, normal, *reach)
        if touch is None:
            raise Failure(1006)
        return touch

    def _scan(self, path: Path) -> Steps:
        self.tool.require_mounted()
        line: list[str] = []
        touch = None
        length_mm, previous = 0.0, None
        for nominal, normal in path:
            if previous is None:
                self._require_room_to_approach(nominal, normal)
            length_mm += math.dist(previous or nominal, nominal)
            previous = nominal
            touch = self._touch(nominal, normal)
            columns = _columns(touch)
            line.append(",".join(f"{v:.5f}" for name in self._scan_fields for v in columns[name]))
            seconds = length_mm / self.tool["ScanPar.Speed"]
            if len(line) == _POINTS_PER_LINE or seconds / self.scene.speed > _TICK_S:
                yield seconds
                yield ",".join(line)
                line, length_mm = [], 0.0
        if line:
            yield ",".join(line)
        if touch:
            self._require_room(touch.xyz_mm, touch.normal, self.tool["ScanPar.Retract"])

    def _require_room_to_approach(self, nominal_mm: Vector, normal: Vector) -> None:
        centre_mm = along(nominal_mm, normal, self.model.tip_radius_mm)
        self._require_room(centre_mm, normal, self.tool["PtMeasPar.Approach"])

    def _require_room(self, centre_mm: Vector, normal: Vector, distance_mm: float) -> None:
        """Backing away from a surface, the tip may meet another, as the far wall of a bore."""
        if self.model.free_travel_mm(centre_mm, normal) < distance_mm:
            raise Failure(2504)

    def _require_reach(self, point_mm: Vector) -> None:
        if max(map(abs, point_mm)) > self.scene.machine.reach_mm:
            raise Failure(2500)

    def _spell_position(self, names: list[str]) -> str:
        return _spell_touch(Touch(self.model.position_mm, ZERO, self.model.tip_radius_mm), names)


def _field_names(values: Sequence[Value]) -> list[str]:
    names = [value.name if isinstance(value, Call) else "" for value in values]
    if not names or not set(names) <= set(_FIELDS):
        raise Failure(505)
    return names


def _columns(touch: Touch) -> dict[str, tuple[float, ...]]:
    x, y, z = touch.xyz_mm
    values = ((x,), (y,), (z,), touch.normal, (touch.tip_radius_mm,), (0.0,), (0.0,), (0.0,))
    return dict(zip(_FIELDS, values, strict=True))


def _spell_touch(touch: Touch, names: list[str]) -> str:
    columns = _columns(touch)
    return spell(*(Call(name, columns[name]) for name in names))
