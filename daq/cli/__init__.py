"""The `daq` command. Each command imports its heavy modules itself, so `--help` is instant."""

import importlib
import io
import os
import pkgutil
import sys

import typer

from daq import __version__
from daq.cli import commands
from daq.cli.listing import ByTask
from daq.errors import DaqError
from processing import Refusal

EXIT_REFUSED = 2


def build_app() -> typer.Typer:
    """Gather the `app` of every module in `daq.cli.commands`."""
    app = typer.Typer(
        cls=ByTask, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        app.add_typer(importlib.import_module(f"{commands.__name__}.{module.name}").app)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"daq {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Measure, adjust and check for precision alignment. Units are mm and gon unless told."""


def main() -> None:
    """Run a command, turning every refusal into one message and exit status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # A redirect on Windows would use a code page.
    try:
        build_app()(prog_name="daq")
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (DaqError, Refusal, OSError) as error:
        print(f"daq: {error}", file=sys.stderr)
        sys.exit(EXIT_REFUSED)
