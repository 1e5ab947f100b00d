"""Checks as they stand in JSON documents. A verdict of None means that nothing is toleranced."""

import math
from collections.abc import Iterable, Sequence

from daq.errors import DaqError
from daq.jsontext import Document
from processing.inspection import Uncertainty, Verdict
from processing.inspection.checks import Check
from processing.inspection.verdict import worst

WAITING = "waiting"


class NotReady(DaqError):
    """A result rests on features that still lack points."""


def judged(
    found: tuple[float, Uncertainty], nominal: float | None, deviations: tuple[float, float] | None
) -> Document:
    if nominal is None or deviations is None:
        return check_document(Check(*found), nominal) | {"verdict": None}
    return check_document(Check(*found, nominal + deviations[0], nominal + deviations[1]), nominal)


def check_document(check: Check, nominal: float | None) -> Document:
    return {
        "verdict": check.verdict,
        "value": check.value,
        "nominal": nominal,
        "lower": _finite(check.lower),
        "upper": _finite(check.upper),
        "sigma": check.uncertainty.sigma,
        "dof": _finite(check.uncertainty.dof),
        "k": check.uncertainty.k,
        "expanded": check.uncertainty.expanded,
    }


def doubted(check: Document, doubts: Sequence[str]) -> Document:
    """A number from doubtful points proves neither a pass nor a fail, however small its U."""
    if not doubts or "problem" in check:
        return check
    return check | {"verdict": check["verdict"] and Verdict.UNDECIDED, "doubts": list(doubts)}


def unjudged(error: Exception) -> Document:
    verdict = WAITING if isinstance(error, NotReady) else Verdict.UNDECIDED
    return {"verdict": verdict, "problem": str(error)}


def overall(verdicts: Iterable[str | None]) -> str | None:
    """A failure is final, even while other results are waiting."""
    given = {verdict for verdict in verdicts if verdict}
    if WAITING in given and Verdict.FAIL not in given:
        return WAITING
    return worst(map(Verdict, given - {WAITING})) if given else None


def is_rejected(verdict: str | None, *, strict: bool) -> bool:
    """Strictly, whatever is toleranced must be proven good."""
    return verdict not in (Verdict.PASS, None) if strict else verdict == Verdict.FAIL


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
