"""A value, its uncertainty and its limits.

Uncertainties combine as in the GUM (JCGM 100:2008), clause 5.1 and annex G.4.
"""

import math
from dataclasses import dataclass

from processing.inspection.verdict import COVERAGE_PROBABILITY, Verdict, coverage_factor, judge
from processing.lazy import scipy


@dataclass(frozen=True, slots=True)
class Uncertainty:
    """A standard uncertainty. Its degrees of freedom are infinite unless it was estimated."""

    sigma: float
    dof: float = math.inf

    @property
    def k(self) -> float:
        return coverage_factor(self.dof)

    @property
    def expanded(self) -> float:
        return self.k * self.sigma


def combine(*parts: Uncertainty) -> Uncertainty:
    """Add independent parts, with the effective degrees of freedom of Welch and Satterthwaite."""
    sigma = math.hypot(*(part.sigma for part in parts))
    inverse_dof = sum((part.sigma / sigma) ** 4 / part.dof for part in parts if part.sigma)
    return Uncertainty(sigma, 1 / inverse_dof if inverse_dof else math.inf)


@dataclass(frozen=True, slots=True)
class Check:
    value: float
    uncertainty: Uncertainty
    lower: float = -math.inf
    upper: float = math.inf
    overstated_by: float = 0.0  # How much of the value noise alone could explain.

    @property
    def verdict(self) -> Verdict:
        expanded = self.uncertainty.expanded
        low = self.value - max(expanded, self.overstated_by)
        high = self.value + expanded
        return judge((low + high) / 2, (high - low) / 2, lower=self.lower, upper=self.upper)


def check_form(form_mm: float, count: int, point: Uncertainty, limit_mm: float) -> Check:
    """Two extreme points set a zone's width, and noise widens it the more points there are.

    So a dense scan of a perfect part is never failed for the machine's own scatter.
    """
    risk_per_tail = (1 - COVERAGE_PROBABILITY) / (2 * count)  # Bonferroni's correction.
    extreme_sigmas = -float(scipy.special.ndtri(risk_per_tail))
    return Check(
        form_mm,
        Uncertainty(math.sqrt(2) * point.sigma, point.dof),
        upper=limit_mm,
        overstated_by=2 * extreme_sigmas * point.sigma,
    )
