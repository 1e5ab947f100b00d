"""How a command hands over its result: its exit status, `--json` and `--output`."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from daq.errors import DaqError

EXIT_OUT_OF_TOLERANCE = 1

StrictOption = Annotated[
    bool, typer.Option("--strict", help="Exit with 1 when undecided or waiting, too.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document (mm and gon).")]
OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write this file instead of printing.")
]


def check_printable(file_format: str, output: Path | None) -> None:
    if output is None and file_format == "xlsx" and sys.stdout.isatty():
        raise DaqError("a workbook cannot be shown on a terminal; add --output FILE.xlsx")


def write_out(chunks: Iterable[bytes], output: Path | None) -> None:
    """To standard output, or to a file that is replaced only once it is whole."""
    if output is None:
        sys.stdout.buffer.writelines(chunks)
        sys.stdout.buffer.flush()
        return
    if output.exists() and not output.is_file() and not output.is_dir():  # A device or a pipe.
        output.write_bytes(b"".join(chunks))
        return
    from daq.journal.drafts import replace_file

    try:
        replace_file(output, chunks)
    except OSError as error:
        raise DaqError(f"{output}: cannot be written: {error.strerror}") from None
