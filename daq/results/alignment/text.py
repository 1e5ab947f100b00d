"""Transformations and a component's offsets, for people."""

import math

from daq.jsontext import Document
from daq.results.inspection.text import number
from daq.results.printing import print_table, printable
from daq.units import RAD_PER_GON
from processing.alignment import OFFSETS

_MRAD_PER_GON = 1e3 * RAD_PER_GON


def print_transformation(document: Document) -> None:
    print_table(
        "target = scale * Rz(yaw) Ry(pitch) Rx(roll) * source + translation",
        ["parameter", "value", "sigma"],
        _parameter_rows(document),
    )
    residuals = document["residuals"]
    print_table(
        "Residuals (mm): target minus transformed source",
        ["point", "dx", "dy", "dz", "length"],
        [[name, *map(number, (*xyz, math.hypot(*xyz)))] for name, xyz in residuals.items()],
    )
    points = document["points"].items()
    if others := [[name, *map(number, xyz)] for name, xyz in points if name not in residuals]:
        print_table("The other points, transformed (mm)", ["point", "x", "y", "z"], others)
    sigma0 = f"{document['sigma0']:.3g}" + ("" if document["weighted"] else " mm (equal weights)")
    print(f"\nrms {document['rms']:.4f} mm, sigma0 {sigma0}, dof {document['dof']}")


def _parameter_rows(document: Document) -> list[list[str]]:
    rows = [
        [f"{name} ({unit})", number(value, decimals), number(sigma, decimals)]
        for key, names, unit, decimals in (
            ("translation", "xyz", "mm", 4),
            ("roll_pitch_yaw", OFFSETS[3:], "gon", 6),
        )
        for name, value, sigma in zip(names, document[key], document["sigma"][key], strict=True)
    ]
    if (sigma := document["sigma"]["scale"]) is not None:
        rows.append(["scale", number(document["scale"], 8), number(sigma, 8)])
    return rows


def print_alignment(document: Document) -> None:
    print_table(
        f"Fiducials of {document['component']} (mm): where they belong, and their residuals",
        ["fiducial", "ideal x", "ideal y", "ideal z", *OFFSETS[:3]],
        [
            [name, *map(number, (*each["ideal"], *(each["residual"] or [None] * 3)))]
            for name, each in document["fiducials"].items()
        ],
    )
    if document["offsets"]:
        print_table(
            "Offsets: actual minus ideal (U is the expanded uncertainty, at 95 %)",
            ["offset", "value", "U", "sigma survey", "sigma fiducials", "tolerance", "verdict"],
            [_offset_row(name, offset) for name, offset in document["offsets"].items()],
        )
    if document["adjusters"]:
        print_table(
            "Moves, each along its adjuster's direction",
            ["adjuster", "move (mm)", "sigma", "turns clockwise"],
            [
                [a["name"], f"{a['move']:+z.3f}", number(a["sigma"], 3), number(a["turns"], 2)]
                for a in document["adjusters"]
            ],
        )
    reason = f"measure {document['needed']} more" if document["needed"] else document["problem"]
    verdict = (document["verdict"] or "nothing is toleranced").upper()
    print(f"\nVerdict: {verdict}" + (f": {printable(reason)}" if reason else ""))


def _offset_row(name: str, offset: Document) -> list[str]:
    unit, factor = ("mm", 1.0) if name in OFFSETS[:3] else ("mrad", _MRAD_PER_GON)
    values = (offset[k] for k in ("value", "expanded", "sigma_survey", "sigma_fiducials", "upper"))
    cells = [number(value and value * factor, 3) for value in values]
    return [f"{name} ({unit})", *cells, offset["verdict"] or ""]
