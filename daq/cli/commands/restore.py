"""`daq restore`: a job's folder from its copy."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import JsonOption
from daq.cli.terminal import print_json, warn

app = typer.Typer()


@app.command()
def restore(
    copy: Annotated[Path, typer.Argument(help="A job's copy on shared storage, or its folder.")],
    job: Annotated[Path, typer.Argument(help="The job folder to make, on a local disk.")],
    cart: Annotated[
        str | None,
        typer.Option(metavar="NODE", help="COPY is a follower's: take this cart's job out of it."),
    ] = None,
    new_id: Annotated[
        bool,
        typer.Option("--new-id", help="Go on as a new cart, if a follower has more than the copy."),
    ] = False,
    salvage: Annotated[
        bool, typer.Option("--salvage", help="From a damaged copy, take what precedes the damage.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Rebuild a job from its copy, to go on measuring."""
    from daq.outputs.mirror import restoring

    done = restoring.restore(copy, job, cart=cart, new_id=new_id, salvage=salvage)
    if done["damage"]:
        warn(f"{done['damage']}. Nothing from there on was restored")
    if as_json:
        print_json(done)
        return
    print(f"Restored {done['records']} records to {job}. The last is of {done['time']}.")
    print("If a tripod has moved since then, begin a new set-up before measuring.")
    if not (cart or new_id):
        print("If a follower has later records, restore from it with --cart, or use --new-id.")
