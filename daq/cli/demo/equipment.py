"""The demo's simulated instruments, and the configuration that connects a daemon to them."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NotRequired, TypedDict

from daq.cli.demo.hall import BAR, CONTROL, Hall
from daq.daemon.config import Config
from daq.formats.rows import ControlPoint, Distance
from daq.formats.tables import tabulate
from daq.formats.tables.sheets import to_csv
from daq.formats.toml import validate
from daq.units import GON_PER_RAD
from simulators import Host, Reading, Scene, SimulatorError, Station, create_simulator
from simulators.geocom.simulator import GeoComSimulator
from simulators.theodolite import TheodoliteModel

PLAN_FILE = Path(__file__).with_name("plan.toml")
MAGNET_FILE = Path(__file__).with_name("magnet.toml")
CMM = "CMM"


class Observer(TheodoliteModel):
    """A theodolite with someone at the eyepiece, who sights the target that the screen names."""

    def __init__(self, scene: Scene, station: str) -> None:
        super().__init__(scene, station)
        self.wanted: Callable[[], str | None] = lambda: None
        self.mistakes: dict[str, str] = {}  # Each is made once.

    def read(self) -> Reading:
        if target := self.wanted():
            with suppress(SimulatorError):  # No such target: the telescope stays where it is.
                self.aim(self.mistakes.pop(target, target), self.face)
        return super().read()


class InstrumentTable(TypedDict):
    """An `[[instrument]]` of the configuration."""

    name: str
    protocol: str
    address: str
    station: NotRequired[str]
    allow_motion: NotRequired[bool]


@dataclass(frozen=True, slots=True)
class Equipment:
    observers: dict[str, Observer]  # By instrument.
    instruments: list[InstrumentTable]


@contextmanager
def switched_on(scene: Scene) -> Iterator[Equipment]:
    """T1 and T2 are on serial lines, T3 on TCP and T4 behind VISA."""
    observers = {f"T{n}": Observer(scene, name) for n, name in enumerate(scene.stations, start=1)}
    with ExitStack() as hosts:
        instruments: list[InstrumentTable] = []
        for name, observer in observers.items():
            port = 0 if name == "T3" else None
            host = hosts.enter_context(Host(GeoComSimulator(observer), tcp=port))
            address = host.visa_address if name == "T4" else host.address
            instruments.append(
                InstrumentTable(
                    name=name, protocol="geocom", address=address, station=observer.name
                )
            )
        host = hosts.enter_context(Host(create_simulator("ipp", scene), tcp=0))
        cmm = InstrumentTable(name=CMM, protocol="ipp", address=host.address, allow_motion=True)
        yield Equipment(observers, [*instruments, cmm])


def configure(hall: Hall, equipment: Equipment, scratch: Path, job: Path, listen: str) -> Config:
    control = tabulate.coordinates_sheet([ControlPoint(*item) for item in CONTROL.items()])
    start, end = BAR
    bar = tabulate.distances_sheet([Distance(start, end, hall.bar_length_mm, 0.005)])
    (scratch / "control.csv").write_bytes(to_csv(control))
    (scratch / "scale-bar.csv").write_bytes(to_csv(bar))
    sigma_gon = Station().sigma_angle_rad * GON_PER_RAD
    settings = {
        "directory": job.absolute(),
        "control": scratch / "control.csv",
        "distances": scratch / "scale-bar.csv",
        "plan": PLAN_FILE,
        "components": [MAGNET_FILE],
        "sigma_hz": sigma_gon,
        "sigma_zenith": sigma_gon,
        "tolerance": 0.15,
    }
    tables = {"job": settings, "instrument": equipment.instruments, "web": {"listen": listen}}
    return validate({"node": "demo", **tables}, Config, "the demo")
