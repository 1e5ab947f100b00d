"""What a command writes besides its report: one JSON document, and warnings."""

import sys

from daq.jsontext import to_json
from daq.results.printing import printable


def print_json(document: object) -> None:
    """As bytes: a large network's document is 100 MB, and text would copy it twice more."""
    sys.stdout.buffer.writelines([to_json(document, indent=True), b"\n"])
    sys.stdout.buffer.flush()


def warn(message: str) -> None:
    print(f"daq: warning: {printable(message)}", file=sys.stderr)
