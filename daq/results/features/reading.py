"""The points of one feature, from a file."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from daq.errors import DaqError
from daq.formats.cloud import PointCloud, Sense
from daq.formats.points.reader import read_points
from daq.formats.points.statistics import without_means
from daq.formats.signatures import is_json
from daq.formats.source import ReadOptions, Source, quoted
from daq.results.features.document import fit_document
from daq.results.features.sense import assumed_sense_warning, has_vectors, is_round
from daq.results.features.types import FitResult
from processing.errors import listed
from processing.features import Correlation, Fit, Shape, Side
from processing.reflectors import ReflectorSize, offset_for

_LISTED = 30
_HEAD_BYTES = 4096


@dataclass(frozen=True, slots=True)
class FitOutcome:
    fit: Fit
    document: FitResult
    names: Sequence[str] | None  # Of the points.
    in_doubt: bool = False  # No check can be decided.


def is_survey(path: Path) -> bool:
    """A job, or the result of an adjustment. A pipe is not looked into: it can be read once."""
    with suppress(OSError):  # The reader of points says what is wrong.
        if path.is_file():
            with path.open("rb") as file:
                return is_json(Source(str(path), file.read(_HEAD_BYTES)))
    return path.is_dir()


def stated_offset_mm(
    shape: Shape,
    probe_radius_mm: float | None,
    reflector: ReflectorSize | None,
    planar_mm: float | None,
    radial_mm: float | None,
) -> float | None:
    if (reflector, planar_mm, radial_mm) == (None, None, None):
        return probe_radius_mm
    if probe_radius_mm is not None:
        raise DaqError("give --probe-radius, or the reflector and its offsets, but not both")
    offset_mm = offset_for(shape, reflector, planar_mm, radial_mm)
    if offset_mm is None:
        needed = "--planar-offset" if shape == "plane" else "--radial-offset"
        raise DaqError(f"a {shape} takes {needed}, or --reflector for a bare reflector")
    return offset_mm


def fit_cloud(
    path: Path,
    fit_with: Callable[..., Fit],
    cloud: PointCloud,
    sigma_mm: float | None,
    offset_mm: float | None,
    side: Side | None,
) -> FitOutcome:
    """`fit_with` is `processing.features.fit`, with the shape and the command's other options."""
    found = fit_with(
        cloud.xyz if cloud.has_z else cloud.xyz[:, :2],
        sigma_mm=sigma_mm,
        probe_radius_mm=file_probe_radius_mm(path, cloud) if offset_mm is None else offset_mm,
        side=side,
        approach=cloud.approach,
    )
    document = fit_document(found, cloud.xyz, cloud.names)
    document["warnings"] += cloud.warnings
    document["warnings"] += compensation_doubts(cloud, found, offset_mm, side)
    return FitOutcome(found, document, cloud.names)


def read_feature(
    path: Path,
    shape: Shape,
    feature: str | None,
    options: ReadOptions,
    *,
    part: str | None = None,
    vectors: Sense | None = None,
) -> PointCloud:
    source = Source.from_path(path)
    cloud = read_points(source, options, feature=feature, part=part, vectors=vectors)
    if is_round(shape):
        cloud = without_means(cloud, source.name)
    features = list(dict.fromkeys(cloud.features or ()))
    if len(features) > 1:
        known = listed(map(quoted, features), _LISTED)
        raise DaqError(f"{path}: holds several features; choose with --feature from {known}")
    if not cloud.has_z and shape not in ("line", "circle"):
        raise DaqError(f"{path}: has no z column, which a {shape} needs")
    return cloud


def file_probe_radius_mm(path: Path, cloud: PointCloud) -> float:
    """The radius that the file says is still to be allowed for; zero if it says nothing."""
    radii = np.zeros(1) if cloud.tip_radius is None else np.nan_to_num(cloud.tip_radius)
    if np.ptp(radii):
        raise DaqError(
            f"{path}: the points have different tip radii, so their centres lie on no one surface; "
            "fit each tip's points apart, or overrule the file with --probe-radius"
        )
    return float(radii[0])


def compensation_doubts(
    cloud: PointCloud, found: Fit, told_radius_mm: float | None, told_side: Side | None
) -> Iterator[str]:
    """What was assumed in going from the tip's centres to the surface."""
    radii = cloud.tip_radius
    if radii is not None and told_radius_mm is None and np.isnan(radii).all():
        yield (
            "the file leaves the tip's radius open, so none is allowed for; "
            "give --probe-radius, or 0 for points on the surface"
        )
    if radii is not None and told_radius_mm and not radii.any():
        yield "the file says that its points lie on the surface, yet --probe-radius moves them"
    if found.shape == "plane" and found.probe_radius_mm and told_side not in (None, found.side):
        yield "--side is not used, since the vectors show on which side of the plane the probe was"
    side_is_told = told_side is not None and is_round(found.shape)
    if has_vectors(cloud) and cloud.sense_assumed and found.probe_radius_mm and not side_is_told:
        subject = f"this {found.shape}"
        yield assumed_sense_warning(subject, found.shape, found.side, found.probe_radius_mm)


def correlation_over(length_mm: float | None) -> Correlation | None:
    return None if length_mm is None else Correlation(length_mm)
