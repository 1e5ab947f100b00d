"""Offsets, verdicts and moves for a whole line, from the design or from a smooth curve."""

from collections.abc import Iterator, Sequence

from daq.results.alignment.types import AlignmentResult, LiveAlignment
from daq.results.beamline.curve import Curve, curve_of, on_curve, smooth_line
from daq.results.beamline.line import BeamLine
from daq.results.beamline.located import Located, relative_offsets
from daq.results.beamline.measured import Measured
from daq.results.beamline.smoothing import too_sparse
from daq.results.beamline.types import BeamlineResult, LineAlignment, Reference
from daq.results.inspection.verdicts import overall
from processing.beamline.smoothing import Window
from processing.errors import listed
from processing.inspection import Verdict

_NO_CURVE = "there is no curve at this component, so its offsets are from the design"


def beamline_document(
    line: BeamLine,
    located: Sequence[Located],
    measured: Measured,
    *,
    window: Window | None = None,
    align_to: Reference = "design",
    saved_curve: Curve | None = None,
) -> BeamlineResult:
    warnings = [*line.warnings, *measured.warnings, *_unmatched(line, measured)]
    smoothing = smooth_line(located, window) if window else None
    if smoothing:
        warnings += too_sparse(smoothing)
    curve = saved_curve or (curve_of(smoothing) if smoothing else {})
    relative = dict(relative_offsets(located, measured, line.circumference_mm))
    components = []
    for each in located:
        name, result, doubts = each.part.name, each.result, each.doubts
        if align_to == "curve" and name in curve:
            result = each.against(on_curve(each.part, curve[name]))
        elif align_to == "curve" and each.is_placed:
            doubts = [*doubts, _NO_CURVE]
        alignment = _with_doubts(result, measured.cautions(each.survey.names), doubts, each.fits)
        row = LineAlignment(
            s=each.part.s_mm,
            type=each.part.type_name,
            **alignment,
            relative=relative.get(name),
            curve=list(curve[name]) if name in curve else None,
        )
        components.append(row)
    return BeamlineResult(
        verdict=overall(row["verdict"] for row in components),
        aligned_to=align_to,
        correlations=measured.correlations,
        components=components,
        smoothing=smoothing,
        unfitted=line.unfitted,
        warnings=warnings,
    )


def _with_doubts(
    result: AlignmentResult, cautions: list[str], doubts: list[str], fits: bool
) -> LiveAlignment:
    """A doubtful survey proves neither a pass nor a fail."""
    alignment = LiveAlignment(**result, trusted=fits and not doubts)
    alignment["warnings"] = [*result["warnings"], *cautions, *doubts]
    if doubts and result["offsets"]:
        offsets = {name: offset.copy() for name, offset in result["offsets"].items()}
        for offset in offsets.values():
            offset["verdict"] = offset["verdict"] and Verdict.UNDECIDED
        alignment["offsets"] = offsets
        alignment["verdict"] = result["verdict"] and Verdict.UNDECIDED
    return alignment


def _unmatched(line: BeamLine, measured: Measured) -> Iterator[str]:
    """Other points, such as monuments, are no news; a fiducial under a near name is."""
    targets = [name for each in line.components for name in each.fiducials.names]
    missing = {name.upper(): name for name in targets if name not in measured.names}
    near = sorted(name for name in set(measured.names) - set(targets) if name.upper() in missing)
    if near:
        wanted = missing[near[0].upper()]
        yield f"left out {listed(near)}: case counts in a target's name, which should be {wanted}"
    elif targets and not any(name in measured.names for name in targets):
        yield f"none of the measured points is a fiducial; they need names such as {targets[0]}"
