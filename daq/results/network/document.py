"""An adjustment as the JSON document that the command, the page and the mirror all give."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import compress
from typing import Any

import numpy as np

from daq.formats.frame import Frame
from daq.jsontext import Document
from daq.results.network.survey import Prepared
from daq.units import GON_PER_RAD
from processing.network import Adjustment, Hint, Misnamed, RelativeError, Residuals
from processing.network.rotations import to_omega_phi_chi

POSE_UNITS = np.array([1.0, 1.0, 1.0, GON_PER_RAD, GON_PER_RAD, GON_PER_RAD])

_OWN_FRAME = Frame()


def adjustment_document(
    prepared: Prepared,
    adjustment: Adjustment,
    hints: Iterable[Hint] = (),
    relative: Iterable[tuple[str, str]] = (),
) -> Document:
    """Plain lists, dicts and numbers in mm and gon. NaN stands for what takes no part."""
    test = adjustment.global_test
    return {
        "sigma0": float(adjustment.sigma0),
        "dof": int(adjustment.dof),
        "sigma_scale": prepared.survey.options.sigma_scale if adjustment.dof else "apriori",
        "global_test": asdict(test) if test else None,
        "critical_w": float(adjustment.critical_w),
        "iterations": adjustment.iterations,
        **geometry_document(prepared, adjustment, relative),
        "observations": _observations(prepared, adjustment.residuals),
        "variance_factors": [asdict(factor) for factor in adjustment.variance_factors],
        "hints": [hint_document(prepared, hint) for hint in hints],
        "timing": asdict(adjustment.timing),
    }


def geometry_document(
    prepared: Prepared, adjustment: Adjustment, relative: Iterable[tuple[str, str]] = ()
) -> Document:
    """The part that needs no readings, which a plan shares with an adjustment."""
    frame = prepared.frame or _OWN_FRAME
    return {
        "datum": adjustment.datum,
        "defect": int(adjustment.defect),
        "frame": asdict(frame),
        "points": _points(adjustment, frame, occupied_too=prepared.frame is not None),
        "stations": _stations(prepared, adjustment, frame),
        "unchecked": list(compress(adjustment.marks, (~adjustment.checked).tolist())),
        "relative": [_relative(adjustment.relative(*pair)) for pair in relative],
        "unsolved": [
            {"name": item.name, "reason": item.reason}
            for item in (*adjustment.unsolved, *prepared.unobserved)
        ],
        "warnings": [*prepared.warnings, *adjustment.warnings],
        "doubts": [
            *(doubt.message for doubt in prepared.doubts if doubt.withholds),
            *adjustment.doubts,
        ],
    }


def hint_document(prepared: Prepared, hint: Hint) -> Document:
    record = _record(prepared, hint.id)
    label = f"pointing {hint.id + 1}" if record is None else f"record {record}"
    if isinstance(hint, Misnamed):
        sight = f"{label} from {hint.station}"
        details: Document = {
            "kind": "misnamed",
            "message": f"{sight} looks like {hint.suggested}, not {hint.target}",
            "target": hint.target,
            "suggested": hint.suggested,
        }
    else:
        turn_gon = hint.turn_rad * GON_PER_RAD
        doubt = f". A move of {' or '.join(hint.rivals)} would fit as well" if hint.rivals else ""
        details = {
            "kind": "moved",
            "message": f"{hint.station} has moved since {label}, by about {hint.shift_mm:.2f} mm "
            f"and {turn_gon:.4f} gon; make it a new set-up from there on{doubt}",
            "shift": hint.shift_mm,
            "turn": turn_gon,
            "rivals": list(hint.rivals),
        }
    where = {"station": hint.station, "pointing": hint.id + 1}
    return details | where | ({} if record is None else {"record": record})


def _record(prepared: Prepared, number: int) -> Any:
    rows = prepared.pointing_rows
    return rows[number].record if 0 <= number < len(rows) else None


def _points(adjustment: Adjustment, frame: Frame, *, occupied_too: bool) -> Document:
    occupied = () if occupied_too else {pose.mark for pose in adjustment.stations.values()}
    semi_axes, directions = adjustment.ellipsoids()
    sigma = np.where(np.isnan(adjustment.xyz_mm), np.nan, adjustment.sigma_mm)
    columns = zip(
        adjustment.marks,
        frame.to_own(adjustment.xyz_mm).tolist(),
        np.abs(frame.to_own(sigma)).tolist(),
        semi_axes.tolist(),
        frame.to_own(directions).tolist(),
        map(all, adjustment.fixed.tolist()),
        strict=True,
    )
    return {
        name: {
            "xyz": xyz,
            "sigma": sigmas,
            "ellipsoid": {"semi_axes": lengths, "directions": ways},
            "fixed": fixed,
        }
        for name, xyz, sigmas, lengths, ways, fixed in columns
        if name not in occupied
    }


def _stations(prepared: Prepared, adjustment: Adjustment, frame: Frame) -> Document:
    heights = {row.station: row.instrument_height_mm for row in prepared.survey.pointings}
    poses = adjustment.stations
    rotations = np.array([pose.rotation for pose in poses.values()]).reshape(-1, 3, 3)
    angles_gon = (to_omega_phi_chi(rotations) * GON_PER_RAD).tolist()
    units = np.outer(POSE_UNITS, POSE_UNITS)
    return {
        name: {
            "xyz": frame.to_own(pose.xyz_mm).tolist(),
            "sigma": np.abs(frame.to_own(pose.sigma_mm)).tolist(),
            "omega_phi_chi": angles,
            "mark": pose.mark,
            "instrument_height": heights.get(name, 0.0),
            "covariance": (pose.covariance * units).tolist(),
        }
        for (name, pose), angles in zip(poses.items(), angles_gon, strict=True)
    }


def _relative(error: RelativeError) -> Document:
    return {
        "from": error.start,
        "to": error.end,
        "sigma_transverse": error.sigma_transverse_mm,
        "sigma_z": error.sigma_z_mm,
        "sigma_distance": error.sigma_distance_mm,
    }


def _observations(prepared: Prepared, residuals: Residuals) -> list[Document]:
    unit = np.where(residuals.angular, GON_PER_RAD, 1.0)
    columns = (
        *(residuals.station, residuals.target, residuals.kind),
        *(residuals.residual * unit, residuals.residual_mm, residuals.sigma * unit),
        *(residuals.redundancy, residuals.w, residuals.detectable * unit),
        *(residuals.flagged, residuals.rejected),
    )
    entries = [
        {
            "station": station,
            "target": target,
            "kind": kind,
            "residual": residual,
            "residual_mm": offset,
            "sigma": sigma,
            "redundancy": redundancy,
            "w": w,
            "detectable": least,
            "flagged": flagged,
            "rejected": rejected,
        }
        for station, target, kind, residual, offset, sigma, redundancy, w, least, flagged, rejected
        in zip(*(column.tolist() for column in columns), strict=True)
    ]  # fmt: skip
    _add_records(entries, residuals.id.tolist(), prepared)
    if prepared.frame is not None:
        _turn_to_own_frame(entries, prepared.frame)
    return entries


def _add_records(entries: list[Document], numbers: Sequence[int], prepared: Prepared) -> None:
    records = [row.record for row in prepared.pointing_rows]
    if records.count(None) < len(records):
        records.append(None)  # For the id -1 of what is no pointing.
        for entry, record in zip(entries, map(records.__getitem__, numbers), strict=True):
            if record is not None:
                entry["record"] = record


def _turn_to_own_frame(entries: list[Document], frame: Frame) -> None:
    changes = {kind: (kind, frame.angle_sign) for kind in ("hz", "angle", "azimuth")}
    for own_axis, own_name in enumerate("xyz"):
        axis, sign = frame.inner_axis(own_axis)
        changes |= {prefix + "xyz"[axis]: (prefix + own_name, sign) for prefix in ("", "d")}
    for entry in entries:
        entry["kind"], sign = changes.get(entry["kind"], (entry["kind"], 1.0))
        entry.update({key: sign * entry[key] for key in ("residual", "residual_mm", "w")})
