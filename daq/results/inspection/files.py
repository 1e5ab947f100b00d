"""An inspection from a plan's file and a file of points."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from daq.formats.cloud import PointCloud, Sense
from daq.formats.points.reader import read_points
from daq.formats.points.statistics import without_means
from daq.formats.signatures import is_json
from daq.formats.source import ReadOptions, Source, quoted
from daq.formats.toml import load_toml
from daq.job.definitions.plan import Plan
from daq.job.feature_targets import series_pattern
from daq.results.features.sense import ADVICE, READ_AS, assumed_sense_warning, has_vectors, is_round
from daq.results.features.survey_files import SurveyFile
from daq.results.inspection.evaluation import Inspection
from daq.results.inspection.measuring import Measured, Probed, measure
from daq.results.inspection.nominal import on_machine
from daq.results.inspection.surveyed import measure_surveyed


def inspect_files(
    plan_path: Path,
    points_path: Path,
    options: ReadOptions,
    *,
    part: str | None = None,
    vectors: Sense | None = None,
) -> tuple[Inspection, list[str]]:
    """Also gives the warnings about the points' file."""
    plan = load_toml(Source.from_path(plan_path), Plan)
    if points_path.is_dir():
        return _inspect_job(plan, points_path), []
    source = Source.from_path(points_path)
    if is_json(source) or any(feature.targets for feature in plan.feature):
        if part or vectors:
            raise source.error("--part and --vectors do not go with points chosen by name")
        return _inspect_survey(plan, source, options)
    cloud = read_points(source, options, part=part, vectors=vectors)
    if round_features := [feature.name for feature in plan.feature if is_round(feature.shape)]:
        cloud = without_means(cloud, source.name, round_features)
    present = _by_feature(source, cloud, plan)
    planned = {feature.name for feature in plan.feature}
    points = {name: each for name, each in present.items() if name in planned}
    measured = {
        name: measure(plan, name, _probed(plan, name, each)) for name, each in points.items()
    }
    doubts = [
        f"ignored the points of {quoted(name)}, which the plan lacks"
        for name in present
        if name not in planned
    ]
    if cloud.sense_assumed:
        doubts += _doubts_about_sense(plan, points, measured)
    warnings = [*cloud.warnings, *(f"{source.name}: {doubt}" for doubt in doubts)]
    return Inspection(plan, measured), warnings


def _inspect_job(plan: Plan, directory: Path) -> Inspection:
    from daq.results.inspection.live import FeatureResults  # Only a job need wait for these.
    from daq.results.network.job_folder import load_state
    from daq.results.network.live import NetworkResults

    state = load_state(directory)
    return FeatureResults(state, NetworkResults(state)).inspect(plan)


def _inspect_survey(
    plan: Plan, source: Source, options: ReadOptions
) -> tuple[Inspection, list[str]]:
    """A feature that names no targets has those that begin with its name; a lone one, all."""
    survey, measured = SurveyFile(source, options), {}
    for feature in plan.feature:
        points = survey.points(feature.targets or [series_pattern(feature.name)])
        if not (points.names or feature.targets) and len(plan.feature) == 1:
            points = survey.points(["*"])
        takes_probe_radius = not feature.targets and plan.offset_of(feature) is None
        offset_mm = plan.probe_radius if takes_probe_radius else None
        measured[feature.name] = measure_surveyed(plan, feature.name, points, offset_mm)
    if not any(each.count for each in measured.values()):
        raise source.error(
            f"has no point of the plan's features: {', '.join(measured)}; "
            "name each feature's points in its key targets"
        )
    return Inspection(plan, measured), survey.warnings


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


def _probed(plan: Plan, name: str, points: PointCloud) -> Probed:
    """A reflector's offset goes before the file's radius, which knows of no nest."""
    offset_mm = plan.offset_of(plan.named(name))
    normals = None if points.approach is None else -points.approach
    return Probed(points.xyz, normals, points.tip_radius if offset_mm is None else offset_mm)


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
