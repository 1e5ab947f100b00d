"""The files for people beside the records. Run as a process, to keep the daemon's core free.

Standard input carries the pickled JSON of each result, and standard output the pickled files.
"""

import html
import logging
import os
import pickle
import sys
from collections.abc import Mapping
from importlib.resources import files

import orjson

from daq.formats.result import adjusted_coordinates
from daq.formats.sheets import Sheet, to_csv
from daq.jsontext import Document, to_json
from daq.report.render import render_report

log = logging.getLogger(__name__)

_CHECKS = ("summary", "components", "setout", "features", "calibrations")
_COLUMNS = ("name", "x", "y", "z", "sigma_x", "sigma_y", "sigma_z", "seq")


def digest(results: Mapping[str, Document]) -> dict[str, bytes]:
    checks = {name: results[name] for name in _CHECKS}
    seq = min(each["seq"] for each in checks.values())
    return {
        "README.txt": files("daq.mirror").joinpath("README.txt").read_bytes(),
        "coordinates.csv": _coordinates(results["adjustment"]),
        "checks.json": to_json({"seq": seq, **checks}, indent=True) + b"\n",
        "report.html": _report(results).encode(),
    }


def _coordinates(adjustment: Document) -> bytes:
    """With no solution there are no rows: an earlier one must not pass as current."""
    marks = adjusted_coordinates(adjustment) if "points" in adjustment else ()
    rows = ((mark.name, *mark.xyz_mm, *mark.sigma_mm, adjustment["seq"]) for mark in marks)
    return to_csv(Sheet("coordinates", _COLUMNS, rows))


def _report(results: Mapping[str, Document]) -> str:
    try:
        return render_report(results)
    except Exception as error:
        log.exception("the report failed")
        return f"<!doctype html><p>A fault stopped the report: {html.escape(repr(error))}</p>"


def main() -> None:
    if sys.platform != "win32":
        os.nice(5)  # Measuring and the live results come first.
    try:
        bodies = pickle.load(sys.stdin.buffer)
        results = {name: orjson.loads(body) for name, body in bodies.items()}
        pickle.dump(digest(results), sys.stdout.buffer)
        sys.stdout.buffer.flush()
    except (EOFError, pickle.UnpicklingError, BrokenPipeError):
        os._exit(0)  # The daemon is gone.


if __name__ == "__main__":
    main()
