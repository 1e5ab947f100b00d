"""The points of one feature, from a file."""

from pathlib import Path

import numpy as np

from daq.errors import DaqError
from daq.formats.cloud import PointCloud
from daq.formats.points import read_points
from daq.formats.source import ReadOptions, Source, quoted
from processing.features import Correlation, Shape

_LISTED = 30


def read_feature(path: Path, shape: Shape, feature: str | None, options: ReadOptions) -> PointCloud:
    cloud = read_points(Source.from_path(path), options, feature=feature)
    features = list(dict.fromkeys(cloud.features or ()))
    if len(features) > 1:
        known = ", ".join(map(quoted, features[:_LISTED]))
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


def correlation_over(length_mm: float | None) -> Correlation | None:
    return None if length_mm is None else Correlation(length_mm)
