"""Angles to the ideal points from where instruments stand, and what is left to move."""

from collections.abc import Sequence

import numpy as np

from daq.formats.rows import ControlPoint, Pointing
from daq.jsontext import Document
from daq.results.network.live import Solved
from daq.results.network.setout import setout_document
from daq.results.network.withholding import cautions, doubted_marks, doubts, is_measured, sigma_dof
from daq.units import GON_PER_RAD
from processing.inspection.verdict import Verdict, coverage_factor, judge, worst


def live_setout(
    solved: Solved | None,
    ideal: Sequence[ControlPoint],
    stations: Sequence[str],
    tolerance_mm: float | None,
) -> Document:
    if solved is None or not ideal:
        return {"setout": [], "points": [], "warnings": []}
    document = setout_document(solved.document, ideal, stations) if stations else {"setout": []}
    last = {(row.station, row.target): row for row in solved.prepared.pointing_rows}
    for entry in document["setout"]:
        entry["remaining"] = _remaining(entry, last.get((entry["station"], entry["target"])))
    reasons, suspects = doubts(solved, ()), doubted_marks(solved)
    points = [
        _offset(solved, point, tolerance_mm, trusted=not reasons and point.name not in suspects)
        for point in ideal
        if is_measured(solved.adjustment, point.name)
    ]
    shown = [*stations, *(point["name"] for point in points)]
    warnings = [*document.get("warnings", ()), *doubts(solved, shown), *cautions(solved, shown)]
    return document | {"points": points, "warnings": warnings}


def _remaining(entry: Document, last: Pointing | None) -> Document | None:
    """The setout angles minus the last pointing's, in the face of that pointing."""
    if last is None or last.hz_rad is None or last.zenith_rad is None:
        return None
    hz, zenith = last.hz_rad * GON_PER_RAD, last.zenith_rad * GON_PER_RAD
    face = "_face2" if zenith > 200 else ""
    return {
        "hz": (entry[f"hz{face}"] - hz + 200) % 400 - 200,
        "zenith": entry[f"zenith{face}"] - zenith,
        "face": 2 if face else 1,
        "record": last.record,
    }


def _offset(solved: Solved, ideal: ControlPoint, usual: float | None, *, trusted: bool) -> Document:
    """Measured minus ideal, each axis judged against the tolerance."""
    row = solved.adjustment.index[ideal.name]
    xyz, limit = solved.adjustment.xyz_mm[row], ideal.tolerance_mm or usual
    offset = xyz - np.array(ideal.xyz_mm, float)
    sigma = np.hypot(solved.adjustment.sigma_mm[row], [each or 0.0 for each in ideal.sigma_mm])
    expanded = coverage_factor(sigma_dof(solved)) * sigma
    verdicts: list[Verdict | None] = [
        judge(value, u if trusted else None, lower=-limit, upper=limit)
        if limit and np.isfinite(value)
        else None
        for value, u in zip(offset, expanded, strict=True)
    ]
    return {
        "name": ideal.name,
        "ideal": ideal.xyz_mm,
        "xyz": xyz.tolist(),
        "offset": offset.tolist(),
        "expanded": expanded.tolist(),
        "tolerance": limit,
        "verdicts": verdicts,
        "verdict": worst(filter(None, verdicts)) if limit else None,
    }
