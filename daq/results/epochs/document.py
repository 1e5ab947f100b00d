"""Two adjusted epochs as the result of their comparison."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from daq.errors import DaqError
from daq.formats.frame import Frame
from daq.results.epochs.epoch import Epoch
from daq.results.epochs.types import (
    CongruenceStep,
    DisplacedPoint,
    EpochComparison,
    EpochSummary,
    Misfit,
)
from daq.results.network.types import Ellipsoid
from processing.epochs.comparison import Comparison, compare, pooled_variance, variances_differ
from processing.epochs.congruence import A_PRIORI, Variance
from processing.epochs.pairing import EpochPair, comparable_axes
from processing.errors import listed
from processing.network.results import error_ellipsoids

_MOST_POINTS = 2500  # Each full covariance then takes 450 MB.
_BEYOND_CHANCE = 0.001  # That any point of a sound network is named for its own test alone.


@dataclass(frozen=True, slots=True, kw_only=True)
class Question:
    references: Sequence[str] = ()
    tolerance_mm: float | None = None
    a_priori: bool = False  # Take the stated sigmas as right, whatever the residuals say.


def comparison_document(first: Epoch, second: Epoch, question: Question) -> EpochComparison:
    _check_earths(first, second)
    references = list(dict.fromkeys(question.references))
    names, not_compared = _common_points(first, second, references)
    pair = EpochPair(first.adjustment, second.adjustment, names)
    pooled = pooled_variance(first.adjustment, second.adjustment)
    variance = A_PRIORI if question.a_priori else pooled
    found = compare(pair, variance, [names.index(name) for name in references])

    by_point = _points(first, second, names, pair, found, variance, question.tolerance_mm)
    points = dict(zip(names, by_point, strict=True))
    beyond = [name for name, point in points.items() if point["within_tolerance"] is False]
    datum_points = [names[point] for point in found.datum.tolist()]
    doubts = [*_of_conditions(first, second), *_of_datum(names, found, bool(references))]
    warnings = [
        *doubts,
        *_of_variances(first, second, variance, question),
        *_of_lone_points(names, found, variance),
        *_of_tolerance(points, question.tolerance_mm),
    ]
    overall, misfit = found.overall, found.misfit
    return EpochComparison(
        congruent=overall.passed and found.datum_holds and not found.moved,
        overall={"h": overall.rank, "t": overall.t, "limit": overall.limit},
        stable=datum_points if found.datum_holds else [],
        moved=[names[point] for point in found.moved],
        references=references,
        datum_points=datum_points,
        defect=found.defect,
        steps=_steps(names, found),
        misfit=Misfit(ratio=math.sqrt(misfit.t), removed=misfit.removed_count) if misfit else None,
        points=points,
        tolerance=question.tolerance_mm,
        beyond_tolerance=sorted(beyond, key=lambda name: -points[name]["size"]),
        sigma0=math.sqrt(variance.factor),
        dof=first.adjustment.dof + second.adjustment.dof,
        sigma_scale="apriori" if variance is A_PRIORI else "aposteriori",
        epochs=[_summary(first, second), _summary(second, first)],
        not_compared=not_compared,
        warnings=[*_by_epoch(first.warnings(), second.warnings()), *warnings],
        doubts=[*_by_epoch(list(first.doubts()), list(second.doubts())), *doubts],
    )


def _check_earths(first: Epoch, second: Epoch) -> None:
    if (first.adjustment.earth is None) != (second.adjustment.earth is None):
        raise DaqError(
            "one epoch is adjusted on a sphere and the other in a flat frame, so their z differ; "
            "choose one for both with --earth"
        )


def _common_points(
    first: Epoch, second: Epoch, references: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Those to compare, and the rest. A station counts only as a reference, as a pillar may."""
    in_second = set(second.sighted())
    shared = [name for name in first.sighted() if name in in_second]
    stations = (first.stations() | second.stations()).difference(references)
    targets = [name for name in shared if name not in stations]
    if not targets:
        raise DaqError(
            f"the epochs have no target in common: {first.source} has {listed(first.sighted())}, "
            f"and {second.source} has {listed(second.sighted())}"
        )
    axes = comparable_axes(first.adjustment, second.adjustment, targets)
    names = list(compress(targets, map(any, axes.tolist())))
    if not names:
        raise DaqError(
            "the epochs have no coordinate in common. Heights can be compared only with those "
            "of a levelled network: if its stations were levelled, add --levelled"
        )
    if len(names) > _MOST_POINTS:
        raise DaqError(
            f"the epochs share {len(names)} points, and at most {_MOST_POINTS} can be compared at "
            "once; compare a part of the site at a time"
        )
    compared = set(names)
    if unknown := [name for name in references if name not in compared]:
        raise DaqError(f"--reference {listed(unknown)} is not a point that both epochs determine")
    return names, [name for name in shared if name not in compared]


