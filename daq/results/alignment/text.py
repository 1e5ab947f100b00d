"""Transformations and a component's offsets, for people."""

import math

from daq.results.alignment.types import AlignmentResult, Offset, TransformationResult
from daq.results.inspection.text import number
from daq.results.printing import print_table, printable
from daq.units import RAD_PER_GON
from processing.alignment import OFFSETS

_MRAD_PER_GON = 1e3 * RAD_PER_GON


def print_transformation(result: TransformationResult) -> None:
    print_table(
        "target = scale * Rz(yaw) Ry(pitch) Rx(roll) * source + translation",
        ["parameter", "value", "sigma"],
        _parameter_rows(result),
    )
    residuals = result["residuals"]
    print_table(
        "Residuals (mm): target minus transformed source",
        ["point", "dx", "dy", "dz", "length"],
        [[name, *map(number, (*xyz, math.hypot(*xyz)))] for name, xyz in residuals.items()],
    )
    points = result["points"].items()
    if others := [[name, *map(number, xyz)] for name, xyz in points if name not in residuals]:
        print_table("The other points, transformed (mm)", ["point", "x", "y", "z"], others)
    sigma0 = f"{result['sigma0']:.3g}" + ("" if result["weighted"] else " mm (equal weights)")
    print(f"\nrms {result['rms']:.4f} mm, sigma0 {sigma0}, dof {result['dof']}")


def _parameter_rows(result: TransformationResult) -> list[list[str]]:
    sigma_of = result["sigma"]
    rows = [
        [f"{name} ({unit})", number(value, decimals), number(sigma, decimals)]
        for names, values, sigmas, unit, decimals in (
            ("xyz", result["translation"], sigma_of["translation"], "mm", 4),
            (OFFSETS[3:], result["roll_pitch_yaw"], sigma_of["roll_pitch_yaw"], "gon", 6),
        )
        for name, value, sigma in zip(names, values, sigmas, strict=True)
    ]
    if sigma_of["scale"] is not None:
        rows.append(["scale", number(result["scale"], 8), number(sigma_of["scale"], 8)])
    return rows


def print_alignment(result: AlignmentResult) -> None:
    print_table(
        f"Fiducials of {result['component']} (mm): where they belong, and their residuals",
        ["fiducial", "ideal x", "ideal y", "ideal z", *OFFSETS[:3]],
        [
            [name, *map(number, (*each["ideal"], *(each["residual"] or (None, None, None))))]
            for name, each in result["fiducials"].items()
        ],
    )
    if result["offsets"]:
        print_table(
            "Offsets: actual minus ideal (U is the expanded uncertainty, at 95 %)",
            ["offset", "value", "U", "sigma survey", "sigma fiducials", "tolerance", "verdict"],
            [_offset_row(name, offset) for name, offset in result["offsets"].items()],
        )
    if result["adjusters"]:
        print_table(
            "Moves, each along its adjuster's direction",
            ["adjuster", "move (mm)", "sigma", "turns clockwise"],
            [
                [a["name"], f"{a['move']:+z.3f}", number(a["sigma"], 3), number(a["turns"], 2)]
                for a in result["adjusters"]
            ],
        )
    reason = f"measure {result['needed']} more" if result["needed"] else result["problem"]
    verdict = (result["verdict"] or "nothing is toleranced").upper()
    print(f"\nVerdict: {verdict}" + (f": {printable(reason)}" if reason else ""))


def _offset_row(name: str, offset: Offset) -> list[str]:
    unit, factor = ("mm", 1.0) if name in OFFSETS[:3] else ("mrad", _MRAD_PER_GON)
    shares = offset["sigma_survey"], offset["sigma_fiducials"]
    values = (offset["value"], offset["expanded"], *shares, offset["upper"])
    cells = [number(value and value * factor, 3) for value in values]
    return [f"{name} ({unit})", *cells, offset["verdict"] or ""]
