"""`daq doctor`: which ports there are, and what is on one."""

import json
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.output import EXIT_OUT_OF_TOLERANCE, JsonOption
from daq.cli.terminal import print_json
from daq.results.printing import print_table, printable

if TYPE_CHECKING:
    from daq.cli.diagnostics.detect import Diagnosis

app = typer.Typer()

_LINE_KEYS = ("baudrate", "bytesize", "parity", "stopbits")


@app.command()
def doctor(
    address: Annotated[str | None, typer.Argument(help="A port, URL or VISA resource.")] = None,
    protocol: Annotated[str | None, typer.Option(help="Send only this protocol's request.")] = None,
    baud: Annotated[int | None, typer.Option(min=50, help="Try only this baud rate.")] = None,
    wait: Annotated[float, typer.Option(min=0.01, max=60, help="Seconds for each answer.")] = 0.5,
    as_json: JsonOption = False,
) -> None:
    """List the serial ports, or find the protocol and baud rate of the instrument on one."""
    if address is None:
        return _list_ports(as_json)
    import asyncio

    from daq.cli.diagnostics.detect import diagnose

    found = asyncio.run(
        diagnose(address, protocol=protocol, baudrate=baud, wait_s=wait, on_attempt=_show_progress)
    )
    if as_json:
        print_json({**_settings(address, found), "explanation": found.explanation})
    else:
        _print_diagnosis(address, found)
    if found.protocol is None:
        raise typer.Exit(EXIT_OUT_OF_TOLERANCE)


def _list_ports(as_json: bool) -> None:
    from daq.cli.diagnostics.ports import find_ports

    ports = find_ports()
    if as_json:
        print_json({"ports": [asdict(port) for port in ports]})
    elif not ports:
        print("No serial ports. Plug in the adapter; on Windows it may need its maker's driver.")
        print("An instrument on the network is tried with: daq doctor socket://HOST:PORT")
    else:
        access = {True: "yes", False: "no: join the group dialout"}
        rows = [
            (port.address, port.description, port.lasting_address or "", access[port.accessible])
            for port in ports
        ]
        print_table("Serial ports", ("address", "description", "lasting name", "usable"), rows)
        print("\nTo find what is on one: daq doctor ADDRESS")


def _show_progress(line: object) -> None:
    if line and sys.stderr.isatty():
        print(f"trying {line}    ", end="\r", file=sys.stderr)


def _settings(address: str, found: "Diagnosis") -> dict[str, str | float | None]:
    line = {key: getattr(found.line, key, None) for key in _LINE_KEYS}
    return {"protocol": found.protocol, "address": address, **line}


def _print_diagnosis(address: str, found: "Diagnosis") -> None:
    if found.protocol is None:
        print(f"No instrument found on {printable(address)}.\n{found.explanation}")
        return
    where = printable(address) + (f" at {found.line}" if found.line else "")
    print(f'Found {found.protocol} on {where}. {found.explanation}\n\n[[instrument]]\nname = "T1"')
    for key, value in _settings(address, found).items():
        if value is not None:
            print(f"{key} = {json.dumps(value)}")