def _points(
    first: Epoch,
    second: Epoch,
    names: Sequence[str],
    pair: EpochPair,
    comparison: Comparison,
    variance: Variance,
    tolerance_mm: float | None,
) -> Iterator[DisplacedPoint]:
    found, frame = comparison.displacements, first.prepared.frame or Frame()
    embedding = np.eye(3)[pair.axes]  # (m, 3) from the axes in use to x, y, z
    shift_mm = found.shift_mm @ embedding
    covariance_mm2 = embedding.T @ found.covariance_mm2 @ embedding
    sigma_mm = np.sqrt(covariance_mm2.diagonal(axis1=1, axis2=2).clip(0))
    own_shift_mm = frame.to_own(np.where(pair.compared, shift_mm, np.nan))
    own_sigma_mm = np.abs(frame.to_own(np.where(pair.compared, sigma_mm, np.nan)))
    semi_axes_mm, directions = error_ellipsoids(covariance_mm2)
    directions = frame.to_own(directions)
    limits = found.limits(variance)
    in_first, in_second = first.doubted_points(), second.doubted_points()
    for row, name in enumerate(names):
        size_mm = math.hypot(*shift_mm[row])
        yield DisplacedPoint(
            displacement=_or_none(own_shift_mm[row].tolist()),
            sigma=_or_none(own_sigma_mm[row].tolist()),
            ellipsoid=Ellipsoid(
                semi_axes=semi_axes_mm[row].tolist(), directions=directions[row].tolist()
            ),
            size=size_mm,
            t=float(found.t[row]),
            limit=float(limits[row]),
            significant=bool(found.t[row] > limits[row]),
            within_tolerance=None if tolerance_mm is None else size_mm <= tolerance_mm,
            doubts=[kind for kind in in_first if name in in_first[kind] or name in in_second[kind]],
        )


def _or_none(values: list[float]) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values]


def _steps(names: Sequence[str], found: Comparison) -> list[CongruenceStep]:
    return [
        CongruenceStep(
            h=step.rank,
            t=step.t,
            limit=step.limit,
            removed=None if step.removed is None else names[found.tested[step.removed]],
            removed_t=None if step.removed is None else step.removed_t,
        )
        for step in found.steps
    ]


def _summary(epoch: Epoch, other: Epoch) -> EpochSummary:
    unwanted = epoch.stations().union(other.sighted())
    return EpochSummary(
        source=epoch.source,
        sigma0=float(epoch.adjustment.sigma0),
        dof=int(epoch.adjustment.dof),
        flagged=int(epoch.left_in().sum()),
        rejected=int(epoch.adjustment.residuals.rejected.sum()),
        only_here=[name for name in epoch.sighted() if name not in unwanted],
    )


def _by_epoch(of_first: Sequence[str], of_second: Sequence[str]) -> Iterator[str]:
    for text in of_first:
        yield f"both epochs: {text}" if text in of_second else f"epoch 1: {text}"
    yield from (f"epoch 2: {text}" for text in of_second if text not in of_first)


def _of_conditions(first: Epoch, second: Epoch) -> Iterator[str]:
    if (first.prepared.settings.part is None) != (second.prepared.settings.part is None):
        yield (
            "only one epoch is scaled to 20 C, so the other's expansion looks like a movement; "
            "give the part's temperature for both"
        )
    levelling = first.prepared.levelling_rows
    if levelling and levelling == second.prepared.levelling_rows:
        yield (
            "both epochs hold the very same levelling, which hides changes of height; give each "
            "its own, as with --levelling and --second-levelling"
        )


def _of_datum(names: Sequence[str], found: Comparison, named: bool) -> Iterator[str]:
    datum = listed(names[point] for point in found.datum)
    left = np.setdiff1d(found.tested, found.datum)
    if not found.datum_holds:
        yield (
            f"no stable points were found: even {datum} disagree among themselves, yet the "
            "displacements are against them. Name points that are known to stand with --reference"
        )
    elif not found.steps:
        yield f"nothing checks that the reference {datum} stood still; name more points"
    elif len(left) >= len(found.datum):
        yield (
            f"only {len(found.datum)} of {len(found.tested)} points are stable, and those may be "
            "the ones that moved together. Name points that are known to stand with --reference"
        )
    if named and len(left):
        yield (
            f"the reference {listed(names[point] for point in left)} moved against the other "
            "reference points, and is left out of the datum"
        )


def _of_variances(
    first: Epoch, second: Epoch, variance: Variance, question: Question
) -> Iterator[str]:
    if question.a_priori:
        return
    if variance is A_PRIORI:
        yield "the residuals tell nothing of the precision, so the tests rest on the stated sigmas"
    elif variances_differ(first.adjustment, second.adjustment):
        yield (
            f"the epochs' sigma0, {first.adjustment.sigma0:.2f} and "
            f"{second.adjustment.sigma0:.2f}, differ by more than chance, so the tests are only "
            "approximate: check each epoch's sigmas and blunders"
        )


def _of_lone_points(names: Sequence[str], found: Comparison, variance: Variance) -> Iterator[str]:
    """Among hundreds of sound points, one that moved need not fail the test of them all."""
    if found.misfit or not found.datum_holds:
        return
    limits = found.displacements.limits(variance, _BEYOND_CHANCE / len(names))
    lone = [names[point] for point in found.datum if found.displacements.t[point] > limits[point]]
    if lone:
        yield (
            f"the stable points pass the test together, but {listed(lone)} fails its own by far, "
            "and may have moved"
        )


def _of_tolerance(points: dict[str, DisplacedPoint], tolerance_mm: float | None) -> Iterator[str]:
    if tolerance_mm is None:
        return
    vague = [name for name, point in points.items() if _confidence_mm(point) > tolerance_mm]
    if vague:
        yield (
            f"the survey is too weak for a tolerance of {tolerance_mm:g} mm at {listed(vague)}: "
            "the 95 % ellipsoid of the displacement reaches beyond it"
        )


def _confidence_mm(point: DisplacedPoint) -> float:
    """The longest semi-axis of the ellipsoid outside which a displacement is significant."""
    axes = sum(value is not None for value in point["displacement"])
    return point["ellipsoid"]["semi_axes"][0] * math.sqrt(axes * point["limit"])
