"""The papers' tables, and a ball plate on a machine with known errors."""

import csv
from pathlib import Path

import numpy as np

PAPERS = Path(__file__).parent / "papers"


def named_points(stem):
    with (PAPERS / f"{stem}.csv").open() as file:
        return {name: np.array(rest, float) for name, *rest in list(csv.reader(file))[1:]}


def grid_plate():
    return {f"B{4 * i + j + 1}": (100.0 * j, 80.0 * i) for i in range(4) for j in range(4)}


def read_on_machine(plate, *, alpha, gx, gy, turn_deg=0.0, at=(0.0, 0.0)):
    """What the scales show, with the plate turned anticlockwise by `turn_deg`."""
    turn = np.exp(1j * np.radians(turn_deg))
    placed = {name: complex(*xy) * turn + complex(*at) for name, xy in plate.items()}
    return {
        name: np.array([(1 + gx) * z.real - alpha * z.imag, (1 + gy) * z.imag])
        for name, z in placed.items()
    }
