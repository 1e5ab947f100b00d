"""The documents of a fit and of a strategy, printed for people."""

from collections import Counter
from collections.abc import Iterator, Sequence

from daq.results.features.types import FitResult, Parameters, PointResidual, StrategyResult
from daq.results.printing import print_table, printable

_METHODS = {
    "lsq": "least squares",
    "minzone": "minimum zone",
    "inscribed": "largest inscribed",
    "circumscribed": "smallest circumscribed",
    "along-z": "regression along z",
}
_NAMES = {  # Of the point, the direction and the form.
    "line": ("point", "direction", "straightness"),
    "plane": ("point", "normal", "flatness"),
    "circle": ("centre", "normal", "roundness"),
    "sphere": ("centre", "", "sphericity"),
    "cylinder": ("axis point", "axis", "cylindricity"),
    "cone": ("axis point", "axis", "form"),
}
_LISTED_STRAYS = 20


def print_fit(fit: FitResult) -> None:
    title = f"{fit['shape'].capitalize()} of {fit['count']} points, {_METHODS[fit['method']]}"
    print_table(title, ["", "value", "sigma", "unit"], _value_rows(fit))
    print("", *_notes(fit), sep="\n")
    if "band_at" in fit:
        rows = [[*map(_number, row["place"]), _number(row["band"])] for row in fit["band_at"]]
        print_table("Reliability band (mm)", ["x", "y", "z", "sigma"], rows)
    if "residuals" in fit:
        _print_points("Residuals (mm)", fit["residuals"])
    elif fit["strays"]:
        worst = sorted(fit["strays"], key=lambda row: -abs(row["residual"]))[:_LISTED_STRAYS]
        _print_points("The worst stray points (mm)", worst)
    if "verdict" in fit:
        _print_checks(fit)


def print_strategy(strategy: StrategyResult) -> None:
    places = Counter(tuple(_number(value, 3) for value in point) for point in strategy["points"])
    more = " more" if strategy["measured"] else ""
    if places:
        title = (
            f"Probe {strategy['count']}{more} on the {strategy['shape']}, {strategy['layout']} (mm)"
        )
        print_table(title, ["x", "y", "z", "times"], [[*at, str(n)] for at, n in places.items()])
    else:
        print(f"The {strategy['measured']} points reach the target already.")
    rows = [
        [
            name.replace("_", " "),
            _number(sigma),
            "gon" if name in ("direction", "apex_angle") else "mm",
        ]
        for name, sigma in strategy["sigma"].items()
    ]
    print_table("Standard uncertainty to expect, at its worst", ["", "sigma", "unit"], rows)


def _value_rows(fit: FitResult) -> Iterator[list[str]]:
    point, direction, form = _NAMES[fit["shape"]]
    sigma = fit["sigma"] or Parameters()
    yield from _vector_rows(point, fit["point"], sigma.get("point"), 6, "mm")
    if "direction" in fit:
        yield from _vector_rows(direction, fit["direction"], sigma.get("direction"), 9, "")
    if "diameter" in fit:
        yield ["diameter", _number(fit["diameter"]), _number(sigma.get("diameter")), "mm"]
    if "apex_angle" in fit:
        yield ["apex angle", _number(fit["apex_angle"]), _number(sigma.get("apex_angle")), "gon"]
    yield [form, _number(fit["form"]), "", "mm"]
    if "orthogonal_form" in fit:
        yield [f"{form}, orthogonal", _number(fit["orthogonal_form"]), "", "mm"]


def _vector_rows(
    name: str, values: Sequence[float], sigmas: Sequence[float] | None, digits: int, unit: str
) -> Iterator[list[str]]:
    for index, axis in enumerate("xyz"):
        sigma = sigmas[index] if sigmas else None
        yield [f"{name} {axis}", _number(values[index], digits), _number(sigma, digits), unit]


def _notes(fit: FitResult) -> Iterator[str]:
    if not fit["dof"]:
        lacking = "form" if fit["sigma"] else "form and no sigma"
        yield f"No point is redundant, so there is no {lacking}: probe more points."
    if fit["band"] and fit["next_point"]:
        source = "as given" if fit["point_sigma_given"] else "from the residuals"
        if "survey" in fit and fit["survey"]["point_sigma"]:
            source = "from the survey"
        yield f"Sigma of a point: {_number(fit['point_sigma'])} mm, {source}."
        low, high = _number(fit["band"]["min"]), _number(fit["band"]["max"])
        yield f"Sigma of the fitted surface: {low} to {high} mm at the points."
        place = ", ".join(_number(value, 3) for value in fit["next_point"]["place"])
        yield f"Probe next near {place}, where it is {_number(fit['next_point']['band'])} mm."
    if fit["probe_radius"]:
        side = f", {fit['side']}" if fit["side"] else ""
        what = "an offset" if "survey" in fit else "a probe radius"
        yield f"Compensated for {what} of {fit['probe_radius']:g} mm{side}."
    if "survey" in fit and fit["survey"]["side_from_stations"]:
        yield f"That is the side seen from {printable(', '.join(fit['survey']['stations']))}."
    if fit.get("optimum") == "local":
        yield "This is a local optimum: the best found around the least-squares fit."


def _print_points(title: str, points: Sequence[PointResidual]) -> None:
    rows = [
        [
            row["name"] or str(row["number"]),
            _number(row["residual"]),
            "dropped" if row["dropped"] else "stray" if row["stray"] else "",
        ]
        for row in points
    ]
    print_table(title, ["point", "residual", ""], rows)


def _print_checks(fit: FitResult) -> None:
    rows = []
    for check in fit["checks"]:
        numbers = check["value"], check["expanded_uncertainty"], check["lower"], check["upper"]
        rows.append([check["name"], *map(_number, numbers), check["verdict"]])
    print_table("Tolerances (mm)", ["", "value", "U (95 %)", "lower", "upper", "verdict"], rows)
    print()
    for check in fit["checks"]:
        if check["includes"]:
            print(f"U of the {check['name']} includes {check['includes']}.")
    print("The machine's geometry, the probe's calibration and temperature are not included.")
    print(f"Verdict: {fit['verdict']}.")


def _number(value: float | None, digits: int = 6) -> str:
    return "-" if value is None else f"{value:z.{digits}f}"
