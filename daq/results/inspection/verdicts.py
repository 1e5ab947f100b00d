"""Values against their limits, and verdicts taken together."""

import math
from collections.abc import Iterable, Sequence
from typing import Final

from daq.errors import DaqError
from daq.results.inspection.types import Judged, Outcome, Unjudged
from processing.inspection import Uncertainty, Verdict
from processing.inspection.checks import Check
from processing.inspection.verdict import worst

WAITING: Final = "waiting"


class NotReady(DaqError):
    """A result rests on features that still lack points."""


def judged(
    found: tuple[float, Uncertainty], nominal: float | None, deviations: tuple[float, float] | None
) -> Judged:
    """Against a nominal and its permitted deviations. Without them there is no verdict."""
    if nominal is not None and deviations is not None:
        lower, upper = nominal + deviations[0], nominal + deviations[1]
        return check_document(Check(*found, lower, upper), nominal)
    untoleranced = check_document(Check(*found), nominal)
    untoleranced["verdict"] = None
    return untoleranced


def check_document(check: Check, nominal: float | None = None) -> Judged:
    return Judged(
        verdict=check.verdict,
        value=check.value,
        nominal=nominal,
        lower=_finite(check.lower),
        upper=_finite(check.upper),
        sigma=check.uncertainty.sigma,
        dof=_finite(check.uncertainty.dof),
        k=check.uncertainty.k,
        expanded=check.uncertainty.expanded,
    )


def doubted(check: Judged, doubts: Sequence[str]) -> Judged:
    """A number from doubtful points proves neither a pass nor a fail, however small its U."""
    if not doubts:
        return check
    undecided = check.copy()
    undecided["verdict"] = Verdict.UNDECIDED if check["verdict"] else None
    undecided["doubts"] = list(doubts)
    return undecided


def unjudged(error: Exception) -> Unjudged:
    verdict: Outcome = WAITING if isinstance(error, NotReady) else Verdict.UNDECIDED
    return Unjudged(verdict=verdict, problem=str(error))


def overall(verdicts: Iterable[Outcome]) -> Outcome:
    """A failure is final, even while other results are waiting."""
    given = {verdict for verdict in verdicts if verdict}
    if WAITING in given and Verdict.FAIL not in given:
        return WAITING
    return worst(map(Verdict, given - {WAITING})) if given else None


def is_rejected(verdict: Outcome, *, strict: bool) -> bool:
    """Strictly, whatever is toleranced must be proven good."""
    return verdict not in (Verdict.PASS, None) if strict else verdict == Verdict.FAIL


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
