"""`daq init`: a commented starter job."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

import daq
from daq.errors import DaqError

app = typer.Typer()

_STARTER = "starter.toml"


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="Where to begin the job.")] = Path(),
) -> None:
    """Write a commented configuration, daq.toml, and samples of every other file."""
    config, copies = folder / "daq.toml", folder / "samples"
    for path in (config, copies):
        if path.exists():
            raise DaqError(f"{path} exists already and was left alone; choose another folder")
    shutil.copytree(_samples(), copies, copy_function=shutil.copyfile)
    (copies / _STARTER).replace(config)
    print(f"Wrote {config}, and samples in {copies}.")
    print(f"Set the instrument's address in it, then: daq run {config}")


def _samples() -> Path:
    """A wheel carries the checkout's `config` folder inside the package."""
    package = Path(daq.__file__).parent
    return package / "samples" if (package / "samples").is_dir() else package.parent / "config"
