"""From a job's result documents to the report. It needs no mathematics, so it loads none."""

import math
from collections.abc import Mapping
from functools import cache

import jinja2

from daq import __version__
from daq.outputs.report.plots import deviation_plot, network_plot, residual_histogram
from daq.outputs.report.sources import StampedResult
from daq.units import RAD_PER_GON


def render_report(results: Mapping[str, StampedResult]) -> str:
    """`results` are by name, each with its `seq`. One that is absent or failed is said to be."""
    seqs = {document["seq"] for document in results.values()}
    problems = {name: each["problem"] for name, each in results.items() if each.get("problem")}
    return _template().render(
        results,
        software=__version__,
        first_seq=min(seqs, default=0),
        last_seq=max(seqs, default=0),
        problems=problems,
    )


def fixed(value: float | None, decimals: int = 3, sign: str = "") -> str:
    if not isinstance(value, int | float) or not math.isfinite(value):
        return "\N{EN DASH}"
    return f"{value:{sign}z.{decimals}f}"


def _mrad(gon: float | None) -> float | None:
    return gon and gon * 1e3 * RAD_PER_GON


def _clock(time: str | None) -> str:
    return f"{time[:10]} {time[11:19]} UTC" if time else ""


def _runs(numbers: list[int]) -> str:
    """Spell 4, 5, 6, 9 as "4-6, 9"."""
    given = set(numbers)
    starts = [n for n in sorted(given) if n - 1 not in given]
    ends = [n for n in sorted(given) if n + 1 not in given]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("daq.outputs.report"),
        autoescape=True,
        undefined=jinja2.ChainableUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"fixed": fixed, "mrad": _mrad, "clock": _clock, "runs": _runs}
    environment.globals |= {
        plot.__name__: plot for plot in (deviation_plot, network_plot, residual_histogram)
    }
    return environment.get_template("report.html")
