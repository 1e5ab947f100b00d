"""An adjustment as the result that the command, the page and the mirror all give."""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from daq.formats.frame import Frame
from daq.results.network.command_types import AdjustmentColumns
from daq.results.network.earth import earth_document
from daq.results.network.free_stations import misplaced_resections
from daq.results.network.observations import NO_RECORD, STAFF_READING, ObservationColumns
from daq.results.network.part_temperature import temperature_document
from daq.results.network.points import PointColumns, add_other_coordinates, other_coordinates_mm
from daq.results.network.survey import Prepared
from daq.results.network.types import (
    AdjustedStation,
    AdjustmentOutline,
    AdjustmentResult,
    AxesConvention,
    Geometry,
    GlobalTest,
    Hint,
    MisnamedHint,
    MovedHint,
    Network,
    RelativeError,
    Statistics,
    Timing,
    UnsolvedMark,
    VarianceFactor,
)
from daq.units import GON_PER_RAD
from processing import network
from processing.network import Adjustment
from processing.network.columns import PointingColumns
from processing.network.rotations import to_omega_phi_chi

POSE_UNITS = np.array([1.0, 1.0, 1.0, GON_PER_RAD, GON_PER_RAD, GON_PER_RAD])

_OWN_FRAME = Frame()


def adjustment_document(
    prepared: Prepared,
    adjustment: Adjustment,
    hints: "Iterable[network.Hint]" = (),
    relative: Iterable[tuple[str, str]] = (),
) -> AdjustmentResult:
    """`relative` names the pairs of marks whose relative errors are wanted."""
    outline = adjustment_outline(prepared, adjustment, hints, relative)
    return AdjustmentResult(**outline, observations=observation_columns(prepared, adjustment))


def adjustment_outline(
    prepared: Prepared,
    adjustment: Adjustment,
    hints: "Iterable[network.Hint]" = (),
    relative: Iterable[tuple[str, str]] = (),
) -> AdjustmentOutline:
    geometry = geometry_document(prepared, adjustment, relative)
    return AdjustmentOutline(**_statistics(prepared, adjustment, hints), **geometry)


def adjustment_columns(
    prepared: Prepared,
    adjustment: Adjustment,
    hints: "Iterable[network.Hint]" = (),
    relative: Iterable[tuple[str, str]] = (),
) -> AdjustmentColumns:
    outcome = network_document(prepared, adjustment, relative)
    if doubt := misplaced_resections(prepared.recorded_rows, adjustment):
        outcome["warnings"].append(doubt)
        outcome["doubts"].append(doubt)
    return AdjustmentColumns(
        **_statistics(prepared, adjustment, hints),
        **outcome,
        points=point_columns(prepared, adjustment),
        observations=observation_columns(prepared, adjustment),
    )


def _statistics(
    prepared: Prepared, adjustment: Adjustment, hints: "Iterable[network.Hint]"
) -> Statistics:
    test, timing = adjustment.global_test, adjustment.timing
    return Statistics(
        sigma0=float(adjustment.sigma0),
        dof=int(adjustment.dof),
        sigma_scale=prepared.survey.options.sigma_scale if adjustment.dof else "apriori",
        global_test=_global_test(test) if test else None,
        critical_w=float(adjustment.critical_w),
        iterations=adjustment.iterations,
        variance_factors=[_variance_factor(factor) for factor in adjustment.variance_factors],
        hints=[hint_document(prepared, hint) for hint in hints],
        timing=Timing(
            approximate_s=timing.approximate_s,
            solve_s=timing.solve_s,
            statistics_s=timing.statistics_s,
        ),
    )


def geometry_document(
    prepared: Prepared, adjustment: Adjustment, relative: Iterable[tuple[str, str]] = ()
) -> Geometry:
    points = point_columns(prepared, adjustment).rows(slice(None))
    return Geometry(**network_document(prepared, adjustment, relative), points=points)


