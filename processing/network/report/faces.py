"""Index and collimation errors, which make sound readings of both faces look like blunders."""

from collections.abc import Iterator

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.errors import listed
from processing.network.arrays import Sights
from processing.network.blunders import Screening
from processing.network.critical_values import scatters_widely
from processing.network.solver.equations import Equations
from processing.network.solver.rows import NONE
from processing.turns import wrap

_ERRORS = (("collimation", "hz"), ("index", "zenith"))  # By the number of the kind of reading.
_FEWEST_TARGETS = 3  # The fewest whose median withstands a blunder.
_TELLING_SIGMAS = 2.0  # Nearly three times the sigma of half a difference of two readings.


def face_warnings(equations: Equations, screening: Screening) -> Iterator[str]:
    """Only of set-ups whose readings misfit: otherwise the error needs no explaining."""
    network, labels = equations.network, equations.labels
    sights = network.sights
    if not sights.face_two.any():
        return
    misfit = equations.read if scatters_widely(screening.clean) else screening.flagged
    for kind, (error, reading) in enumerate(_ERRORS):
        setups = np.unique(labels.setup[misfit & (labels.kind == kind) & (labels.sight != NONE)])
        errors_rad = {
            network.setups[s]: _error_rad(sights, kind, sights.setup == s) for s in setups
        }
        worst_first = sorted(filter(errors_rad.get, errors_rad), key=lambda s: -abs(errors_rad[s]))
        if worst_first:
            sizes = listed(f"{s} {errors_rad[s] * 200 / np.pi:+.4f} gon" for s in worst_first)
            yield (
                f"the two faces show an uncorrected {error} error: {sizes}. It inflates the "
                f"residuals of {reading} and may get sound readings flagged, but cancels as long "
                "as both faces are kept. Correct it, or give the means of the faces"
            )


def _error_rad(sights: Sights, kind: int, of_setup: BoolArray) -> float:
    """The median half difference of the faces, if most targets show it clearly; otherwise 0."""
    chosen = of_setup & ~np.isnan(sights.values[kind])
    halves_rad = []
    for target in np.unique(sights.target[chosen & sights.face_two]):
        own = chosen & (sights.target == target)
        one, two = (sights.values[kind, own & (sights.face_two == face)] for face in (False, True))
        if len(one):
            halves_rad.append((_mean_from(one, one[0]) - _mean_from(two, one[0])) / 2)
    if len(halves_rad) < _FEWEST_TARGETS:
        return 0.0
    error_rad = float(np.median(halves_rad))
    clear = np.sign(error_rad) * np.array(halves_rad) > _TELLING_SIGMAS * np.median(
        sights.sigmas[kind, chosen]
    )
    return error_rad if clear.mean() >= 0.75 else 0.0


def _mean_from(angles_rad: FloatArray, origin_rad: float) -> float:
    return float(wrap(angles_rad - origin_rad).mean())
