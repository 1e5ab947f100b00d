"""What the observations say against the refraction that was given, or asked of them."""

from collections.abc import Iterator

from processing.network.blunders import Screening
from processing.network.earth import Earth
from processing.network.problem import Fit
from processing.network.solver.refraction import RefractionUnknown

_VAGUE_SIGMA = 1.0  # As wide as the range of k that is usual.
_TELLING_SIGMAS = 4.0  # As for a reading that would be flagged.
_TELLING_SHARE = 0.2  # Of the sum of squares, so a tenth of sigma0. Less is not worth a warning.


def estimate_warnings(earth: Earth | None, fit: Fit) -> Iterator[str]:
    if earth is None or not earth.estimate_refraction:
        return
    if fit.refraction is None:
        held = earth.refraction if fit.state.refraction is None else fit.state.refraction
        yield (
            f"the refraction cannot be estimated, and is held at k = {held:.2f}: that takes "
            "checked zenith angles over long and unequal sights. Measure some, or give k"
        )
    elif (sigma := fit.refraction.variance**0.5) > _VAGUE_SIGMA:
        yield (
            f"the observations tell little of the refraction: k has an a priori sigma of "
            f"{sigma:.1f}, which widens those of the heights. Give k instead"
        )


def refraction_misfit(earth: Earth | None, screening: Screening) -> str | None:
    """Whether k as one more unknown would lower the sum of squares both clearly and by much."""
    fit = screening.clean
    if earth is None or earth.estimate_refraction or fit.sigma0 <= 1 or fit.dof < 2:
        return None
    if (unknown := RefractionUnknown.of(fit.normals, fit.state)) is None:
        return None
    best, gain = unknown.better_than_given(fit.residual)
    variance = max(fit.sum_of_squares - gain, 0.0) / (fit.dof - 1)
    if gain < max(_TELLING_SIGMAS**2 * max(variance, 1.0), _TELLING_SHARE * fit.sum_of_squares):
        return None
    victims = " Flagged zenith angles may be sound." if screening.flagged.any() else ""
    return (
        f"the refraction k = {earth.refraction:g} does not suit the observations: with "
        f"{best:.2f}, sigma0 would be {variance**0.5:.2f}, not {fit.sigma0:.2f}.{victims} Give "
        'that k, or use --refraction estimate (in a job, refraction = "estimate")'
    )
