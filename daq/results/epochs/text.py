"""A comparison of two epochs for people: the verdict and the sizes first, then the evidence."""

import math
import textwrap
from collections.abc import Iterator, Sequence

from daq.results.epochs.types import CongruenceStep, DisplacedPoint, EpochComparison
from daq.results.printing import print_table, printable
from processing.errors import listed

_WIDTH = 100
_SHORT_TABLE = 25  # Rows that are read at a glance.
_LARGEST = 10  # How many points of a large network are shown for their size alone.
_FIRST_STEPS = 5
_DOUBT_IN_WORDS = {"blunder": "blunder?", "warning": "warned of", "unchecked": "unchecked"}


def print_comparison(result: EpochComparison, *, everything: bool = False) -> None:
    for sentence in (*_verdict(result), *_sizes(result), *_left_out(result)):
        print(textwrap.fill(printable(sentence), _WIDTH, break_on_hyphens=False))
    _print_points(result, everything)
    _print_steps(result, everything)
    _print_epochs(result)


def _verdict(result: EpochComparison) -> Iterator[str]:
    count, moved = len(result["points"]), result["moved"]
    if misfit := result["misfit"]:
        yield (
            f"The epochs disagree slightly all over, by {misfit['ratio']:.1f} times what their "
            "sigmas predict, as when a network bends or its sigmas are too small. The plain test "
            f"would take out {misfit['removed']} of {count} points. Only those that stand out "
            "from this misfit count as moved; judge the rest by size."
        )
    if moved:
        yield f"{len(moved)} of {count} points moved: {listed(moved)}."
        if suspect := [name for name in moved if "blunder" in result["points"][name]["doubts"]]:
            yield f"A suspect reading may be all that moved at {listed(suspect)}."
    elif result["congruent"]:
        yield f"The epochs are congruent: the test finds no movement among {count} points."
    else:
        yield f"The epochs are not congruent, but none of the {count} points can be singled out."
    if result["doubts"]:
        yield "This result is in doubt:"
        yield from (f"- {doubt}" for doubt in result["doubts"])


def _sizes(result: EpochComparison) -> Iterator[str]:
    points, tolerance, beyond = result["points"], result["tolerance"], result["beyond_tolerance"]
    largest = max(points, key=lambda name: points[name]["size"])
    rms_mm = math.sqrt(sum(point["size"] ** 2 for point in points.values()) / len(points))
    yield (
        f"The largest displacement is {points[largest]['size']:.3f} mm, at {largest}; "
        f"the rms is {rms_mm:.3f} mm."
    )
    if beyond:
        yield f"{len(beyond)} beyond the tolerance of {tolerance:g} mm: {listed(beyond)}."
    elif tolerance is not None:
        yield f"All are within the tolerance of {tolerance:g} mm."
    datum = result["datum_points"]
    kind = "reference" if result["references"] else "stable" if result["stable"] else "remaining"
    which = f": {listed(datum)}" if len(datum) <= _SHORT_TABLE else ""
    yield f"The datum is the best fit on the {kind} points ({len(datum)}){which}."


def _left_out(result: EpochComparison) -> Iterator[str]:
    for number, epoch in enumerate(result["epochs"], start=1):
        if names := epoch["only_here"]:
            yield f"Only in epoch {number}: {listed(names, _SHORT_TABLE)}."
    if names := result["not_compared"]:
        yield f"Not compared, being stations or having no axis in common: {listed(names)}."


def _print_points(result: EpochComparison, everything: bool) -> None:
    points, moved = result["points"], set(result["moved"])
    names = sorted(points, key=lambda name: -points[name]["size"])
    title = "Displacements, epoch 2 minus epoch 1 (mm)"
    if not everything and len(names) > _SHORT_TABLE:
        notable = {*names[:_LARGEST], *moved, *result["beyond_tolerance"]}
        names = [name for name in names if name in notable]
        title += f": {len(names)} of {len(points)}; --all lists every point"
    axes = [
        axis
        for axis in range(3)
        if any(point["displacement"][axis] is not None for point in points.values())
    ]
    header = ["point", *(f"d{'xyz'[axis]}" for axis in axes), "size"]
    header += [*(f"s{'xyz'[axis]}" for axis in axes), "T", "limit", "finding"]
    rows = ([name, *_cells(points[name], axes, name in moved)] for name in names)
    print_table(title, header, rows)


def _cells(point: DisplacedPoint, axes: Sequence[int], has_moved: bool) -> list[str]:
    lengths_mm = [point["displacement"][axis] for axis in axes]
    lengths_mm += [point["size"], *(point["sigma"][axis] for axis in axes)]
    findings = []
    if has_moved:
        findings.append("moved" if point["significant"] else "moved against its neighbours")
    elif point["significant"]:
        findings.append("significant")
    if point["within_tolerance"] is False:
        findings.append("beyond tolerance")
    for doubt in point["doubts"]:
        findings.append(_DOUBT_IN_WORDS[doubt])
    lengths = ["-" if value is None else f"{value:z.3f}" for value in lengths_mm]
    return [*lengths, f"{point['t']:.2f}", f"{point['limit']:.2f}", ", ".join(findings)]


def _print_steps(result: EpochComparison, everything: bool) -> None:
    steps = result["steps"]
    if not steps:
        return
    title = f"Congruence of {'the reference' if result['references'] else 'all'} points, at 95 %"
    if not everything and len(steps) > _SHORT_TABLE:
        title += f": the first {_FIRST_STEPS} and the last of {len(steps)} steps"
        steps = [*steps[:_FIRST_STEPS], steps[-1]]
    rows = ([str(s["h"]), f"{s['t']:.4f}", f"{s['limit']:.4f}", _outcome(s)] for s in steps)
    print_table(title, ["h", "T", "limit", "outcome"], rows)


def _outcome(step: CongruenceStep) -> str:
    if step["removed"] is not None:
        return f"{step['removed']} leaves (its T is {step['removed_t']:.3f})"
    return "passes" if step["t"] <= step["limit"] else "fails, and no more points can leave"


def _print_epochs(result: EpochComparison) -> None:
    pooled = f"sigma0 {result['sigma0']:.3f} together"
    scale = "tested with the stated sigmas" if result["sigma_scale"] == "apriori" else pooled
    header = ["epoch", "sigma0", "dof", "flagged", "rejected", "source"]
    rows = []
    for number, epoch in enumerate(result["epochs"], start=1):
        counts = map(str, (epoch["dof"], epoch["flagged"], epoch["rejected"]))
        rows.append([str(number), f"{epoch['sigma0']:.3f}", *counts, epoch["source"]])
    print_table(f"Free adjustments, {scale}", header, rows)
