"""`daq run`: the daemon."""

import sys
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def run(config: Annotated[Path, typer.Argument(help="The TOML configuration.")]) -> None:
    """Run the daemon: record every reading, adjust live, and serve the page and the API."""
    import asyncio

    from daq.daemon.announce import announce
    from daq.daemon.config import load_config
    from daq.daemon.lifecycle import run_until_signal, running
    from daq.daemon.logs import log_to_terminal

    async def serve(stop: asyncio.Event) -> None:
        async with running(load_config(config)) as daemon:
            announce(daemon.listener, sys.stdout)
            await stop.wait()

    log_to_terminal()
    run_until_signal(serve)
