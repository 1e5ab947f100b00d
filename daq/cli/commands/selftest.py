"""`daq selftest`: the driver contract, on a simulator or a real instrument."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.output import EXIT_OUT_OF_TOLERANCE, JsonOption
from daq.cli.terminal import print_json
from daq.errors import DaqError
from daq.jsontext import to_json
from daq.results.printing import print_table, printable

if TYPE_CHECKING:
    from daq.cli.diagnostics.selftest_report import SelftestReport

app = typer.Typer()


@app.command()
def selftest(
    address: Annotated[str, typer.Argument(help="A port, URL or VISA resource.")],
    protocol: Annotated[str | None, typer.Option(help="By default it is found out.")] = None,
    baud: Annotated[
        int | None, typer.Option(min=50, help="By default found out, or the protocol's usual.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="Take the settings from this `daq run` configuration.")
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(min=0.01, max=600, help="Seconds for each answer.")
    ] = None,
    wait: Annotated[
        float, typer.Option(min=0, max=3600, help="Seconds to wait for a REC key, pedal or hit.")
    ] = 0,
    allow_motion: Annotated[
        bool,
        typer.Option("--allow-motion", help="Turn by 5 gon, or lift the probe by 2 mm, and back."),
    ] = False,
    report: Annotated[Path | None, typer.Option(help="By default selftest-DATE-TIME.json.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Check that an instrument and its driver work together, and write a report to send us.

    Leave the instrument at rest meanwhile; aim a theodolite at a prism if you have one.
    """
    import asyncio

    from daq.cli.diagnostics.selftest_report import selftest_report
    from daq.cli.diagnostics.selftest_settings import choose_settings

    report = report or Path(time.strftime("selftest-%Y%m%d-%H%M%S.json"))
    if report.is_dir() or not report.parent.is_dir():
        raise DaqError(f"{report}: the report needs a file name in a folder that exists")
    choosing = choose_settings(
        address,
        config,
        allow_motion=allow_motion,
        protocol=protocol,
        baudrate=baud,
        timeout=timeout,
    )
    settings = asyncio.run(choosing)
    document = asyncio.run(selftest_report(settings, wait, lambda s: print(s, file=sys.stderr)))
    report.write_bytes(to_json(document, indent=True))
    if document["identity"] is None:
        raise DaqError(f"{document['checks'][0]['detail']}\nThe report is in {report}")
    if as_json:
        print_json(document)
    else:
        _print_report(document, report)
    if not document["passed"]:
        raise typer.Exit(EXIT_OUT_OF_TOLERANCE)


def _print_report(document: "SelftestReport", path: Path) -> None:
    settings = document["settings"]
    rows = [(check["check"], check["verdict"], check["detail"]) for check in document["checks"]]
    title = f"Self-test of {settings['protocol']} on {settings['address']}"
    print_table(title, ("check", "result", "detail"), rows)
    for notice in dict.fromkeys(document["notices"]):
        print(f"Notice: {printable(notice)}")
    print("\nPassed." if document["passed"] else "\nFAILED.", end=" ")
    print("Compare the reading with the instrument's display: no check can see a wrong unit.")
    print(f"The report, with every byte exchanged, is in {path}")
