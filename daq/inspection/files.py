"""An inspection from a plan's file and a file of points."""

from pathlib import Path

import numpy as np

from daq.formats.cloud import PointCloud
from daq.formats.points import read_points
from daq.formats.settings import load_toml
from daq.formats.source import ReadOptions, Source, quoted
from daq.inspection.evaluation import Inspection
from daq.inspection.measuring import Probed
from daq.inspection.plan import Plan
from processing.arrays import BoolArray


def inspect_files(
    plan_path: Path, points_path: Path, options: ReadOptions
) -> tuple[Inspection, list[str]]:
    """Also gives the warnings about the points' file."""
    plan, source = load_toml(Source.from_path(plan_path), Plan), Source.from_path(points_path)
    cloud = read_points(source, options)
    planned = [feature.name for feature in plan.feature]
    if cloud.features is None and len(planned) > 1:
        raise source.error("needs a column 'feature' that says where each point belongs")
    labels = np.array(cloud.features or planned * len(cloud.xyz))
    present = list(dict.fromkeys(labels.tolist()))
    if not set(present) & set(planned):
        raise source.error(f"has no point of the plan's features: {', '.join(planned)}")
    points = {name: _probed(cloud, labels == name) for name in present if name in planned}
    ignored = [
        f"{source.name}: ignored the points of {quoted(name)}, which the plan lacks"
        for name in present
        if name not in planned
    ]
    return Inspection.of_points(plan, points), [*cloud.warnings, *ignored]


def _probed(cloud: PointCloud, rows: BoolArray) -> Probed:
    return Probed(
        cloud.xyz[rows],
        None if cloud.approach is None else -cloud.approach[rows],
        None if cloud.tip_radius is None else cloud.tip_radius[rows],
    )
