"""The results of the network commands as reports for people."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from daq.formats.meaning_of_z import Z_IN_WORDS
from daq.results.network.command_types import AdjustmentColumns, PlanResult
from daq.results.network.observations import ObservationColumns, ObservationRow
from daq.results.network.points import PointColumns
from daq.results.network.types import (
    AdjustedStation,
    GlobalTest,
    Network,
    SetoutReading,
    SetoutResult,
    SuggestedPointing,
    VarianceFactor,
)
from daq.results.printing import print_columns, print_table, printable
from processing.arrays import FloatArray
from processing.errors import listed

_ANGULAR = ("hz", "zenith", "angle", "azimuth", "omega", "phi", "chi")
_TELLING_REDUNDANCY = 2.0  # With less, a variance factor is mostly chance.
_LARGEST_SHOWN = 5
_MOST_FLAGGED_SHOWN = 30
_XYZ = ("x", "y", "z", "sigma x", "sigma y", "sigma z")


def print_adjustment(result: AdjustmentColumns, *, all_residuals: bool = False) -> None:
    """The verdict comes last, where it is still on the screen after a long table."""
    _print_geometry(result)
    _print_variance_factors(result["variance_factors"])
    _print_residuals(result["observations"], all_residuals)
    _print_unsolved(result)
    print()
    hints = (f"Hint: {hint['message']}" for hint in result["hints"])
    for line in (*_summary(result), *_warnings(result), *hints):
        print(printable(line))


def print_plan(plan: PlanResult) -> None:
    _print_geometry(plan)
    _print_unsolved(plan)
    title = "Most useful further pointings, if the line is clear (mm)"
    header = ("station", "target", "measure", "sigma before", "sigma after")
    _table(title, header, [_suggestion(pointing) for pointing in plan["next"]])
    print(f"\nPointings: {plan['pointings']}, degrees of freedom: {plan['dof']}")
    print(printable(f"Datum: {plan['datum']}"))
    print(f"Earth: {plan['earth']['description']}")
    for line in (*_unchecked(plan), *_worst_point(plan["points"]), *_warnings(plan)):
        print(printable(line))


def print_setout(result: SetoutResult) -> None:
    readings = ("target", "hz I", "zenith I", "hz II", "zenith II", "distance")
    sigmas = ("sigma hz", "sigma zenith", "sigma distance", "sigma across")
    for station, entries in groupby(result["setout"], lambda entry: entry["station"]):
        rows = [_setout_row(entry) for entry in entries]
        _table(f"Setout from {station} (gon, mm)", (*readings, *sigmas), rows)
    if result["z"] != "flat":
        print(f"\nOn a sphere, as in the adjustment: {Z_IN_WORDS[result['z']]}")


def _suggestion(pointing: SuggestedPointing) -> Sequence[str]:
    measure = "angles and distance" if pointing["with_distance"] else "angles"
    sigmas = _numbers((pointing["sigma_before"], pointing["sigma_after"]), 4)
    return pointing["station"], pointing["target"], measure, *sigmas


def _setout_row(entry: SetoutReading) -> Sequence[str]:
    return (
        entry["target"],
        *_numbers((entry["hz"], entry["zenith"]), 5),
        *_numbers((entry["hz_face2"], entry["zenith_face2"]), 5),
        *_numbers([entry["distance"]], 3),
        *_numbers((entry["sigma_hz"], entry["sigma_zenith"]), 5),
        *_numbers((entry["sigma_distance"], entry["sigma_across"]), 3),
    )


def _summary(result: AdjustmentColumns) -> Iterator[str]:
    observations, test = result["observations"], result["global_test"]
    yield (
        f"Points: {len(result['points'])}, stations: {len(result['stations'])}, "
        f"observations: {len(observations)}, degrees of freedom: {result['dof']}"
    )
    yield f"Datum: {result['datum']}"
    if part := result.get("temperature"):
        span = " to ".join(dict.fromkeys(f"{c:.2f}" for c in (part["lowest"], part["highest"])))
        yield (
            f"Coordinates are at {part['reference']:g} C, from a part at {span} C "
            f"and {part['expansion']:g} ppm/K"
        )
    yield f"Earth: {result['earth']['description']}"
    if test is None:
        yield "No observation is checked by another, so a blunder would go unseen"
    else:
        yield f"sigma0 {result['sigma0']:.3f}: {_verdict(result['sigma0'], test)}"
        yield from _unchecked(result)
    scaled = result["sigma_scale"] == "aposteriori"
    yield "Sigmas are " + ("scaled by sigma0" if scaled else "a priori, not scaled by sigma0")
    yield from _worst_point(result["points"])
    if rejected := np.count_nonzero(observations.rejected):
        yield f"Rejected observations: {rejected}"
    if flagged := np.count_nonzero(observations.flagged & ~observations.rejected):
        yield f"Flagged observations, still in the result: {flagged}; --reject removes blunders"
    if result["unsolved"]:
        yield f"Not solved: {len(result['unsolved'])}, listed above"


def _warnings(geometry: Network) -> Iterator[str]:
    """Also on standard error, but a report that is saved or scrolled must not lose them."""
    for warning in geometry["warnings"]:
        yield f"{'In doubt' if warning in geometry['doubts'] else 'Warning'}: {warning}"


def _unchecked(geometry: Network) -> Iterator[str]:
    if names := geometry["unchecked"]:
        yield f"Unchecked, so that a wrong reading or name would go unseen: {listed(names, 12)}"


def _verdict(sigma0: float, test: GlobalTest) -> str:
    expected = f"the expected {test['lower']:.3f} to {test['upper']:.3f}"
    if test["passed"]:
        return f"within {expected}"
    if sigma0 > test["upper"]:
        return f"above {expected}; there is a blunder, or the given sigmas are too small"
    return f"below {expected}; the given sigmas are larger than need be"


def _worst_point(points: PointColumns) -> Iterator[str]:
    if worst := points.least_certain():
        name, sigma_mm = worst
        yield f"Least certain point: {name}, with a sigma of {sigma_mm:.4f} mm along its worst axis"


def _print_points(points: PointColumns) -> None:
    numbers = [_column(each, 4) for each in (*points.xyz_mm.T, *points.sigma_mm.T)]
    fixed = ["fixed" if held else "" for held in points.fixed.tolist()]
    header = ["point", *_XYZ]
    if points.other_mm is not None:
        header += ["height"] if points.other_mm.ndim == 1 else [f"Cartesian {x}" for x in "xyz"]
        numbers += [_column(each, 4) for each in np.atleast_2d(points.other_mm.T)]
    if len(points):
        print_columns("Points (mm)", (*header, ""), [points.names, *numbers, fixed])


def _print_stations(stations: Mapping[str, AdjustedStation]) -> None:
    if not stations:
        return
    lengths = np.array([each["xyz"] + each["sigma"] for each in stations.values()], float)
    angles = np.array([each["omega_phi_chi"] for each in stations.values()])
    numbers = [*(_column(each, 4) for each in lengths.T), *(_column(each, 5) for each in angles.T)]
    header = ("station", *_XYZ, "omega", "phi", "chi")
    print_columns("Stations (mm, gon)", header, [list(stations), *numbers])


def _print_geometry(geometry: AdjustmentColumns | PlanResult) -> None:
    _print_points(geometry["points"])
    _print_stations(geometry["stations"])
    relative = []
    for error in geometry["relative"]:
        sigmas = error["sigma_transverse"], error["sigma_z"], error["sigma_distance"]
        relative.append((error["from"], error["to"], *_numbers(sigmas, 4)))
    _table("Relative errors (mm)", ("from", "to", "transverse", "z", "distance"), relative)


def _print_variance_factors(groups: Sequence[VarianceFactor]) -> None:
    rows = [
        (
            *(group["instrument"], group["kind"], str(group["count"])),
            *_numbers((group["redundancy"], group["factor"]), 2),
        )
        for group in groups
        if group["redundancy"] >= _TELLING_REDUNDANCY
    ]
    header = ("instrument", "kind", "count", "redundancy", "factor")
    _table("Variance factors (near 1 if the given sigmas are right)", header, rows)


def _print_residuals(observations: ObservationColumns, everything: bool) -> None:
    if everything:
        title, shown = "Residuals", observations.tolist()
    else:
        title, shown = "Largest residuals; --residuals lists all", _largest(observations)
    header = ("station", "target", "kind", "residual", "", "mm at target", "redundancy", "w")
    _table(title, (*header, "detectable", ""), [_residual(row) for row in shown])


def _largest(observations: ObservationColumns) -> list[ObservationRow]:
    """The flagged first, and then by the size of w."""
    flagged = int(observations.flagged.sum())
    count = min(max(flagged, _LARGEST_SHOWN), _MOST_FLAGGED_SHOWN)
    size = np.nan_to_num(np.abs(observations.w))
    least = np.partition(size, -count)[-count] if count < len(size) else 0.0
    rivals = np.flatnonzero(observations.flagged | (size >= least))  # Spares sorting them all.
    order = np.lexsort((-size[rivals], ~observations.flagged[rivals]))
    return observations.rows(rivals[order[:count]])


def _residual(row: ObservationRow) -> Sequence[str]:
    unit, decimals = ("gon", 5) if row["kind"] in _ANGULAR else ("mm", 4)
    return (
        *(row["station"], row["target"], row["kind"]),
        *(*_numbers([row["residual"]], decimals), unit),
        *_numbers([row["residual_mm"]], 4),
        *_numbers((row["redundancy"], row["w"]), 2),
        *_numbers([row["detectable"]], decimals),
        "rejected" if row["rejected"] else "flagged" if row["flagged"] else "",
    )


def _print_unsolved(geometry: Network) -> None:
    rows = [(mark["name"], mark["reason"]) for mark in geometry["unsolved"]]
    _table("Not solved", ("name", "reason"), rows)


def _column(values: FloatArray, decimals: int) -> list[str]:
    """As `_numbers`, in one call for the whole column."""
    finite = np.where(np.isfinite(values), values, np.nan)
    text = f"%.{decimals}f " * len(values) % tuple(finite.tolist())
    zero = f"{0:.{decimals}f} "
    return text.replace("nan", "-").replace(f"-{zero}", zero).split()


def _numbers(values: Iterable[float | None], decimals: int) -> list[str]:
    style = f"z.{decimals}f"
    return [
        format(value, style) if value is not None and math.isfinite(value) else "-"
        for value in values
    ]


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        print_table(title, header, rows)
