"""`daq replay-wire`: a wire log as a test of the driver."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import EXIT_OUT_OF_TOLERANCE, JsonOption
from daq.cli.terminal import print_json
from daq.results.printing import printable

app = typer.Typer()


@app.command("replay-wire")
def replay_wire(
    log: Annotated[Path, typer.Argument(help="The file that an instrument's wire_log names.")],
    as_json: JsonOption = False,
) -> None:
    """Play a wire log to the driver, and check that it sends and concludes the same again."""
    import asyncio

    from daq.cli.diagnostics.replay import replay_wire_log

    replays = asyncio.run(replay_wire_log(log))
    if as_json:
        print_json({"runs": [asdict(replay) for replay in replays]})
    else:
        for replay in replays:
            same = f"all {len(replay.outcomes)} outcomes are as logged"
            print(printable(f"{replay.instrument}: {replay.difference or same}"))
    if any(replay.difference for replay in replays):
        raise typer.Exit(EXIT_OUT_OF_TOLERANCE)
