"""The verdict on one fit's form and diameter."""

import math
from typing import Literal

from daq.errors import DaqError
from daq.results.features.types import FitCheck
from processing.features import Fit
from processing.inspection.checks import Check, Uncertainty, check_form
from processing.inspection.feature import dof_of, with_realistic_sigma
from processing.inspection.verdict import Verdict

_GIVEN = "the points' given sigma"
_RESIDUAL = "the points' scatter about the fit"
_RESIDUAL_FOR_FORM = f"{_RESIDUAL}, which holds the form itself: only --sigma can prove it out"


def fit_checks(
    found: Fit,
    max_form_mm: float | None,
    diameter_limits_mm: tuple[float, float] | None,
    *,
    in_doubt: bool = False,
) -> list[FitCheck]:
    """A guard-banded check for each tolerance that is given."""
    checks = []
    if max_form_mm is not None:
        checks.append(_form(found, max_form_mm))
    if diameter_limits_mm is not None:
        checks.append(_diameter(with_realistic_sigma(found), *diameter_limits_mm))
    if in_doubt or found.guessed:  # A guess may have taken the wrong cylinder.
        for check in checks:
            check["verdict"] = Verdict.UNDECIDED
    return checks


def _form(found: Fit, limit_mm: float) -> FitCheck:
    if not 0 < limit_mm < math.inf:
        raise DaqError(f"--max-form must be a number above zero, not {limit_mm}")
    check = None
    if found.sigma_mm is not None and found.form_mm is not None:
        point = Uncertainty(found.sigma_mm, dof_of(found))
        check = check_form(found.form_mm, int(found.used.sum()), point, limit_mm)
    includes = _GIVEN if found.sigma_given else _RESIDUAL_FOR_FORM
    return _row("form", found.form_mm, (None, limit_mm), check, includes)


def _diameter(found: Fit, lower_mm: float, upper_mm: float) -> FitCheck:
    if found.diameter_mm is None:
        raise DaqError(f"a {found.shape} has no diameter: leave out --diameter-limits")
    if not -math.inf < lower_mm < upper_mm < math.inf:
        raise DaqError("--diameter-limits takes the smallest diameter, then the largest")
    check = None
    if found.sigma_diameter_mm is not None:
        uncertainty = Uncertainty(found.sigma_diameter_mm, dof_of(found))
        check = Check(found.diameter_mm, uncertainty, lower_mm, upper_mm)
    includes = _GIVEN if found.sigma_given else _RESIDUAL
    return _row("diameter", found.diameter_mm, (lower_mm, upper_mm), check, includes)


def _row(
    name: Literal["form", "diameter"],
    value: float | None,
    limits: tuple[float | None, float],
    check: Check | None,
    includes: str,
) -> FitCheck:
    return FitCheck(
        name=name,
        value=value,
        lower=limits[0],
        upper=limits[1],
        expanded_uncertainty=check.uncertainty.expanded if check else None,
        k=check.uncertainty.k if check else None,
        includes=includes if check else None,
        verdict=check.verdict if check else Verdict.UNDECIDED,
    )
