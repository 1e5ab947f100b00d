"""`daq verify`: whether a job or its copy is whole."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import EXIT_OUT_OF_TOLERANCE, JsonOption
from daq.cli.terminal import print_json
from daq.results.printing import printable

app = typer.Typer()


@app.command()
def verify(
    job: Annotated[Path, typer.Argument(help="A job's copy on shared storage, or its own folder.")],
    as_json: JsonOption = False,
) -> None:
    """Find an altered, missing or torn record. The exit status is 0 if there is none, else 1."""
    from daq.outputs.mirror import verifying

    found = verifying.verify(job)
    result = found.result()
    if as_json:
        print_json(result)
    elif found.damage:
        print(f"DAMAGED: {printable(str(found.damage))}")
        print(f"Sound records before it: {found.records}. `daq restore --salvage` saves them.")
    else:
        print(f"Sound: {found.records} records.")
        if found.last:
            print(f"The last is of {result['time']} and has the hash {result['hash']}")
    if found.damage:
        raise typer.Exit(EXIT_OUT_OF_TOLERANCE)
