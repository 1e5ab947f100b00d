"""The results of the network commands as reports for people."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from daq.results.network.observations import ObservationColumns, ObservationRow
from daq.results.network.types import (
    AdjustedPoint,
    AdjustedStation,
    AdjustmentResult,
    Geometry,
    GlobalTest,
    PlanResult,
    SetoutReading,
    SetoutResult,
    SuggestedPointing,
    VarianceFactor,
)
from daq.results.printing import print_table, printable
from processing.errors import listed

_ANGULAR = ("hz", "zenith", "angle", "azimuth", "omega", "phi", "chi")
_TELLING_REDUNDANCY = 2.0  # With less, a variance factor is mostly chance.
_LARGEST_SHOWN = 5
_MOST_FLAGGED_SHOWN = 30
_XYZ = ("x", "y", "z", "sigma x", "sigma y", "sigma z")


def print_adjustment(result: AdjustmentResult, *, all_residuals: bool = False) -> None:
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
    for line in (*_unchecked(plan), *_worst_point(plan["points"]), *_warnings(plan)):
        print(printable(line))


def print_setout(result: SetoutResult) -> None:
    readings = ("target", "hz I", "zenith I", "hz II", "zenith II", "distance")
    sigmas = ("sigma hz", "sigma zenith", "sigma distance", "sigma across")
    for station, entries in groupby(result["setout"], lambda entry: entry["station"]):
        rows = [_setout_row(entry) for entry in entries]
        _table(f"Setout from {station} (gon, mm)", (*readings, *sigmas), rows)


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


def _summary(result: AdjustmentResult) -> Iterator[str]:
    observations, test = result["observations"], result["global_test"]
    yield (
        f"Points: {len(result['points'])}, stations: {len(result['stations'])}, "
        f"observations: {len(observations)}, degrees of freedom: {result['dof']}"
    )
    yield f"Datum: {result['datum']}"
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


def _warnings(geometry: Geometry) -> Iterator[str]:
    """Also on standard error, but a report that is saved or scrolled must not lose them."""
    for warning in geometry["warnings"]:
        yield f"{'In doubt' if warning in geometry['doubts'] else 'Warning'}: {warning}"


def _unchecked(geometry: Geometry) -> Iterator[str]:
    if names := geometry["unchecked"]:
        yield f"Unchecked, so that a wrong reading or name would go unseen: {listed(names, 12)}"


def _verdict(sigma0: float, test: GlobalTest) -> str:
    expected = f"the expected {test['lower']:.3f} to {test['upper']:.3f}"
    if test["passed"]:
        return f"within {expected}"
    if sigma0 > test["upper"]:
        return f"above {expected}; there is a blunder, or the given sigmas are too small"
    return f"below {expected}; the given sigmas are larger than need be"


def _worst_point(points: Mapping[str, AdjustedPoint]) -> Iterator[str]:
    longest_mm = {name: point["ellipsoid"]["semi_axes"][0] for name, point in points.items()}
    if any(longest_mm.values()):
        name = max(longest_mm, key=longest_mm.__getitem__)
        sigma = f"{longest_mm[name]:.4f} mm"
        yield f"Least certain point: {name}, with a sigma of {sigma} along its worst axis"


def _print_geometry(geometry: Geometry) -> None:
    points = [
        (name, *_position(point), "fixed" if point["fixed"] else "")
        for name, point in geometry["points"].items()
    ]
    _table("Points (mm)", ("point", *_XYZ, ""), points)
    stations = [
        (name, *_position(station), *_numbers(station["omega_phi_chi"], 5))
        for name, station in geometry["stations"].items()
    ]
    _table("Stations (mm, gon)", ("station", *_XYZ, "omega", "phi", "chi"), stations)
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
    order = np.lexsort((-np.abs(observations.w), ~observations.flagged))
    return observations.rows(order[:count])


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


def _print_unsolved(geometry: Geometry) -> None:
    rows = [(mark["name"], mark["reason"]) for mark in geometry["unsolved"]]
    _table("Not solved", ("name", "reason"), rows)


def _position(mark: AdjustedPoint | AdjustedStation) -> list[str]:
    return _numbers((*mark["xyz"], *mark["sigma"]), 4)


def _numbers(values: Iterable[float | None], decimals: int) -> list[str]:
    style = f"z.{decimals}f"
    return [
        format(value, style) if value is not None and math.isfinite(value) else "-"
        for value in values
    ]


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        print_table(title, header, rows)
