"""Telling people and scripts where a daemon serves."""

import sys
from typing import TextIO

import segno

from daq.daemon.listener import Listener


def announce(listener: Listener, out: TextIO) -> None:
    print(f"ready {listener.url}", file=out, flush=True)
    if listener.token and sys.stderr.isatty():  # Elsewhere the token would land in a log.
        segno.make(listener.invitation, micro=False).terminal(out=sys.stderr, compact=True)
        print(f"Scan this with the tablet, or open {listener.invitation}", file=sys.stderr)
