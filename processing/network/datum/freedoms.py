"""Motions of a whole network that nothing settles, and their names.

They are the null space of the conditions' (conditions, 7) rates, by singular value decomposition.
"""

import numpy as np
from scipy.linalg import lapack

from processing.arrays import FloatArray
from processing.errors import Refusal
from processing.network.arrays import Network, State
from processing.network.datum.frame import COORDINATE_KINDS, SCALE, Frame, controlled

RANK = 1e-7  # Of the largest singular value: 0.001 mm off a line of 10 m.
_PLAINLY_FULL_RANK = 1e-8  # Of squared singular values: far above both RANK squared and rounding.
_VAGUE_MM = 1e4  # A sigma of 10 m on control is a way of saying that it is unknown.
NO_SCALE = (
    "no scale: angles alone give the network's shape but not its size. Measure a distance or a "
    "scale bar (with two rays to each end), or sight control points"
)


class OpenDatum(Refusal):
    """A freedom of the whole network that nothing settles."""


def row_spaces(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Orthonormal columns that span the matrix's rows, and those that span the rest."""
    size = matrix.shape[1]
    squares = lapack.dsyev(matrix.T @ matrix, compute_v=0)[0] if size else np.zeros(1)
    if squares[0] > _PLAINLY_FULL_RANK * max(1.0, squares[-1]):
        return np.eye(size), np.empty((size, 0))
    square = np.linalg.qr(np.vstack([matrix, np.zeros((size, size))]), mode="r")
    _, values, axes = np.linalg.svd(square)
    rank = int((values > RANK * max(1.0, values[0])).sum())
    return axes[:rank].T, axes[rank:].T


def name_freedoms(freedoms: FloatArray) -> str:
    turning, sliding = row_spaces(freedoms[3:])
    shifts = np.abs(freedoms[:3] @ sliding).max(axis=1, initial=0) > 1e-3
    turns = np.abs(freedoms[3:6] @ turning).max(axis=1, initial=0) > 1e-3
    names = []
    if shifts.any():
        names.append("the position in " + ", ".join(np.array(COORDINATE_KINDS)[shifts]))
    if turns[:2].any():
        names.append("the rotation about a line" if turning.shape[1] == 1 else "the orientation")
    elif turns[2]:
        names.append("the rotation about the vertical")
    if np.abs(freedoms[SCALE]).max() > 1e-3:
        names.append("the scale")
    return " and ".join(names)


def open_control(freedoms: FloatArray) -> OpenDatum:
    return OpenDatum(
        f"the control leaves {name_freedoms(freedoms)} undetermined. Sight more control points, "
        "not all in one line, or use a station or free datum"
    )


def refuse_common_motion(network: Network, state: State, step: FloatArray) -> None:
    """Refuses if a free (blocks, 3) step moves the figure as one: no mark is then to blame."""
    moves = step[: len(network.marks)]
    frame = Frame(network, state)
    rates = frame.of_marks(frame.levers_mm(state)) * network.needed[:, :, None]
    typical = np.median(np.linalg.norm(moves, axis=1))
    if len(moves) < 4 or not 1e-3 * np.abs(moves).max() < typical < np.inf:
        return
    most = np.arange(len(moves))
    for _ in range(3):
        motion = np.linalg.lstsq(rates[most].reshape(-1, 7), moves[most].ravel())[0]
        misses = np.linalg.norm(rates @ motion - moves, axis=1)
        most = misses.argsort()[: len(moves) * 4 // 5 + 1]
    if misses[most].max() > 0.01 * typical:
        return
    motion = (motion / np.linalg.norm(motion)).round(2)
    if motion[SCALE]:
        raise OpenDatum(NO_SCALE)
    if network.given_sigma_mm[controlled(network)].max(initial=0) > _VAGUE_MM:
        raise OpenDatum("the control's sigmas are too large to place the network: use a free datum")
    if controlled(network).any():
        raise open_control(motion[:, None].astype(float))
