"""A lattice, a beam line's offsets and a smoothing, for people."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from daq.results.beamline.types import BeamlineResult, LatticeResult, LineAlignment, Smoothing
from daq.results.inspection.text import number
from daq.results.printing import print_table, printable
from daq.units import GON_PER_RAD, RAD_PER_GON
from processing.alignment import OFFSETS
from processing.alignment.pose import roll_pitch_yaw
from processing.errors import listed
from processing.inspection import Verdict

_TO_MM_AND_MRAD = dict(zip(OFFSETS, [1.0] * 3 + [1e3 * RAD_PER_GON] * 3, strict=True))
_CORRELATIONS = {
    "none": "The survey's points are taken as independent.",
    "within points": "The survey's points have their ellipsoids, and are taken as independent.",
    "full": "The survey's correlations are allowed for.",
}


def print_lattice(result: LatticeResult) -> None:
    rows = []
    for name, each in result["components"].items():
        angles_gon = roll_pitch_yaw(np.array(each["rotation"])) * GON_PER_RAD
        lengths = (number(value, 3) for value in (each["s"], *each["position"]))
        angles = (number(value, 5) for value in angles_gon)
        own = str(len(each["own_fiducials"]) or "")
        rows.append([name, each["type"], *lengths, *angles, str(len(each["fiducials"])), own])
    header = ["component", "type", "s", "x", "y", "z", *OFFSETS[3:], "fiducials", "own"]
    print_table("Ideal poses (mm, gon)", header, rows)
    ring = result["circumference"]
    print(f"\nComponents: {len(rows)}" + (f", on a ring of {ring:.3f} mm" if ring else ""))
    _print_unfitted(result["unfitted"])
    if result["unused_types"]:
        print(printable(f"Types that no element takes: {listed(result['unused_types'], 20)}"))
    if gaps := result["gaps"]:
        print(f"Places where rows are left out: {gaps}. Each element is placed by its own row.")


def print_smoothing(result: Smoothing) -> None:
    for key, column in result["columns"].items():
        curve, moves = column["curve"], column["moves"]
        summary = f"{key}: {len(moves)} of {len(curve)} to move onto the curve"
        summary += f"; rms of the rest {column['rms']:.4f} mm"
        rows = [
            [name, number(curve[name] - move, 3), number(curve[name], 3), f"{move:+z.3f}"]
            for name, move in moves.items()
        ]
        if rows:
            print_table(summary, ["name", "offset", "curve", "move"], rows)
        else:
            print(f"\n{printable(summary)}")


def print_beamline(result: BeamlineResult) -> None:
    components = result["components"]
    print_table(
        f"Offsets from the {result['aligned_to']} (mm, mrad; U is the uncertainty at 95 %)",
        ["component", "s", "along", "across", "U", "up", "U", *OFFSETS[3:], "verdict"],
        map(_offset_row, components),
    )
    if relative := list(_relative_rows(components)):
        header = ["component", "across", "U", "up", "U", "between"]
        print_table("Relative to the neighbours (mm)", header, relative)
    if result["smoothing"]:
        print_smoothing(result["smoothing"])
    if moves := list(_move_rows(components)):
        print_table(
            f"Moves to the {result['aligned_to']}, for trusted components that do not pass",
            ["component", "adjuster", "move (mm)", "sigma", "turns clockwise"],
            moves,
        )
    print(f"\n{_CORRELATIONS[result['correlations']]}")
    _print_unfitted(result["unfitted"])
    counts = Counter(each["verdict"] or "not toleranced" for each in components)
    tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
    print(f"Verdict: {(result['verdict'] or 'nothing is toleranced').upper()} ({tally})")


def all_warnings(result: BeamlineResult) -> Iterator[str]:
    """Each once, with the components that share it."""
    yield from result["warnings"]
    names: dict[str, list[str]] = defaultdict(list)
    for each in result["components"]:
        for warning in filter(None, (*each["warnings"], each["problem"])):
            names[warning].append(each["component"])
    for warning, sharers in names.items():
        if warning not in result["warnings"]:
            yield f"{listed(sharers)}: {warning}"


def _print_unfitted(unfitted: Mapping[str, int]) -> None:
    if unfitted:
        kinds = ", ".join(f"{count} {keyword}" for keyword, count in unfitted.items())
        print(printable(f"Elements that no type fits: {sum(unfitted.values())} ({kinds})"))


def _offset_row(each: LineAlignment) -> list[str]:
    start = [each["component"], number(each["s"], 0)]
    if each["offsets"] is None:
        reason = f": measure {each['needed']} more" if each["needed"] else ""
        return [*start, *[""] * 8, f"{each['verdict']}{reason}"]
    cells = []
    for name, offset in each["offsets"].items():
        cells.append(number(offset["value"] * _TO_MM_AND_MRAD[name], 3))
        if name in ("across", "up"):
            cells.append(number(offset["expanded"], 3))
    verdict = each["verdict"] or ""
    causes = [name for name, offset in each["offsets"].items() if offset["verdict"] == verdict]
    if not each["trusted"]:
        causes = ["not trusted"]
    has_cause = causes and verdict != Verdict.PASS
    return [*start, *cells, f"{verdict} ({', '.join(causes)})".strip() if has_cause else verdict]


def _relative_rows(components: list[LineAlignment]) -> Iterator[list[str]]:
    for each in components:
        if relative := each["relative"]:
            across, up = relative["across"], relative["up"]
            values = (across["value"], across["expanded"], up["value"], up["expanded"])
            between = ", ".join(relative["neighbours"]) + (" (in doubt)" if "doubts" in up else "")
            yield [each["component"], *(number(value, 3) for value in values), between]


def _move_rows(components: list[LineAlignment]) -> Iterator[list[str]]:
    for each in components:
        if each["trusted"] and each["verdict"] != Verdict.PASS:
            for one in each["adjusters"]:
                cells = f"{one['move']:+z.3f}", number(one["sigma"], 3), number(one["turns"], 2)
                yield [each["component"], one["name"], *cells]
