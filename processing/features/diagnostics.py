"""The warnings of a fit: what a user should know before trusting it."""

import math
from collections.abc import Iterator

import numpy as np

from processing.features.result import Fit, FitState
from processing.lazy import scipy

# Rules of thumb, set far beyond what sound probing gives.
_LOOSE_SHARE = 0.05  # A sigma, as a share of the diameter or of a radian.
_ROUGH_SHARE = 0.5  # Form, against the points' spread across the shape.
_NOTABLE_SHARE = 0.01  # The difference between two flatness values.
_SCATTER_RISK = 0.001  # Of the chi-square test: one false warning in a thousand sound fits.
_LISTED = 10


def fit_warnings(fit: Fit, state: FitState) -> Iterator[str]:
    yield from _search(fit, state)
    yield from _geometry(fit, state)
    yield from _method(fit, state)
    yield from _scatter(fit)
    if state.compensated.contradicted:
        yield f"the side is given as {fit.side}, but the approach vectors show the other side"
    if numbers := (np.flatnonzero(fit.strays) + 1).tolist():
        listed = ", ".join(map(str, numbers[:_LISTED])) + ", ..." * (len(numbers) > _LISTED)
        yield f"stray points, {'kept in the fit' if fit.used.all() else 'dropped'}: number {listed}"


def _search(fit: Fit, state: FitState) -> Iterator[str]:
    if not state.solved.main.converged:
        yield f"the fit did not settle: the points barely determine a {fit.shape}"
    if state.solved.rivals:
        yield (
            f"ambiguous: a quite different {fit.shape} fits these points as well; "
            "add points at other angles and heights"
        )


def _geometry(fit: Fit, state: FitState) -> Iterator[str]:
    spread = state.cloud.spread
    if fit.diameter_mm and (fit.sigma_diameter_mm or 0) > _LOOSE_SHARE * abs(fit.diameter_mm):
        yield "the diameter is poorly determined: spread the points further round"
    if fit.sigma_direction is not None and fit.sigma_direction.max() > _LOOSE_SHARE:
        yield "the direction is poorly determined: spread the points further apart"
    if (fit.form_mm or 0) > _ROUGH_SHARE * spread[0 if fit.shape == "line" else 1]:
        yield f"the form error is large beside the points' spread: is this a {fit.shape}?"
    if fit.shape == "circle" and spread[2] > _LOOSE_SHARE * spread[1]:
        yield "the points lie far from one plane: give the normal of the circle's plane"


def _method(fit: Fit, state: FitState) -> Iterator[str]:
    if fit.method not in ("along-z", "circumscribed"):
        return
    least_squares = state.solved.main.surface
    form_mm = float(np.ptp(least_squares.deviations(state.cloud.xyz)))
    slack_mm = state.cloud.negligible_mm
    if fit.method == "circumscribed":
        if state.reference.surface.radius < least_squares.radius - form_mm - slack_mm:
            yield (
                f"the points do not surround the {fit.shape}, "
                "so the smallest circumscribed one is smaller than the feature"
            )
    elif fit.form_mm and abs(fit.form_mm - form_mm) > _NOTABLE_SHARE * form_mm + slack_mm:
        yield (
            f"regression along z gives a flatness of {fit.form_mm:.6f} mm, but the orthogonal "
            f"fit {form_mm:.6f} mm: along z overstates it on a tilted plane"
        )


def _scatter(fit: Fit) -> Iterator[str]:
    if not (fit.sigma_given and fit.sigma_mm and fit.residual_sigma_mm):
        return
    variance_ratio = (fit.residual_sigma_mm / fit.sigma_mm) ** 2
    if variance_ratio < 1 + 3 * math.sqrt(2 / fit.dof):
        return  # The test below would pass too, and scipy.special is slow to import.
    if variance_ratio > scipy.special.chdtri(fit.dof, _SCATTER_RISK) / fit.dof:
        yield (
            f"the points scatter by {fit.residual_sigma_mm:.2g} mm, more than the given sigma of "
            f"{fit.sigma_mm:.2g} mm: the uncertainties leave out that form error or noise"
        )
