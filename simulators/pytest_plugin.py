"""Fixtures that give any test suite running simulators and a running daemon.

Every pytest run in the environment loads this module, so it imports the standard library only.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

from simulators import Cue, Host, Scene, create_simulator, default_scene

if TYPE_CHECKING:
    from simulators.daemon import Daemon

__all__ = ["daq_daemon", "daq_scene", "daq_simulator"]


@pytest.fixture
def daq_scene() -> Scene:
    """The scene that this test's simulators share. Change it, or override the fixture."""
    return default_scene()


@pytest.fixture
def daq_simulator(daq_scene: Scene) -> Iterator[Callable[..., Host]]:
    """Start a simulator: `daq_simulator("geocom", "S2", tcp=0)`. It ends with the test."""
    with ExitStack() as running:

        def start(
            protocol: str,
            station: str | None = None,
            *,
            tcp: int | None = None,
            script: Iterable[Cue] = (),
            **options: Any,
        ) -> Host:
            simulator = create_simulator(protocol, daq_scene, station, **options)
            return running.enter_context(Host(simulator, tcp=tcp, script=script))

        yield start


@pytest.fixture
def daq_daemon(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[..., "Daemon"]]:
    """Start `daq run` on simulators, and wait for it to connect: `daq_daemon({"T1": host})`.

    `settings` adds keys to an instrument's table; other keywords are tables of the configuration.
    """
    from simulators.daemon import Daemon, configuration

    with ExitStack() as running:

        def start(
            instruments: Mapping[str, Host],
            settings: Mapping[str, Mapping[str, Any]] | None = None,
            **tables: Any,
        ) -> Daemon:
            config = configuration(instruments, settings or {}, tables)
            daemon = Daemon(tmp_path_factory.mktemp("daq"), config)
            running.callback(daemon.close)
            daemon.start()
            daemon.wait_until_connected()
            return daemon

        yield start
