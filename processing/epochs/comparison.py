"""Which points are stable between two epochs, and how far the others moved against them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processing.arrays import BoolArray, IntArray
from processing.epochs.congruence import (
    A_PRIORI,
    FALSE_ALARM_RATE,
    Difference,
    Displacements,
    Step,
    Variance,
    displacements,
    f_exceeded,
    localise,
)
from processing.epochs.pairing import EpochPair
from processing.errors import Refusal
from processing.network import Adjustment
from processing.network.numerics import numerics

_NO_SCATTER = 1e-3  # A sigma0 below this is the rounding of computed readings.

# When the points that the test takes out are no list of movements, but a misfit of the whole.
_MANY_POINTS = 20  # Fewer can be looked at one by one.
_LARGE_SHARE = 0.2  # Four times what single tests condemn by chance.
_SLIGHT_T = 4.0  # The epochs differ by at most twice what their sigmas predict.


@dataclass(frozen=True, slots=True)
class GeneralMisfit:
    """A slight disagreement all over a network, such as a bending, that no few points explain."""

    t: float  # Of the congruence test, without the points that stand out.
    standing_out: tuple[int, ...]
    removed_count: int  # How many points the test takes out before it passes.


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Comparison:
    """Points are numbered as in the pair."""

    overall: Step  # The test of all points together.
    tested: IntArray  # The reference points, or else all. The steps number them by their place.
    steps: Sequence[Step]
    datum: IntArray
    datum_holds: bool  # False if no stable points were found, and the last few carry the datum.
    moved: Sequence[int]
    misfit: GeneralMisfit | None
    displacements: Displacements
    defect: int


def pooled_variance(first: Adjustment, second: Adjustment) -> Variance:
    """The a priori one, if the residuals tell nothing."""
    dof = first.dof + second.dof
    squares = first.dof * first.sigma0**2 + second.dof * second.sigma0**2
    return Variance(squares / dof, dof) if squares > dof * _NO_SCATTER**2 and dof else A_PRIORI


def variances_differ(first: Adjustment, second: Adjustment) -> bool:
    """The two-sided F test of the epochs' variances of unit weight."""
    better, worse = sorted((first, second), key=lambda epoch: epoch.sigma0)
    if not (better.dof and worse.dof) or worse.sigma0 < _NO_SCATTER:
        return False
    limit = f_exceeded(FALSE_ALARM_RATE / 2, worse.dof, better.dof)
    return worse.sigma0**2 > limit * better.sigma0**2


def compare(pair: EpochPair, variance: Variance, references: Sequence[int] = ()) -> Comparison:
    """The stable points are sought among the `references`, or without any among all points."""
    with numerics():
        everyone = np.arange(len(pair.compared))
        difference = pair.difference(everyone)
        overall = localise(difference, variance)
        if not overall:
            raise Refusal("the epochs share too few points to show a change of shape")
        tested, steps = everyone, overall
        if references:
            tested = np.array(references, np.intp)
            _check_datum(difference, tested)
            steps = localise(difference.of_points(tested), variance)

        among_tested = general_misfit(steps, len(tested), variance)
        left = tested[list(among_tested.standing_out if among_tested else _removed(steps))]
        datum = np.setdiff1d(tested, left)
        found = displacements(pair.difference(datum), datum, variance)

    misfit = general_misfit(overall, len(everyone), variance)
    displaced = _displaced(found, misfit, variance)
    displaced[tested] = False
    return Comparison(
        overall=overall[0],
        tested=tested,
        steps=steps,
        datum=datum,
        datum_holds=not steps or steps[-1].passed or among_tested is not None,
        moved=[*left.tolist(), *np.flatnonzero(displaced).tolist()],
        misfit=misfit,
        displacements=found,
        defect=difference.motion_basis().shape[1],
    )


def general_misfit(steps: Sequence[Step], count: int, variance: Variance) -> GeneralMisfit | None:
    """None if the steps name the points that moved, as they do in most networks.

    A point stands out if it fails its test even with the variance that the remaining points'
    misfit implies, at a rate of false alarms that is shared among all points (Bonferroni).
    Those that left before it count too, since movements mask each other.
    """
    chance = FALSE_ALARM_RATE / count
    cut = 0
    for number, (step, rest) in enumerate(pairwise(steps), start=1):
        if step.removed_t > max(rest.t, 1.0) * variance.limit(step.removed_rank, chance):
            cut = number
    removed = _removed(steps)
    if len(removed) - cut < max(_MANY_POINTS, _LARGE_SHARE * count) or steps[cut].t > _SLIGHT_T:
        return None
    return GeneralMisfit(steps[cut].t, tuple(removed[:cut]), len(removed))


def _removed(steps: Sequence[Step]) -> list[int]:
    return [step.removed for step in steps if step.removed is not None]


def _displaced(found: Displacements, misfit: GeneralMisfit | None, variance: Variance) -> BoolArray:
    """(n,) by each point's own test. Amid a general misfit, a point must stand out from that."""
    significant = found.t > found.limits(variance)
    if misfit is None:
        return significant
    stands_out = found.t > misfit.t * found.limits(variance, FALSE_ALARM_RATE / len(found.t))
    stands_out[list(misfit.standing_out)] = True
    return significant & stands_out


def _check_datum(difference: Difference, references: IntArray) -> None:
    if difference.motion_basis(references).shape[1] < difference.motion_basis().shape[1]:
        raise Refusal(
            "the reference points cannot hold the network in place: name more. It takes two "
            "apart in plan if both epochs are levelled, and else three that are not in one line"
        )
