"""An inspection from a plan's file and a file of points."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from daq.formats.cloud import PointCloud, Sense
from daq.formats.points.reader import read_points
from daq.formats.points.statistics import without_means
from daq.formats.source import ReadOptions, Source, quoted
from daq.formats.toml import load_toml
from daq.job.definitions.plan import Plan
from daq.results.features.sense import ADVICE, READ_AS, assumed_sense_warning, has_vectors, is_round
from daq.results.inspection.evaluation import Inspection
from daq.results.inspection.measuring import Measured, Probed, measure
from daq.results.inspection.nominal import on_machine


def inspect_files(
    plan_path: Path,
    points_path: Path,
    options: ReadOptions,
    *,
    part: str | None = None,
    vectors: Sense | None = None,
) -> tuple[Inspection, list[str]]:
    """Also gives the warnings about the points' file."""
    plan, source = load_toml(Source.from_path(plan_path), Plan), Source.from_path(points_path)
    cloud = read_points(source, options, part=part, vectors=vectors)
    if round_features := [feature.name for feature in plan.feature if is_round(feature.shape)]:
        cloud = without_means(cloud, source.name, round_features)
    present = _by_feature(source, cloud, plan)
    planned = {feature.name for feature in plan.feature}
    points = {name: each for name, each in present.items() if name in planned}
    measured = {name: measure(plan, name, _probed(each)) for name, each in points.items()}
    doubts = [
        f"ignored the points of {quoted(name)}, which the plan lacks"
        for name in present
        if name not in planned
    ]
    if cloud.sense_assumed:
        doubts += _doubts_about_sense(plan, points, measured)
    warnings = [*cloud.warnings, *(f"{source.name}: {doubt}" for doubt in doubts)]
    return Inspection(plan, measured), warnings


def _by_feature(source: Source, cloud: PointCloud, plan: Plan) -> dict[str, PointCloud]:
    planned = [feature.name for feature in plan.feature]
    if cloud.features is None and len(planned) > 1:
        raise source.error("needs a column 'feature' that says where each point belongs")
    present = cloud.by_feature() or dict.fromkeys(planned, cloud)
    if not present.keys() & planned:
        raise source.error(f"has no point of the plan's features: {', '.join(planned)}")
    for name in present.keys() & planned:
        if not cloud.has_z and (shape := plan.named(name).shape) not in ("line", "circle"):
            raise source.error(f"has no z column, which the {shape} {quoted(name)} needs")
    return present


def _probed(points: PointCloud) -> Probed:
    normals = None if points.approach is None else -points.approach
    return Probed(points.xyz, normals, points.tip_radius)


def _doubts_about_sense(
    plan: Plan, points: Mapping[str, PointCloud], measured: Mapping[str, Measured]
) -> Iterator[str]:
    """The plan's sides and nominal normals can confirm that the vectors are the approach."""
    agreement = {name: _agrees_with_plan(plan, name, each) for name, each in points.items()}
    contrary = [quoted(name) for name, agrees in agreement.items() if agrees is False]
    if contrary:
        yield f"{READ_AS}, but by the plan they point out of {', '.join(contrary)}; {ADVICE}"
    elif any(agreement.values()):
        return
    for name, each in points.items():
        feature, fit = plan.named(name), measured[name].fit
        if has_vectors(each) and fit and fit["probe_radius"] and feature.side is None:
            radius_mm = fit["probe_radius"]
            yield assumed_sense_warning(quoted(name), feature.shape, fit["side"], radius_mm)


def _agrees_with_plan(plan: Plan, name: str, points: PointCloud) -> bool | None:
    """Whether the vectors point into the plan's material; None if the plan cannot say."""
    if points.approach is None:
        return None
    feature, approach = plan.named(name), np.nan_to_num(points.approach)
    outward = on_machine(plan, feature.outward)
    if feature.side is not None:  # The approaches to a bore spread apart; those to a shaft meet.
        spreading = float(np.vdot(points.xyz - points.xyz.mean(axis=0), approach))
        inward = spreading if feature.side == "inner" else -spreading
    elif outward is not None:
        inward = -float(approach.sum(axis=0) @ outward)
    else:
        return None
    return inward > 0 if inward else None
