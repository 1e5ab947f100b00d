"""`daq status`, `daq measure` and `daq watch`: a running daemon from a terminal."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli import status_text
from daq.cli.output import JsonOption
from daq.cli.terminal import print_json
from daq.results.printing import printable

if TYPE_CHECKING:
    from daq.cli.client import Client

app = typer.Typer()

_DEFAULT_URL = "http://127.0.0.1:8765"

Url = Annotated[str, typer.Option(envvar="DAQ_URL", help="The daemon's address.")]
Token = Annotated[str | None, typer.Option(envvar="DAQ_TOKEN", help="If the daemon needs one.")]


@app.command()
def status(url: Url = _DEFAULT_URL, token: Token = None, as_json: JsonOption = False) -> None:
    """Show a daemon's instruments, what its network lacks, and how far its outputs lag."""
    document = _client(url, token).status()
    (print_json if as_json else status_text.print_status)(document)


@app.command()
def measure(
    instrument: Annotated[str, typer.Argument(help="Its name in the configuration.")],
    target: Annotated[
        str | None, typer.Argument(help="On a CMM, the feature. By default the next one.")
    ] = None,
    distance: Annotated[bool, typer.Option("--distance", help="Measure a distance too.")] = False,
    url: Url = _DEFAULT_URL,
    token: Token = None,
    as_json: JsonOption = False,
) -> None:
    """Take a reading, and print it once it is on disk."""
    record, line = _client(url, token).measure(instrument, target, distance=distance)
    if as_json:
        print_json(record)
    else:
        print(printable(line or status_text.line_of(record)))


@app.command()
def watch(
    after: Annotated[
        int | None, typer.Option(min=0, help="Begin after this record. By default, from now.")
    ] = None,
    url: Url = _DEFAULT_URL,
    token: Token = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print only records, one a line.")
    ] = False,
) -> None:
    """Follow a daemon's records and results until Ctrl-C, across its restarts."""
    from daq.cli.watching import Watcher
    from daq.daemon.signals import on_stop_signals

    client = _client(url, token)
    head = client.status()["seq"]
    # Python installs no handler for Ctrl-C where a background job inherits it as ignored.
    with suppress(KeyboardInterrupt), on_stop_signals(_interrupt):
        Watcher(client, head if after is None else after, as_json=as_json).run()


def _interrupt() -> None:
    raise KeyboardInterrupt


def _client(url: str, token: str | None) -> "Client":
    from daq.cli.client import Client

    return Client(url, token)
