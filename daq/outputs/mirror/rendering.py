"""The files for people beside the records. Run as a process, to keep the daemon's core free.

Standard input carries the pickled JSON of each result, and standard output the pickled files
with their faults.
"""

import html
import logging
import os
import pickle
import sys
from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import cast

from daq.formats.result import AdjustedMarks, adjusted_coordinates, reference_celsius, stated_z
from daq.formats.tables.sheets import Sheet, to_csv
from daq.formats.tables.tabulate import with_basis
from daq.jsontext import to_json
from daq.outputs.report.render import render_report
from daq.outputs.report.sources import StampedResult, from_json

log = logging.getLogger(__name__)

_CHECKS = ("summary", "components", "setout", "features", "calibrations")
_COLUMNS = ("name", "x", "y", "z", "sigma_x", "sigma_y", "sigma_z", "seq")


def render_files(results: Mapping[str, StampedResult]) -> tuple[dict[str, bytes], list[str]]:
    """The files, and what went wrong. One that fails says so in place of its outdated contents."""
    renderers: dict[str, Callable[[], bytes]] = {
        "README.txt": files("daq.outputs.mirror").joinpath("README.txt").read_bytes,
        "coordinates.csv": lambda: _coordinates(results["adjustment"]),
        "checks.json": lambda: _checks(results),
        "report.html": lambda: render_report(results).encode(),
    }
    rendered, faults = {}, []
    for name, render in renderers.items():
        try:
            rendered[name] = render()
        except Exception as error:
            log.exception("%s failed", name)
            faults.append(f"a fault in the program stopped the copy's {name}: {error!r:.200}")
            rendered[name] = _stand_in(name, faults[-1])
    return rendered, faults


def _checks(results: Mapping[str, StampedResult]) -> bytes:
    checks = {name: results[name] for name in _CHECKS}
    seq = min(each["seq"] for each in checks.values())
    return to_json({"seq": seq, **checks}, indent=True) + b"\n"


def _coordinates(adjustment: StampedResult) -> bytes:
    """With no solution there are no rows: an earlier one must not pass as current."""
    has_marks = "points" in adjustment
    marks = adjusted_coordinates(cast(AdjustedMarks, adjustment)) if has_marks else ()
    rows = ((mark.name, *mark.xyz_mm, *mark.sigma_mm, adjustment["seq"]) for mark in marks)
    sheet = Sheet("coordinates", _COLUMNS, rows)
    return to_csv(with_basis(sheet, stated_z(adjustment), reference_celsius(adjustment)))


def _stand_in(name: str, fault: str) -> bytes:
    if name.endswith(".html"):
        return f"<!doctype html><p>{html.escape(fault)}</p>".encode()
    if name.endswith(".json"):
        return to_json({"problem": fault})
    return b""


def main() -> None:
    if sys.platform != "win32":
        os.nice(5)  # Measuring and the live results come first.
    try:
        bodies = pickle.load(sys.stdin.buffer)
        results = {name: from_json(body) for name, body in bodies.items()}
        pickle.dump(render_files(results), sys.stdout.buffer)
        sys.stdout.buffer.flush()
    except (EOFError, pickle.UnpicklingError, BrokenPipeError):
        os._exit(0)  # The daemon is gone.


if __name__ == "__main__":
    main()
