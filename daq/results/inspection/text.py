"""An inspection's document, for people."""

from collections.abc import Iterable

from daq.results.inspection.types import (
    AnyCheck,
    FeatureResult,
    InspectionResult,
    MissingFrame,
    PartFrame,
)
from daq.results.printing import print_table, printable

_ANGLES = ("angle", "apex_angle")


def print_inspection(document: InspectionResult) -> None:
    features = document["features"]
    whose = "survey" if all("survey" in each for each in features.values()) else "machine"
    print_table(
        f"Features of {document['plan']} (mm, in the {whose}'s frame)",
        ["feature", "shape", "points", "x", "y", "z", "diameter", "verdict"],
        [_feature_row(name, feature) for name, feature in features.items()],
    )
    _print_frame(document["frame"])
    checks: list[tuple[str, AnyCheck]] = [
        (name, check) for name, each in features.items() for check in each["checks"]
    ]
    checks += [(relation["name"], relation) for relation in document["relations"]]
    if checks:
        print_table(
            "Checks (U is the expanded uncertainty, at 95 %)",
            ["name", "check", "value", "U", "k", "lower", "upper", "unit", "verdict"],
            [_check_row(name, check) for name, check in checks],
        )
        sources = (each for _, check in checks if "includes" in check for each in check["includes"])
        _print_list("The uncertainties include, where it applies", sources)
        print(f"They leave out: {'; '.join(document['excludes'])}.")
    _print_list("Notes", (note for name, each in features.items() for note in _notes(name, each)))
    print(f"\nVerdict: {(document['verdict'] or 'nothing is toleranced').upper()}")


def number(value: float | None, decimals: int = 4) -> str:
    return "" if value is None else f"{value:z.{decimals}f}"


def _feature_row(name: str, feature: FeatureResult) -> list[str]:
    fit = feature["fit"]
    values = [*fit["point"], fit.get("diameter")] if fit else [None] * 4
    verdict = f"waiting for {feature['needed']} more" if feature["needed"] else feature["verdict"]
    return [name, feature["shape"], str(feature["points"]), *map(number, values), verdict or ""]


def _check_row(name: str, check: AnyCheck) -> list[str]:
    unit, decimals = ("gon", 5) if check["kind"] in _ANGLES else ("mm", 4)
    verdict: str = check["verdict"] or ""
    if "problem" in check:
        problem = check["problem"]
        verdict = problem if problem.startswith(verdict) else f"{verdict}: {problem}"
        return [name, check["kind"], *[""] * 5, unit, verdict]
    if "doubts" in check:
        verdict = f"{verdict} (in doubt; see the notes)".lstrip()
    numbers = check["value"], check["expanded"], check["lower"], check["upper"]
    value, expanded, lower, upper = (number(each, decimals) for each in numbers)
    k = number(check["k"], 2)
    return [name, check["kind"], value, expanded, k, lower, upper, unit, verdict]


def _print_frame(frame: PartFrame | MissingFrame | None) -> None:
    if frame and "problem" in frame:
        print(f"\nPart frame: {printable(frame['problem'])}")
    elif frame:
        rows = {
            "origin (mm)": frame["origin"],
            "sigma (mm)": frame["sigma"]["origin"],
            "roll, pitch, yaw (gon)": frame["roll_pitch_yaw"],
            "sigma of the turn (gon)": frame["sigma"]["turn"],
        }
        cells = [[label, *map(number, values)] for label, values in rows.items()]
        print_table("Part frame on the machine", ["", "x", "y", "z"], cells)


def _notes(name: str, feature: FeatureResult) -> list[str]:
    notes = [note for note in (feature["problem"], *feature["warnings"]) if note]
    if "survey" in feature and (fit := feature["fit"]) and fit["probe_radius"]:
        seen = f"the side seen from {', '.join(feature['survey']['stations'])}"
        side = seen if feature["survey"]["side_from_stations"] else "the side as planned"
        notes.append(f"offset by {fit['probe_radius']:g} mm, with {side}")
    if feature["next"] and feature["verdict"] in ("waiting", "undecided"):
        place = ", ".join(number(each, 1) for each in feature["next"]["point"])
        notes.append(f"probe next at ({place})")
    return [f"{name}: {note}" for note in notes]


def _print_list(title: str, items: Iterable[str]) -> None:
    if lines := [f"  {printable(item)}" for item in dict.fromkeys(items)]:
        print(f"\n{title}:", *lines, sep="\n")