def network_document(
    prepared: Prepared, adjustment: Adjustment, relative: Iterable[tuple[str, str]] = ()
) -> Network:
    frame = prepared.frame or _OWN_FRAME
    unsolved = (*adjustment.unsolved, *prepared.unobserved)
    unchecked = compress(adjustment.marks, (~adjustment.checked).tolist())
    withholding = (doubt.message for doubt in prepared.doubts if doubt.withholds)
    document = Network(
        datum=datum_in_words(prepared, adjustment),
        defect=int(adjustment.defect),
        frame=AxesConvention(axes=frame.axes, clockwise=frame.clockwise),
        earth=earth_document(adjustment, frame),
        stations=_stations(prepared, adjustment, frame),
        unchecked=[name for name in unchecked if name not in prepared.level_setups],
        relative=[_relative_error(adjustment.relative(*pair)) for pair in relative],
        unsolved=[UnsolvedMark(name=mark.name, reason=mark.reason) for mark in unsolved],
        warnings=[*prepared.warnings, *adjustment.warnings],
        doubts=[*withholding, *adjustment.doubts],
    )
    if part := prepared.settings.part:
        document["temperature"] = temperature_document(part, prepared.pointing_rows)
    return document


def datum_in_words(prepared: Prepared, adjustment: Adjustment) -> str:
    if (point := prepared.height_datum) is None:
        return adjustment.datum
    return f"the height of {point.name}, taken as {point.xyz_mm[2]:.10g} mm for want of control"


def point_columns(prepared: Prepared, adjustment: Adjustment) -> PointColumns:
    """A Gama file lists the marks under its stations among its points, and so does its result."""
    of_gama = prepared.frame is not None
    frame = prepared.frame or _OWN_FRAME
    return PointColumns.of(adjustment, frame, occupied_too=of_gama, without=prepared.level_setups)


def observation_columns(prepared: Prepared, adjustment: Adjustment) -> ObservationColumns:
    """The residuals in mm and gon, along the axes of the file that they came from."""
    found = adjustment.residuals
    unit = np.where(found.angular, GON_PER_RAD, 1.0)
    kind, sign = found.kind, np.ones(len(found))
    if prepared.frame is not None:
        kind = kind.copy()
        for inner_kind, (own_kind, own_sign) in _kinds_in_own_frame(prepared.frame).items():
            rows = found.kind == inner_kind
            kind[rows], sign[rows] = own_kind, own_sign
    records = [NO_RECORD if row.record is None else row.record for row in prepared.recorded_rows]
    is_pointing = (found.id >= 0) & (found.id < len(records))
    record = np.full(len(found), NO_RECORD)
    record[is_pointing] = np.array(records, int)[found.id[is_pointing]]
    if prepared.level_setups:  # A reading grows as its height difference falls.
        staff = [row for row, n in enumerate(found.id.tolist()) if prepared.is_staff_reading(n)]
        kind = kind.copy()
        kind[staff], sign[staff] = STAFF_READING, -1.0
        record[staff] = [prepared.record_of(n) or NO_RECORD for n in found.id[staff].tolist()]
    return ObservationColumns(
        station=found.station,
        target=found.target,
        kind=kind,
        residual=sign * found.residual * unit,
        residual_mm=sign * found.residual_mm,
        sigma=found.sigma * unit,
        redundancy=found.redundancy,
        w=sign * found.w,
        detectable=found.detectable * unit,
        flagged=found.flagged,
        rejected=found.rejected,
        record=record,
    )


def hint_document(prepared: Prepared, hint: "network.Hint") -> Hint:
    rows = prepared.recorded_rows
    record = rows[hint.id].record if 0 <= hint.id < len(rows) else None
    label = f"pointing {hint.id + 1}" if record is None else f"record {record}"
    worded = _misnamed(hint, label) if isinstance(hint, network.Misnamed) else _moved(hint, label)
    if record is not None:
        worded["record"] = record
    return worded


def _misnamed(hint: "network.Misnamed", label: str) -> MisnamedHint:
    return MisnamedHint(
        kind="misnamed",
        message=f"{label} from {hint.station} looks like {hint.suggested}, not {hint.target}",
        target=hint.target,
        suggested=hint.suggested,
        station=hint.station,
        pointing=hint.id + 1,
    )


