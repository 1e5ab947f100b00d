"""The documents of the network commands as reports for people."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import itemgetter

from daq.jsontext import Document
from daq.results.printing import print_table, printable
from processing.errors import listed

_ANGULAR = ("hz", "zenith", "angle", "azimuth", "omega", "phi", "chi")
_TELLING_REDUNDANCY = 2.0  # With less, a variance factor is mostly chance.
_LARGEST_SHOWN = 5
_MOST_FLAGGED_SHOWN = 30
_XYZ = ("x", "y", "z", "sigma x", "sigma y", "sigma z")


def print_adjustment(document: Document, *, all_residuals: bool = False) -> None:
    """The verdict comes last, where it is still on the screen after a long table."""
    _print_geometry(document)
    _print_variance_factors(document["variance_factors"])
    _print_residuals(document["observations"], all_residuals)
    _print_unsolved(document)
    print()
    hints = (f"Hint: {hint['message']}" for hint in document["hints"])
    for line in (*_summary(document), *_warnings(document), *hints):
        print(printable(line))


def print_plan(document: Document) -> None:
    _print_geometry(document)
    _print_unsolved(document)
    rows = [
        (
            *(entry["station"], entry["target"]),
            "angles and distance" if entry["with_distance"] else "angles",
            *_numbers((entry["sigma_before"], entry["sigma_after"]), 4),
        )
        for entry in document["next"]
    ]
    header = ("station", "target", "measure", "sigma before", "sigma after")
    _table("Most useful further pointings, if the line is clear (mm)", header, rows)
    print(f"\nPointings: {document['pointings']}, degrees of freedom: {document['dof']}")
    print(printable(f"Datum: {document['datum']}"))
    for line in filter(None, (*_unchecked(document), _worst_point(document), *_warnings(document))):
        print(printable(line))


def print_setout(document: Document) -> None:
    header = ("target", "hz I", "zenith I", "hz II", "zenith II", "distance")
    sigmas = ("sigma hz", "sigma zenith", "sigma distance", "sigma across")
    for station, entries in groupby(document["setout"], itemgetter("station")):
        rows = [
            (
                entry["target"],
                *_numbers(itemgetter("hz", "zenith", "hz_face2", "zenith_face2")(entry), 5),
                *_numbers([entry["distance"]], 3),
                *_numbers((entry["sigma_hz"], entry["sigma_zenith"]), 5),
                *_numbers((entry["sigma_distance"], entry["sigma_across"]), 3),
            )
            for entry in entries
        ]
        _table(f"Setout from {station} (gon, mm)", (*header, *sigmas), rows)


def _summary(document: Document) -> Iterable[str]:
    observations, test = document["observations"], document["global_test"]
    yield (
        f"Points: {len(document['points'])}, stations: {len(document['stations'])}, "
        f"observations: {len(observations)}, degrees of freedom: {document['dof']}"
    )
    yield f"Datum: {document['datum']}"
    if test is None:
        yield "No observation is checked by another, so a blunder would go unseen"
    else:
        yield f"sigma0 {document['sigma0']:.3f}: {_verdict(document['sigma0'], test)}"
        yield from _unchecked(document)
    scaled = document["sigma_scale"] == "aposteriori"
    yield "Sigmas are " + ("scaled by sigma0" if scaled else "a priori, not scaled by sigma0")
    if worst := _worst_point(document):
        yield worst
    rejected = sum(entry["rejected"] for entry in observations)
    flagged = sum(entry["flagged"] and not entry["rejected"] for entry in observations)
    if rejected:
        yield f"Rejected observations: {rejected}"
    if flagged:
        yield f"Flagged observations, still in the result: {flagged}; --reject removes blunders"
    if document["unsolved"]:
        yield f"Not solved: {len(document['unsolved'])}, listed above"


def _warnings(document: Document) -> Iterable[str]:
    """Also on standard error, but a report that is saved or scrolled must not lose them."""
    for warning in document["warnings"]:
        yield f"{'In doubt' if warning in document['doubts'] else 'Warning'}: {warning}"


def _unchecked(document: Document) -> Iterable[str]:
    if names := document["unchecked"]:
        yield f"Unchecked, so that a wrong reading or name would go unseen: {listed(names, 12)}"


def _verdict(sigma0: float, test: Document) -> str:
    expected = f"the expected {test['lower']:.3f} to {test['upper']:.3f}"
    if test["passed"]:
        return f"within {expected}"
    if sigma0 > test["upper"]:
        return f"above {expected}; there is a blunder, or the given sigmas are too small"
    return f"below {expected}; the given sigmas are larger than need be"


def _worst_point(document: Document) -> str | None:
    sizes = {name: p["ellipsoid"]["semi_axes"][0] for name, p in document["points"].items()}
    if not any(sizes.values()):
        return None
    name = max(sizes, key=sizes.__getitem__)
    return f"Least certain point: {name}, with a sigma of {sizes[name]:.4f} mm along its worst axis"


def _print_geometry(document: Document) -> None:
    points = [
        (name, *_position(point), "fixed" if point["fixed"] else "")
        for name, point in document["points"].items()
    ]
    _table("Points (mm)", ("point", *_XYZ, ""), points)
    stations = [
        (name, *_position(station), *_numbers(station["omega_phi_chi"], 5))
        for name, station in document["stations"].items()
    ]
    _table("Stations (mm, gon)", ("station", *_XYZ, "omega", "phi", "chi"), stations)
    sigmas = itemgetter("sigma_transverse", "sigma_z", "sigma_distance")
    relative = [(e["from"], e["to"], *_numbers(sigmas(e), 4)) for e in document["relative"]]
    _table("Relative errors (mm)", ("from", "to", "transverse", "z", "distance"), relative)


def _print_variance_factors(factors: list[Document]) -> None:
    rows = [
        (f["instrument"], f["kind"], str(f["count"]), *_numbers((f["redundancy"], f["factor"]), 2))
        for f in factors
        if f["redundancy"] >= _TELLING_REDUNDANCY
    ]
    header = ("instrument", "kind", "count", "redundancy", "factor")
    _table("Variance factors (near 1 if the given sigmas are right)", header, rows)


def _print_residuals(observations: list[Document], everything: bool) -> None:
    title, shown = "Residuals", observations
    if not everything:
        flagged = sum(entry["flagged"] for entry in observations)
        count = min(max(flagged, _LARGEST_SHOWN), _MOST_FLAGGED_SHOWN)
        by_size = sorted(observations, key=lambda entry: (not entry["flagged"], -abs(entry["w"])))
        title, shown = "Largest residuals; --residuals lists all", by_size[:count]
    header = ("station", "target", "kind", "residual", "", "mm at target", "redundancy", "w")
    _table(title, (*header, "detectable", ""), list(map(_residual, shown)))


def _residual(entry: Document) -> Sequence[str]:
    unit, decimals = ("gon", 5) if entry["kind"] in _ANGULAR else ("mm", 4)
    return (
        *(entry["station"], entry["target"], entry["kind"]),
        *(*_numbers([entry["residual"]], decimals), unit),
        *_numbers([entry["residual_mm"]], 4),
        *_numbers((entry["redundancy"], entry["w"]), 2),
        *_numbers([entry["detectable"]], decimals),
        "rejected" if entry["rejected"] else "flagged" if entry["flagged"] else "",
    )


def _print_unsolved(document: Document) -> None:
    _table(
        "Not solved", ("name", "reason"), [(u["name"], u["reason"]) for u in document["unsolved"]]
    )


def _position(mark: Document) -> list[str]:
    return _numbers((*mark["xyz"], *mark["sigma"]), 4)


def _numbers(values: Iterable[float], decimals: int) -> list[str]:
    return [f"{value:z.{decimals}f}" if math.isfinite(value) else "-" for value in values]


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        print_table(title, header, rows)
