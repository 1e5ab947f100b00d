"""What every command prints with: one JSON document, or tables for people."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from daq.errors import DaqError
from daq.jsontext import to_json

EXIT_OUT_OF_TOLERANCE = 1

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document (mm and gon).")]


def print_json(document: Any) -> None:
    print(to_json(document, indent=True).decode())


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print aligned columns that are never wrapped or cut: a clipped number would mislead."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(len(cell) for cell in column) for column in zip(*lines, strict=True)]
    numeric = [all(_is_number(cell) for cell in column[1:]) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print(f"\n{printable(title)}")
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        print("  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip())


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
    draft = output.with_name(f".{output.name}.part")
    try:
        with draft.open("wb") as file:
            file.writelines(chunks)
        draft.replace(output)
    except OSError as error:
        raise DaqError(f"{output}: cannot be written: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


def warn(message: str) -> None:
    print(f"daq: warning: {printable(message)}", file=sys.stderr)


def printable(text: str) -> str:
    """Keep control characters in a user's text from steering the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def _is_number(cell: str) -> bool:
    return not cell.strip("+-.0123456789e")
