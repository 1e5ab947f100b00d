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

    verdict = verifying.verify(job)
    document = verdict.document()
    if as_json:
        print_json(document)
    elif verdict.damage:
        print(f"DAMAGED: {printable(str(verdict.damage))}")
        print(f"Sound records before it: {verdict.records}. `daq restore --salvage` saves them.")
    else:
        print(f"Sound: {verdict.records} records.")
        if verdict.last:
            print(f"The last is of {document['time']} and has the hash {document['hash']}")
    if verdict.damage:
        raise typer.Exit(EXIT_OUT_OF_TOLERANCE)
