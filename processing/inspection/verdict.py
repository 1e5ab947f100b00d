"""Conformity decisions that allow for measurement uncertainty, after ISO 14253-1."""

import math
from collections.abc import Iterable
from enum import StrEnum
from functools import lru_cache

from processing.lazy import scipy

COVERAGE_PROBABILITY = math.erf(math.sqrt(2))  # 95.45 %, which a known sigma covers at k = 2.


class Verdict(StrEnum):
    """Undecided means that the uncertainty straddles a limit."""

    PASS = "pass"
    FAIL = "fail"
    UNDECIDED = "undecided"


@lru_cache(maxsize=16)  # Each check asks several times.
def coverage_factor(dof: float | None = None) -> float:
    """Give k: 2 for a known sigma (`dof` None), else Student's t for the same probability."""
    if dof is None or math.isinf(dof):
        return 2.0
    if dof > 0:
        return float(scipy.special.stdtrit(dof, (1 + COVERAGE_PROBABILITY) / 2))
    return math.inf


def judge(
    value: float, expanded: float | None, *, lower: float = -math.inf, upper: float = math.inf
) -> Verdict:
    """Pass if value +- expanded lies wholly within the limits, fail if wholly outside them.

    An unknown uncertainty (None or NaN) proves neither.
    """
    if expanded is None:
        return Verdict.UNDECIDED
    if lower <= value - expanded and value + expanded <= upper:
        return Verdict.PASS
    if value + expanded < lower or upper < value - expanded:
        return Verdict.FAIL
    return Verdict.UNDECIDED


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """One failure fails the whole; it passes only if there are checks and all of them pass."""
    seen = set(verdicts)
    if Verdict.FAIL in seen:
        return Verdict.FAIL
    return Verdict.PASS if seen == {Verdict.PASS} else Verdict.UNDECIDED
