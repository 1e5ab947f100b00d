"""Finding a protocol's simulator by its name. Only the one that is asked for is imported.

The simulator of the protocol NAME is the class `SIMULATOR` of the module or package
`simulators.NAME`. That may also offer `KINDS`, the classes that the option `kind` chooses from,
and `FILE_PLAYER`, a class that plays back the bytes of a recorded file.
"""

import importlib
import pkgutil
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from simulators.errors import SimulatorError, look_up
from simulators.scene import Scene, default_scene
from simulators.theodolite import Reading
from simulators.wire import NO_PLAYBACK, WireSimulator

# These need pytest or httpx, which whoever asks for a list of protocols may lack.
_TEST_HELPERS = ("daemon", "pytest_plugin")


def protocol_names() -> list[str]:
    """All that have a simulator. This imports every one of them."""
    return [name for name in _module_names() if _is_simulator(name)]


def simulator_class(protocol: str, kind: str | None = None) -> type[WireSimulator]:
    module = _module(protocol)
    chosen: type[WireSimulator] = module.SIMULATOR
    if kind is not None:
        chosen = look_up(getattr(module, "KINDS", {}), kind, f"kind of {protocol} called")
    return chosen


def plays_files(protocol: str) -> bool:
    return hasattr(_module(protocol), "FILE_PLAYER")


def protocol_of(simulator: WireSimulator) -> str:
    """The protocol of its own class, or else of the nearest class that it derives from."""
    for each in type(simulator).__mro__:
        package, _, module = each.__module__.partition(".")
        name = module.partition(".")[0]
        if package == "simulators" and _is_simulator(name):
            return name
    raise SimulatorError(f"{type(simulator).__name__} speaks none of the known protocols")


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
    chosen = simulator_class(protocol, kind)
    if recording is None:
        return chosen.place(scene or default_scene(), station, **options)
    if not isinstance(recording, bytes):
        return chosen.play_back(recording, station, **options)
    if not plays_files(protocol):
        raise SimulatorError(NO_PLAYBACK)
    player: WireSimulator = _module(protocol).FILE_PLAYER(recording, **options)
    return player


def _module(protocol: str) -> ModuleType:
    if protocol not in _module_names() or not _is_simulator(protocol):
        look_up(dict.fromkeys(protocol_names()), protocol, "protocol")  # Raises, and lists them.
    return _import(protocol)


def _module_names() -> list[str]:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    return [module.name for module in modules if module.name not in _TEST_HELPERS]


def _is_simulator(name: str) -> bool:
    return hasattr(_import(name), "SIMULATOR")


def _import(name: str) -> ModuleType:
    return importlib.import_module(f"simulators.{name}")
