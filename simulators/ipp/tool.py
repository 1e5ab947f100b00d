"""The properties of an I++ server's active tool."""

from daq.protocols.ipp import Call, Problem, Value, call
from simulators.ipp.server import Failure, problem
from simulators.machine import MachineModel

_LIMITS = {
    "Tool.GoToPar.Speed": {"Min": 0.1, "Def": 100.0, "Max": 300.0},
    "Tool.GoToPar.Accel": {"Min": 1.0, "Def": 100.0, "Max": 500.0},
    "Tool.PtMeasPar.Speed": {"Min": 0.1, "Def": 4.0, "Max": 5.0},
    "Tool.PtMeasPar.Accel": {"Min": 1.0, "Def": 30.0, "Max": 70.0},
    "Tool.PtMeasPar.Approach": {"Min": 0.0, "Def": 3.0, "Max": 1000.0},
    "Tool.PtMeasPar.Search": {"Min": 0.0, "Def": 5.0, "Max": 1000.0},
    "Tool.PtMeasPar.Retract": {"Min": -1000.0, "Def": 2.0, "Max": 1000.0},
    "Tool.ScanPar.Speed": {"Min": 0.1, "Def": 20.0, "Max": 100.0},
    "Tool.ScanPar.Accel": {"Min": 1.0, "Def": 100.0, "Max": 500.0},
    "Tool.ScanPar.Retract": {"Min": 0.0, "Def": 2.0, "Max": 1000.0},
}


class ToolProperties:
    """Unless a tool is `mounted`, the active one is UnDefTool, which only has a name."""

    def __init__(self, model: MachineModel, *, mounted: bool = True) -> None:
        self._model = model
        self.mounted = mounted
        self.limits = {name: dict(limits) for name, limits in _LIMITS.items()}
        self._actual: dict[str, float] = {}

    def __getitem__(self, name: str) -> float:
        return self._actual.get(f"Tool.{name}", self.limits[f"Tool.{name}"]["Def"])

    def mount(self, tool: Value) -> None:
        if not isinstance(tool, str) or tool not in self._model.scene.machine.tools:
            raise Failure(1502)
        self._model.tool, self.mounted = tool, True
        self._actual.clear()

    def require_mounted(self) -> None:
        if not self.mounted:
            raise Failure(1503)

    def get(self, asked: Value) -> Call:
        name = asked.name if isinstance(asked, Call) else ""
        stem, _, suffix = name.rpartition(".")
        if name == "Tool.Name":
            return call(name, self._model.tool if self.mounted else "UnDefTool")
        self.require_mounted()
        if name == "Tool.AvrRadius":
            return call(name, self._model.tip_radius_mm)
        if suffix in _LIMITS.get(stem, ()):
            return call(name, self.limits[stem][suffix])
        return call(name, self[_settable(name).removeprefix("Tool.")])

    def set(self, setting: Value) -> list[Problem]:
        """A value out of range is clamped, with a warning."""
        self.require_mounted()
        match setting:
            case Call(name, (float(value),)):
                limits = self.limits[name := _settable(name)]
                self._actual[name] = min(max(value, limits["Min"]), limits["Max"])
                return [] if self._actual[name] == value else [problem(504, "SetProp")]
        raise Failure(502)


def _settable(name: str) -> str:
    if (name := name.removesuffix(".Act")) not in _LIMITS:
        raise Failure(510)
    return name
