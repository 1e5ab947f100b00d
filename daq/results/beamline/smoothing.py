"""A smooth curve through columns of offsets, as a result."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from daq.errors import DaqError
from daq.formats.lattice.tables import OffsetTable
from daq.results.beamline.types import SmoothedColumn, Smoothing, SmoothResult
from processing.arrays import FloatArray
from processing.beamline.smoothing import Window, smooth
from processing.errors import listed


def smooth_document(table: OffsetTable, window: Window, tolerance_mm: float) -> SmoothResult:
    if not 0 < tolerance_mm < math.inf:
        raise DaqError("the tolerance must be a length above zero, in mm")
    columns = {}
    for key, offsets_mm in table.columns.items():
        given = ~np.isnan(offsets_mm)
        names = list(compress(table.names, given))
        tolerances_mm = np.full(len(names), tolerance_mm)
        column = smoothed_column(names, table.s_mm[given], offsets_mm[given], tolerances_mm, window)
        columns[key] = column
    if all(len(column["unchecked"]) == len(column["curve"]) for column in columns.values()):
        raise DaqError(
            f"no point has {window.degree + 1} others within {window.half_width_mm:g} mm, so "
            "nothing can be smoothed; widen --half-width, which is in mm, or lower --degree"
        )
    smoothing = smoothing_of(columns, window)
    warnings = [*table.warnings, *too_sparse(smoothing)]
    return SmoothResult(**smoothing, tolerance=tolerance_mm, warnings=warnings)


def smoothed_column(
    names: Sequence[str],
    s_mm: FloatArray,
    offsets_mm: FloatArray,
    tolerances_mm: FloatArray,
    window: Window,
) -> SmoothedColumn:
    smoothed = smooth(s_mm, offsets_mm, tolerances_mm, window)
    moves_mm = smoothed.curve_mm - offsets_mm
    return SmoothedColumn(
        rms=smoothed.rms_mm,
        curve=dict(zip(names, smoothed.curve_mm.tolist(), strict=True)),
        moves={names[point]: float(moves_mm[point]) for point in smoothed.to_move},
        unchecked=list(compress(names, smoothed.unchecked)),
    )


def smoothing_of(columns: dict[str, SmoothedColumn], window: Window) -> Smoothing:
    return Smoothing(
        half_width=window.half_width_mm,
        degree=window.degree,
        circumference=window.circumference_mm,
        columns=columns,
    )


def unchecked_names(smoothing: Smoothing) -> list[str]:
    columns = smoothing["columns"].values()
    return list(dict.fromkeys(name for column in columns for name in column["unchecked"]))


def too_sparse(smoothing: Smoothing) -> Iterator[str]:
    if names := unchecked_names(smoothing):
        yield (
            f"the curve cannot check {listed(names)}: fewer than {smoothing['degree'] + 1} other "
            f"points are in use within {smoothing['half_width']:g} mm; widen --half-width"
        )
