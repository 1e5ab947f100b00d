"""The `daq` command. Each command imports its heavy modules itself, so `--help` is instant."""

import atexit
import gc
import importlib.util
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NoReturn

import typer

from daq import __version__
from daq.cli import commands
from daq.cli.listing import COMMANDS, ByTask
from daq.cli.plain_arguments import plain_arguments
from daq.errors import DaqError
from processing import Refusal

EXIT_REFUSED = 2
_EXIT_INTERRUPTED = 130  # As typer and the shells have it.

# These run until they are stopped, and say themselves what goes on.
_OPEN_ENDED = ("demo", "run", "simulate", "watch")
_QUICK = ("adjust", "fit")  # Scripts run these on many small files, so start-up counts most.
_SINGLE_THREADED = ("adjust", "compare")  # They use one thread, so start no more.
_OBJECTS_PER_COLLECTION = 1_000_000


def build_app(asked: str | None = None) -> typer.Typer:
    """Gather the `app` of every module in `daq.cli.commands`, or of the one that is `asked` for."""
    app = typer.Typer(
        cls=ByTask, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.callback()(_options)
    for module in _modules(asked):
        app.add_typer(importlib.import_module(f"{commands.__name__}.{module}").app)
    return app


def _modules(asked: str | None) -> list[str]:
    if asked in COMMANDS:
        own = asked.replace("-", "_")
        if importlib.util.find_spec(f"{commands.__name__}.{own}"):
            return [own]
    import pkgutil

    return [module.name for module in pkgutil.iter_modules(commands.__path__)]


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


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Modules and rows stay alive to the end, so searching them for cycles is wasted time."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)  # Nor need they be searched as the process ends.
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _run(asked: str | None, words: list[str]) -> NoReturn:
    if asked in _SINGLE_THREADED and "numpy" not in sys.modules:
        os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    if asked in _QUICK:
        module = importlib.import_module(f"{commands.__name__}.{asked}")
        command = module.app.registered_commands[0].callback
        if (arguments := plain_arguments(command, words)) is not None:
            try:
                command(**arguments)
            except typer.Exit as ending:
                sys.exit(ending.exit_code)
            except KeyboardInterrupt:
                sys.exit(_EXIT_INTERRUPTED)
            sys.exit(0)
    sys.exit(build_app(asked)(prog_name="daq"))


def main() -> None:
    """Run a command, turning every refusal into one message and exit status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # A redirect on Windows would use a code page.
    asked = sys.argv[1] if len(sys.argv) > 1 else None
    try:
        with ExitStack() as stack:
            if asked in COMMANDS and asked not in _OPEN_ENDED:
                stack.enter_context(_rare_collections())
                if sys.stdout and sys.stderr and sys.stderr.isatty():  # Either may be closed.
                    from daq.cli.progress_line import progress_line

                    stack.enter_context(progress_line(f"daq {asked}"))
            _run(asked, sys.argv[2:])
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)  # As typer does.
    except (DaqError, Refusal, OSError) as error:
        print(f"daq: {error}", file=sys.stderr)
        sys.exit(EXIT_REFUSED)
