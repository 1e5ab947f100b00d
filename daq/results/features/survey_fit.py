"""`daq fit` on the points of a survey: from a job, an adjustment's result, or named in a table."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.errors import DaqError
from daq.formats.source import ReadOptions, Source
from daq.job.feature_targets import series_pattern
from daq.results.features.document import fit_document
from daq.results.features.reading import FitOutcome
from daq.results.features.survey_files import SurveyFile
from daq.results.features.surveyed import Evidence, SurveyedPoints, survey_basis
from processing import Refusal
from processing.errors import listed
from processing.features import Fit, Side
from processing.features.surveyed import carried_covariance

_NO_OFFSET = (
    "no offset is known, so the fit goes through the targets' centres; give --reflector, "
    "--planar-offset or --radial-offset, which is 0 for marks on the surface"
)


def read_surveyed(
    path: Path, targets: Sequence[str] | None, feature: str | None, options: ReadOptions
) -> SurveyedPoints:
    """The named targets, or those of a feature, or else all."""
    patterns = targets or [series_pattern(feature) if feature else "*"]
    if path.is_dir():
        from daq.results.features.survey_job import job_points  # Only a job need wait for these.
        from daq.results.network.job_folder import load_state
        from daq.results.network.live import NetworkResults

        state = load_state(path)
        network = NetworkResults(state)
        if network.solved() is None:
            raise DaqError(f"{path}: {network.snapshot().problem}")
        patterns = (feature and state.targets_of(feature)) or patterns
        points = job_points(state, network.solved(), patterns)
    else:
        file = SurveyFile(Source.from_path(path), options)
        points = file.points(patterns)
        others = [each for each in file.warnings if not each.endswith(tuple(points.doubts))]
        points = replace(points, warnings=[*others, *points.warnings])
    if points.missing or not points.names:
        raise DaqError(f"{path}: has no measured point {listed(points.missing or patterns)}")
    return points


def fit_surveyed(
    path: Path,
    fit_with: Callable[..., Fit],
    points: SurveyedPoints,
    sigma_mm: float | None,
    offset_mm: float | None,
    side: Side | None,
) -> FitOutcome:
    """As `fit_cloud`. What is not stated, the survey supplies."""
    try:
        return _fitted(fit_with, points, sigma_mm, offset_mm, side)
    except Refusal as refusal:
        raise DaqError("; ".join([f"{path}: {refusal}", *points.warnings])) from None


def _fitted(
    fit_with: Callable[..., Fit],
    points: SurveyedPoints,
    sigma_mm: float | None,
    offset_mm: float | None,
    side: Side | None,
) -> FitOutcome:
    offset_mm = points.stored_radius_mm() if offset_mm is None else offset_mm
    centres = fit_with(points.xyz_mm, method="lsq")
    evidence = Evidence.of(points, centres, offset_mm or 0.0)
    if offset_mm and not (side or evidence.side):
        raise Refusal(
            "nothing shows on which side of the surface the reflector was; "
            "give --side inner or --side outer"
        )
    seen = None if side else evidence.normals
    found = fit_with(
        points.xyz_mm,
        sigma_mm=evidence.sigma_mm if sigma_mm is None else sigma_mm,
        probe_radius_mm=offset_mm or 0.0,
        side=side,
        approach=None if seen is None else -seen,
    )
    if found.covariance is not None:
        shared = np.zeros_like(found.covariance)
        shared[:6, :6] = carried_covariance(evidence.shared, found.direction)
        found = replace(found, covariance=found.covariance + shared)
    doubts = [*points.doubts, *evidence.contradiction(side)]
    notes = [_NO_OFFSET] if offset_mm is None and points.sights else []
    used_mm = evidence.sigma_mm if sigma_mm is None else None
    document = fit_document(found, points.xyz_mm, points.names)
    document["survey"] = survey_basis(points, used_mm, side_is_seen=seen is not None)
    document["warnings"] += [*doubts, *points.warnings, *notes]
    return FitOutcome(found, document, points.names, in_doubt=bool(doubts))