def _moved(hint: "network.Moved", label: str) -> MovedHint:
    turn_gon = hint.turn_rad * GON_PER_RAD
    message = (
        f"{hint.station} has moved since {label}, by about {hint.shift_mm:.2f} mm "
        f"and {turn_gon:.4f} gon; make it a new set-up from there on"
    )
    if hint.rivals:
        message += f". A move of {' or '.join(hint.rivals)} would fit as well"
    return MovedHint(
        kind="moved",
        message=message,
        shift=hint.shift_mm,
        turn=turn_gon,
        rivals=list(hint.rivals),
        station=hint.station,
        pointing=hint.id + 1,
    )


def _stations(
    prepared: Prepared, adjustment: Adjustment, frame: Frame
) -> dict[str, AdjustedStation]:
    heights = _instrument_heights(prepared.survey.pointings)
    poses = list(adjustment.stations.values())
    xyz_mm = np.array([pose.xyz_mm for pose in poses]).reshape(-1, 3)
    rotations = np.array([pose.rotation for pose in poses]).reshape(-1, 3, 3)
    covariances = np.array([pose.covariance for pose in poses]).reshape(-1, 6, 6)
    sigma_mm = np.sqrt(covariances.diagonal(axis1=1, axis2=2)[:, :3])
    columns = zip(
        adjustment.stations.items(),
        frame.to_own(xyz_mm).tolist(),
        np.abs(frame.to_own(sigma_mm)).tolist(),
        (to_omega_phi_chi(rotations) * GON_PER_RAD).tolist(),
        (covariances * np.outer(POSE_UNITS, POSE_UNITS)).tolist(),
        strict=True,
    )
    stations = {
        name: AdjustedStation(
            xyz=xyz,
            sigma=sigma,
            omega_phi_chi=angles,
            mark=pose.mark,
            instrument_height=heights.get(name, 0.0),
            covariance=covariance,
        )
        for (name, pose), xyz, sigma, angles, covariance in columns
    }
    if adjustment.sphere:
        rows = np.array([adjustment.index[pose.mark] for pose in poses], np.intp)
        add_other_coordinates(
            stations.values(), other_coordinates_mm(adjustment.sphere, frame, rows)
        )
    return stations


def _instrument_heights(pointings: Sequence[network.Pointing]) -> dict[str, float]:
    """By station, as of its last pointing."""
    if isinstance(pointings, PointingColumns):
        return dict(zip(pointings.station, pointings.instrument_height_mm.tolist(), strict=True))
    return {pointing.station: pointing.instrument_height_mm for pointing in pointings}


def _global_test(test: network.GlobalTest) -> GlobalTest:
    return GlobalTest(lower=test.lower, upper=test.upper, passed=test.passed)


def _variance_factor(factor: network.VarianceFactor) -> VarianceFactor:
    return VarianceFactor(
        instrument=factor.instrument,
        kind=factor.kind,
        count=factor.count,
        redundancy=factor.redundancy,
        factor=factor.factor,
    )


def _relative_error(error: network.RelativeError) -> RelativeError:
    return {
        "from": error.start,
        "to": error.end,
        "sigma_transverse": error.sigma_transverse_mm,
        "sigma_z": error.sigma_z_mm,
        "sigma_distance": error.sigma_distance_mm,
    }


def _kinds_in_own_frame(frame: Frame) -> dict[str, tuple[str, float]]:
    """For each kind of observation that depends on the axes: its name and sign in the file's."""
    kinds = {kind: (kind, frame.angle_sign) for kind in ("hz", "angle", "azimuth")}
    for own_axis, own_name in enumerate("xyz"):
        inner_axis, sign = frame.inner_axis(own_axis)
        inner_name = "xyz"[inner_axis]
        kinds[inner_name] = own_name, sign
        kinds[f"d{inner_name}"] = f"d{own_name}", sign
    return kinds
