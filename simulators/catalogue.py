"""The simulator of each protocol, imported only when it is wanted."""

import importlib
from typing import Any

from simulators.errors import look_up
from simulators.machine import MachineModel
from simulators.scene import Scene, default_scene
from simulators.theodolite import TheodoliteModel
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


def simulator_class(protocol: str) -> Any:
    name = look_up(PROTOCOLS, protocol, "protocol")
    return getattr(importlib.import_module(f"simulators.{protocol}"), name)


def create_simulator(
    protocol: str, scene: Scene | None = None, station: str | None = None, **options: Any
) -> WireSimulator:
    """Place an instrument in a scene. The options go to its class, after the model."""
    kind, scene = simulator_class(protocol), scene or default_scene()
    is_cmm = issubclass(kind, CmmSimulator)
    model = MachineModel(scene) if is_cmm else TheodoliteModel(scene, station)
    simulator: WireSimulator = kind(model, **options)
    return simulator
