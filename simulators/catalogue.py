"""The simulator of each protocol, imported only when it is wanted."""

import importlib
from collections.abc import Iterable
from typing import Any

from simulators.errors import SimulatorError, look_up
from simulators.machine import MachineModel
from simulators.scene import Scene, default_scene
from simulators.theodolite import Reading, RecordedTheodolite, TheodoliteModel
from simulators.wire import CmmSimulator, WireSimulator

# Each class lives in the module that bears the protocol's name.
PROTOCOLS = {
    "geocom": "GeoComSimulator",
    "gsi": "GsiSimulator",
    "sokkia": "SokkiaSimulator",
    "topcon": "TopconSimulator",
    "line": "LineSimulator",
    "ipp": "IppSimulator",
    "heidenhain": "HeidenhainSimulator",
    "microscribe": "MicroScribeSimulator",
}


def simulator_class(protocol: str, kind: str | None = None) -> Any:
    """Only `line` comes in two kinds: a theodolite, unless `kind` is "cmm"."""
    name = look_up(PROTOCOLS, protocol, "protocol")
    if kind is not None:
        kinds = {"theodolite": name, "cmm": "LineCmmSimulator"} if protocol == "line" else {}
        name = look_up(kinds, kind, f"kind of {protocol} called")
    return getattr(importlib.import_module(f"simulators.{protocol}"), name)


def protocol_of(simulator: WireSimulator) -> str:
    modules = {each.__module__.removeprefix("simulators.") for each in type(simulator).__mro__}
    if not (found := modules & PROTOCOLS.keys()):
        raise SimulatorError(f"{type(simulator).__name__} speaks none of the known protocols")
    return found.pop()


def create_simulator(
    protocol: str,
    scene: Scene | None = None,
    station: str | None = None,
    *,
    recording: Iterable[Reading] | bytes | None = None,
    kind: str | None = None,
    **options: Any,
) -> WireSimulator:
    """Place an instrument in a scene. The options go to its class.

    A `recording` takes the scene's place: a theodolite's readings, or for I++ a .res file's bytes.
    """
    chosen, scene = simulator_class(protocol, kind), scene or default_scene()
    is_cmm = issubclass(chosen, CmmSimulator)
    simulator: WireSimulator
    if recording is None:
        model = MachineModel(scene) if is_cmm else TheodoliteModel(scene, station)
        simulator = chosen(model, **options)
    elif isinstance(recording, bytes) and protocol == "ipp":
        from simulators.ipp_playback import RecordedIppSimulator

        simulator = RecordedIppSimulator(recording, **options)
    elif isinstance(recording, bytes) or is_cmm:
        raise SimulatorError("theodolites play back readings, and of the CMMs ipp a .res file")
    else:
        simulator = chosen(RecordedTheodolite(recording, station or "S1"), **options)
    return simulator
