"""The sigmas of a kind of instrument, such as a laser tracker, where nobody states any."""

from daq.job.records import UsualSigmas
from daq.job.settings import Precision


def with_usual_sigmas(own: Precision, general: Precision, usual: UsualSigmas | None) -> Precision:
    """An instrument's `own` sigmas, filled in where the job's `general` ones are silent too.

    A stated sigma of distances stands whole: the usual part in ppm is not added to it.
    """
    if usual is None:
        return own
    stated = own.laid_over(general)
    filled = {}
    if stated.sigma_hz is None:
        filled["sigma_hz"] = usual.angle
    if stated.sigma_zenith is None:
        filled["sigma_zenith"] = usual.angle
    if stated.sigma_distance is None:
        filled["sigma_distance"] = usual.distance
        filled["sigma_ppm"] = usual.ppm if stated.sigma_ppm is None else stated.sigma_ppm
    return own.model_copy(update=filled)
