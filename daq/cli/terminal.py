"""What a command writes besides its report: one JSON document, and warnings."""

import sys

from daq.results.printing import printable


def print_json(document: object) -> None:
    """In pieces, since a large network's document is 100 MB."""
    from daq.jsontext import indented_pieces

    sys.stdout.buffer.writelines(indented_pieces(document))
    sys.stdout.buffer.write(b"\n")
    sys.stdout.buffer.flush()


def warn(message: str) -> None:
    print(f"daq: warning: {printable(message)}", file=sys.stderr)
