"""The demo's results beside the simulator's truth."""

import numpy as np

from daq.cli.demo.hall import BORE_DIAMETER_MM, CONTROL, Hall
from daq.jsontext import Document
from daq.results.printing import print_table
from daq.units import GON_PER_RAD, RAD_PER_GON
from processing.alignment import OFFSETS

_JSON_UNITS = np.repeat([1.0, GON_PER_RAD], 3)


def truth_of(hall: Hall) -> Document:
    return {
        "points": {name: list(xyz) for name, xyz in hall.scene.targets.items()},
        "stations": {name: list(each.pose.xyz_mm) for name, each in hall.scene.stations.items()},
        "bore_diameter": BORE_DIAMETER_MM,
        "as_found": dict(zip(OFFSETS, (hall.as_found * _JSON_UNITS).tolist(), strict=True)),
        "as_left": dict(zip(OFFSETS, (hall.offsets * _JSON_UNITS).tolist(), strict=True)),
    }


def print_outcome(outcome: Document) -> None:
    _print_points(outcome["adjustment"], outcome["truth"])
    _print_features(outcome["features"]["inspection"], outcome["truth"])
    _print_magnet(outcome["components"]["components"][0], outcome["truth"])
    print_table(
        "Setout from S1 to the fiducials' ideal places (gon, mm)",
        ["target", "hz", "zenith", "distance"],
        [
            [
                each["target"],
                f"{each['hz']:.4f}",
                f"{each['zenith']:.4f}",
                f"{each['distance']:.2f}",
            ]
            for each in outcome["setout"]["setout"]
            if each["station"] == "S1"
        ],
    )


def _print_points(adjustment: Document, truth: Document) -> None:
    rows = []
    for name, true_xyz in truth["points"].items():
        if name not in CONTROL:
            point = adjustment["points"][name]
            errors = np.subtract(point["xyz"], true_xyz)
            cells = [f"{value:z.3f}" for value in (*point["xyz"], *errors, max(point["sigma"]))]
            rows.append([name, *cells])
    print_table(
        f"Adjusted points (mm): sigma0 {adjustment['sigma0']:.2f}, dof {adjustment['dof']}",
        ["point", "x", "y", "z", "x - true", "y - true", "z - true", "largest sigma"],
        rows,
    )


def _print_features(inspection: Document, truth: Document) -> None:
    print_table(
        "Feature checks (mm; U is the expanded uncertainty)",
        ["feature", "check", "measured", "true", "U", "verdict"],
        [
            [name, check["kind"], *(f"{value:.4f}" for value in values), check["verdict"]]
            for name, feature in inspection["features"].items()
            for check in feature["checks"]
            for true in [truth["bore_diameter"] if check["kind"] == "diameter" else 0.0]
            for values in [(check["value"], true, check["expanded"])]
        ],
    )


def _print_magnet(magnet: Document, truth: Document) -> None:
    rows = []
    for name in OFFSETS:
        unit, factor = ("mm", 1.0) if name in OFFSETS[:3] else ("mrad", 1e3 * RAD_PER_GON)
        found, left = (magnet[when]["offsets"][name] for when in ("as_found", "now"))
        values = found["value"], truth["as_found"][name], left["value"], truth["as_left"][name]
        cells = [f"{value * factor:z.3f}" for value in (*values, left["expanded"])]
        rows.append([f"{name} ({unit})", *cells, left["verdict"]])
    header = ["offset", "as found", "true", "as left", "true", "U", "verdict"]
    print_table("Magnet Q1, actual minus ideal", header, rows)
