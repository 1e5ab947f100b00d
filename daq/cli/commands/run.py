"""`daq run`: the daemon."""

import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from daq.daemon.signals import on_stop_signals

app = typer.Typer()


@app.command()
def run(config: Annotated[Path, typer.Argument(help="The TOML configuration.")]) -> None:
    """Run the daemon: record every reading, adjust live, and serve the page and the API."""
    stopped_early = threading.Event()
    with on_stop_signals(stopped_early.set):  # The imports take a second or more.
        import asyncio

        from daq.daemon.announce import announce
        from daq.daemon.config import load_config
        from daq.daemon.lifecycle import run_until_signal, running
        from daq.daemon.logs import log_to_terminal

        async def serve(stop: asyncio.Event) -> None:
            if stopped_early.is_set():
                return
            async with running(load_config(config)) as daemon:
                announce(daemon.listener, sys.stdout)
                await stop.wait()

        log_to_terminal()
        run_until_signal(serve)
