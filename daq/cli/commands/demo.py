"""`daq demo`: the whole product at work on simulated instruments."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import JsonOption

app = typer.Typer()


@app.command()
def demo(
    headless: Annotated[
        bool, typer.Option("--headless", help="Run the shift at full speed, then exit.")
    ] = False,
    job: Annotated[Path | None, typer.Option(help="Keep the job in this new folder.")] = None,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve the page.")
    ] = "127.0.0.1:0",
    seed: Annotated[int, typer.Option(help="Of the instruments' noise.")] = 1,
    as_json: JsonOption = False,
) -> None:
    """Survey, inspect and align a simulated magnet, and compare the results with the truth."""
    from daq.cli.demo.play import Demo
    from daq.daemon.lifecycle import run_until_signal
    from daq.daemon.logs import log_to_terminal

    log_to_terminal()
    shift = Demo(headless=headless, job=job, json=as_json, listen=listen, seed=seed)
    run_until_signal(shift.play_until)
