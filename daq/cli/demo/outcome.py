"""The demo's results beside the simulator's truth."""

from typing import TypedDict

import numpy as np

from daq.cli.demo.hall import BORE_DIAMETER_MM, CONTROL, Hall
from daq.results.alignment.types import ComponentResult, Components
from daq.results.inspection.text import number
from daq.results.inspection.types import Features, InspectionResult
from daq.results.live.types import EmptyAdjustment, LiveAdjustment, LiveSetout
from daq.results.printing import print_table
from daq.units import GON_PER_RAD, RAD_PER_GON
from processing.alignment import OFFSETS

_JSON_UNITS = np.repeat([1.0, GON_PER_RAD], 3)


class Truth(TypedDict):
    """What the simulators know, in mm and gon."""

    points: dict[str, list[float]]
    stations: dict[str, list[float]]
    bore_diameter: float
    as_found: dict[str, float]  # The magnet's six offsets.
    as_left: dict[str, float]


class DemoOutcome(TypedDict):
    adjustment: LiveAdjustment | EmptyAdjustment
    features: Features
    components: Components
    setout: LiveSetout
    truth: Truth


def truth_of(hall: Hall) -> Truth:
    return Truth(
        points={name: list(xyz) for name, xyz in hall.scene.targets.items()},
        stations={name: list(each.pose.xyz_mm) for name, each in hall.scene.stations.items()},
        bore_diameter=BORE_DIAMETER_MM,
        as_found=dict(zip(OFFSETS, (hall.as_found * _JSON_UNITS).tolist(), strict=True)),
        as_left=dict(zip(OFFSETS, (hall.offsets * _JSON_UNITS).tolist(), strict=True)),
    )


def print_outcome(outcome: DemoOutcome) -> None:
    _print_points(outcome["adjustment"], outcome["truth"])
    if inspection := outcome["features"]["inspection"]:
        _print_features(inspection, outcome["truth"])
    _print_magnet(outcome["components"]["components"][0], outcome["truth"])
    print_table(
        "Setout from S1 to the fiducials' ideal places (gon, mm)",
        ["target", "hz", "zenith", "distance"],
        [
            [each["target"], *_cells(4, each["hz"], each["zenith"]), *_cells(2, each["distance"])]
            for each in outcome["setout"]["setout"]
            if each["station"] == "S1"
        ],
    )


def _cells(decimals: int, *values: float | None) -> list[str]:
    return [number(value, decimals) for value in values]


def _print_points(adjustment: LiveAdjustment | EmptyAdjustment, truth: Truth) -> None:
    rows = []
    for name, true_xyz in truth["points"].items():
        if name not in CONTROL:
            point = adjustment["points"][name]
            xyz, sigmas = np.array([point["xyz"], point["sigma"]], float)
            rows.append([name, *_cells(3, *xyz, *(xyz - true_xyz), sigmas.max())])
    print_table(
        f"Adjusted points (mm): sigma0 {adjustment['sigma0']:.2f}, dof {adjustment['dof']}",
        ["point", "x", "y", "z", "x - true", "y - true", "z - true", "largest sigma"],
        rows,
    )


def _print_features(inspection: InspectionResult, truth: Truth) -> None:
    rows = []
    for name, feature in inspection["features"].items():
        for check in feature["checks"]:
            true = truth["bore_diameter"] if check["kind"] == "diameter" else 0.0
            value, expanded = (
                (check["value"], check["expanded"]) if "value" in check else (None, None)
            )
            cells = _cells(4, value, true, expanded)
            rows.append([name, check["kind"], *cells, check["verdict"] or ""])
    header = ["feature", "check", "measured", "true", "U", "verdict"]
    print_table("Feature checks (mm; U is the expanded uncertainty)", header, rows)


def _print_magnet(magnet: ComponentResult, truth: Truth) -> None:
    as_found = magnet["as_found"]["offsets"] if magnet["as_found"] else None
    as_left = magnet["now"]["offsets"] if magnet["now"] else None
    if not (as_found and as_left):
        print("\nMagnet Q1 has not been located.")
        return
    rows = []
    for name in OFFSETS:
        unit, factor = ("mm", 1.0) if name in OFFSETS[:3] else ("mrad", 1e3 * RAD_PER_GON)
        found, left = as_found[name], as_left[name]
        values = found["value"], truth["as_found"][name], left["value"], truth["as_left"][name]
        cells = _cells(3, *(value and value * factor for value in (*values, left["expanded"])))
        rows.append([f"{name} ({unit})", *cells, left["verdict"] or ""])
    header = ["offset", "as found", "true", "as left", "true", "U", "verdict"]
    print_table("Magnet Q1, actual minus ideal", header, rows)
