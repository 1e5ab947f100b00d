"""Control in one plane fits its own mirror image; only the instruments' tilt gives that away."""

import numpy as np

from processing.arrays import FloatArray
from processing.network.arrays import Network, State
from processing.network.datum.frame import unobserved_turns

_ADVICE = "the control is probably mirrored (x and y swapped, or left-handed axes)"
_FLAT = 0.01  # Control this thin, as a share of its length, counts as one plane.
_PLAINLY_TILTED_RAD = 0.03  # Some 2 gon: well beyond the range of a circular bubble.
_ROUGHLY_UPRIGHT_RAD = 0.35  # 20 degrees: more than any tripod leans.
_TIMES_MORE_UPRIGHT = 3  # Less could be chance, with control in a sloping plane.


def mirror_warning(network: Network, state: State) -> str | None:
    """Mirroring the control reflects each standing axis in the control's plane (a Householder
    reflection). If that stands tilted instruments upright, it is the likelier truth.
    """
    if (state.rotation[:, 2, 2] > np.cos(_PLAINLY_TILTED_RAD)).all():
        return None
    axes = state.rotation[~unobserved_turns(network)[:, 0], :, 2]  # (setups, 3)
    if not len(axes):
        return None
    if (axes[:, 2] < -0.5).all():
        return f"every instrument is upside down in the control's frame: {_ADVICE}"
    tilt_rad = _typical_tilt_rad(axes)
    if tilt_rad < _PLAINLY_TILTED_RAD or (normal := _plane_of_control(network)) is None:
        return None
    mirrored_rad = _typical_tilt_rad(axes - 2 * np.outer(axes @ normal, normal))
    if mirrored_rad > min(_ROUGHLY_UPRIGHT_RAD, tilt_rad / _TIMES_MORE_UPRIGHT):
        return None
    return (
        f"the instruments lean by {tilt_rad * 200 / np.pi:.0f} gon in the control's frame, and "
        f"would stand upright in its mirror image: {_ADVICE}. Check its axes, or sight a control "
        "point off the plane of the others"
    )


def _typical_tilt_rad(axes: FloatArray) -> float:
    return float(np.median(np.arccos(axes[:, 2].clip(-1, 1))))


def _plane_of_control(network: Network) -> FloatArray | None:
    """Its unit normal, if the control and first guesses lie in one plane."""
    given_mm = network.given_mm[np.isfinite(network.given_mm).all(axis=1)]
    if len(given_mm) < 3:
        return None
    _, spreads, directions = np.linalg.svd(given_mm - given_mm.mean(axis=0), full_matrices=False)
    return directions[2] if spreads[2] < _FLAT * spreads[0] else None
