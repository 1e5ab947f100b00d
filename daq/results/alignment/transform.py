"""The best-fit transformation between two files of named points."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from daq.formats.frame import Frame
from daq.formats.meaning_of_z import IN_A_GRID
from daq.formats.readers import read_measured
from daq.formats.signatures import is_json
from daq.formats.source import ReadOptions, Source
from daq.results.alignment.evaluation import MAY_BE_MIRRORED, describe_misfit
from daq.results.alignment.marks import Marks, require_sigmas_for_all_or_none, weigh_fixed_points
from daq.results.alignment.types import TransformationResult, TransformationSigma
from daq.units import GON_PER_RAD
from processing.alignment import Transformation, fit_transformation
from processing.alignment.mirror import may_be_mirrored

if TYPE_CHECKING:
    from processing.network import Earth

_MAX_MISFIT = 0.01  # Of the points' spread. Beyond it the shapes differ, whatever the noise.


def read_marks(path: Path, options: ReadOptions) -> tuple[Marks, list[str]]:
    """Points that lack a coordinate are left out, with a warning."""
    loaded = read_measured(Source.from_path(path), options)
    rows = [row for row in loaded.rows if None not in row.xyz_mm]
    sigmas = np.array([[sigma or 0.0 for sigma in row.sigma_mm] for row in rows]).reshape(-1, 3, 1)
    xyz_mm = np.array([row.xyz_mm for row in rows], float).reshape(-1, 3)
    skipped = [
        f"{path}: left out {row.name}, which lacks a coordinate"
        for row in loaded.rows
        if None in row.xyz_mm
    ]
    without_sigma = frozenset(row.name for row in rows if None in row.sigma_mm)
    names = tuple(row.name for row in rows)
    marks = Marks(names, xyz_mm, sigmas**2 * np.eye(3), without_sigma=without_sigma)
    return marks, [*loaded.warnings, *skipped]


def saved_grid(path: Path, remarks: list[str]) -> "tuple[Earth | None, list[str]]":
    """The Earth of a saved adjustment in grid coordinates, and its reader's other remarks."""
    others = [remark for remark in remarks if not remark.endswith(IN_A_GRID)]
    if others == remarks or not is_json(Source.from_path(path)):  # A table names no Earth.
        return None, remarks
    from daq.results.network.setout import read_result

    return read_result(Source.from_path(path)).earth.earth(Frame()), others


def transform_document(
    source: Marks, target: Marks, *, with_scale: bool = False
) -> TransformationResult:
    """Fit the points that share a name, and carry all of the source's over."""
    known = set(target.names)
    common = [name for name in source.names if name in known]
    one, other = weigh_fixed_points(source.select(common), target.select(common))
    require_sigmas_for_all_or_none(one, other)
    fit = fit_transformation(
        one.xyz_mm,
        other.xyz_mm,
        source_covariance=one.covariance,
        target_covariance=other.covariance,
        with_scale=with_scale,
    )
    sigmas = fit.sigmas(fit.covariance)
    return TransformationResult(
        translation=fit.translation_mm.tolist(),
        rotation=fit.rotation.tolist(),
        roll_pitch_yaw=(fit.angles_rad * GON_PER_RAD).tolist(),
        scale=fit.scale,
        sigma=TransformationSigma(
            translation=sigmas[:3].tolist(),
            roll_pitch_yaw=(sigmas[3:6] * GON_PER_RAD).tolist(),
            scale=float(sigmas[6]) if with_scale else None,
        ),
        weighted=fit.weighted,
        sigma0=fit.sigma0,
        dof=fit.dof,
        rms=_rms_mm(fit),
        residuals=dict(zip(common, fit.residuals_mm.tolist(), strict=True)),
        points=dict(zip(source.names, fit.apply(source.xyz_mm).tolist(), strict=True)),
        warnings=list(_warnings(fit, one, other)),
    )


def _rms_mm(fit: Transformation) -> float:
    return float(np.sqrt(np.mean(np.sum(fit.residuals_mm**2, axis=1))))


def _warnings(fit: Transformation, source: Marks, target: Marks) -> Iterator[str]:
    if _rms_mm(fit) > _MAX_MISFIT * np.linalg.norm(target.xyz_mm.std(axis=0)):
        worst = target.names[np.argmax(fit.outlier_scores)]
        yield f"the two sets differ in shape or size, most at {worst}; check names and units"
    elif not fit.consistent:
        yield describe_misfit(fit, target.names)
    if may_be_mirrored(source.xyz_mm, target.xyz_mm):
        yield MAY_BE_MIRRORED
