"""`daq simulate`: one simulated instrument on a pty or a TCP port."""

import contextlib
import signal
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.terminal import warn
from daq.errors import DaqError
from daq.results.printing import printable

if TYPE_CHECKING:
    from simulators import Host, Reading

app = typer.Typer()


@app.command()
def simulate(
    protocol: Annotated[
        str, typer.Argument(help="Such as geocom, gsi or ipp. An unknown one lists them all.")
    ],
    tcp: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="Listen on 127.0.0.1, not a pty; 0 picks a free port."),
    ] = None,
    scene: Annotated[Path | None, typer.Option(help="A scene file, as config/scene.toml.")] = None,
    faults: Annotated[Path | None, typer.Option(help="A script, as config/faults.toml.")] = None,
    playback: Annotated[
        Path | None, typer.Option(help="Play a pointings table, or an I++ .res file, instead.")
    ] = None,
    station: Annotated[str | None, typer.Option(help="By default the first.")] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="As in instrument=TDA5005.")
    ] = None,
) -> None:
    """Serve a simulated instrument. Lines on standard input act as its observer: try help."""
    from daq.formats.source import Source
    from daq.formats.toml import load_toml
    from simulators import Host, create_simulator
    from simulators.catalogue import plays_files
    from simulators.files import FaultScript, SceneFile
    from simulators.options import parse_options

    if scene and playback:
        raise DaqError("a recording takes the place of the scene; give --playback or --scene")
    options = parse_options(protocol, option or [])
    world = load_toml(Source.from_path(scene), SceneFile).build() if scene else None
    script = load_toml(Source.from_path(faults), FaultScript).build() if faults else []
    if playback and plays_files(protocol):
        options["recording"] = Source.from_path(playback).data
    elif playback:
        station, options["recording"] = _recorded_readings(playback, station)
    simulator = create_simulator(protocol, world, station, **options)
    # A pty that can vanish goes by a link, so keep the plain device name where we may.
    removable = any(cue.fault.kind == "unplug" for cue in script)
    for number in (signal.SIGINT, signal.SIGTERM):  # A background job inherits SIGINT as ignored.
        signal.signal(number, signal.default_int_handler)
    with (
        contextlib.suppress(KeyboardInterrupt),
        Host(simulator, tcp=tcp, script=script, removable=removable) as host,
    ):
        print(f"ready {host.address}", flush=True)
        if not _obey_until_quit(host):
            while True:
                time.sleep(3600)


def _recorded_readings(path: Path, station: str | None) -> "tuple[str, list[Reading]]":
    from daq.formats.readers import read_pointings
    from daq.formats.source import Source
    from simulators import Reading

    table = read_pointings(Source.from_path(path))
    for warning in table.warnings:
        warn(warning)
    station = station or next((row.station for row in table.rows), "")
    readings = [
        Reading(row.target, row.hz_rad, row.zenith_rad, row.distance_mm)
        for row in table.rows
        if row.station == station and row.hz_rad is not None and row.zenith_rad is not None
    ]
    if not readings:
        known = ", ".join(dict.fromkeys(row.station for row in table.rows))
        raise DaqError(f"{path}: no pointing with both angles from {station!r}; it has {known}")
    return station, readings


def _obey_until_quit(host: "Host") -> bool:
    """Return False if the input just ends; the instrument then carries on unattended."""
    from simulators.console import obey

    if sys.platform != "win32":  # Or reading the terminal would suspend a background job.
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    with contextlib.suppress(OSError):
        for raw in sys.stdin.buffer if sys.stdin else ():
            line = raw.decode(errors="replace").strip()
            if line == "quit":
                return True
            if line and not line.startswith("#"):
                print("\n".join(map(printable, obey(host, line).splitlines())), flush=True)
    return False
