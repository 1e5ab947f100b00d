"""Where one more point tells most, and an exchange of points built on that."""

import numpy as np

from processing.arrays import FloatArray
from processing.features.reliability import whitener
from processing.strategy.precision import Precision, Quantity

_PRIOR = 1e-6  # Of one point's information, so that the first few points can be ranked.
_OTHER_UNKNOWNS = 0.03  # Their weight: a diameter alone would be served by two opposite points.
_TAKEN = 1e-6  # A place whose error the others predict this well adds nothing.
_MAX_PASSES = 10


class Placer:
    def __init__(self, precision: Precision, quantity: Quantity) -> None:
        self._precision = precision
        design = precision.surface.linearised(precision.candidates)[:-1]
        # In these unknowns the mean information of a candidate is the identity.
        self._scaling = np.linalg.inv(np.linalg.qr(design.T / design.shape[1] ** 0.5, "r")).T
        self._design = self._scaling @ design
        self._aim = None
        if quantity != "band":
            aim = precision.targets[quantity] @ self._scaling.T
            self._aim = np.vstack(
                [aim / np.linalg.norm(aim), _OTHER_UNKNOWNS * np.eye(len(design))]
            )

    def extended(self, xyz: FloatArray) -> FloatArray:
        """The points and the best next one."""
        return np.column_stack([xyz, self._precision.candidates[:, self._gains(xyz).argmax()]])

    def exchanged(self, xyz: FloatArray, fixed: int) -> FloatArray:
        """Take out and put back each point after the first `fixed`, until none moves."""
        xyz = xyz.copy()
        for _ in range(_MAX_PASSES):
            before = xyz.copy()
            for index in range(fixed, xyz.shape[1]):
                xyz[:, index] = self.extended(np.delete(xyz, index, axis=1))[:, -1]
            if np.array_equal(before, xyz):
                break
        return xyz

    def _gains(self, xyz: FloatArray) -> FloatArray:
        """For the band, the gain in the determinant: at its optimum the widest band is least."""
        known, news, variance = self._information(xyz)
        pull = np.linalg.solve(known @ known.T + _PRIOR * np.eye(len(known)), news)
        band2 = np.einsum("in,in->n", news, pull)
        safe = np.maximum(variance, _TAKEN)
        if self._aim is None:
            gains = band2 / safe
        else:
            gains = ((self._aim @ pull) ** 2).sum(axis=0) / (safe + band2)
        return np.where(variance > _TAKEN, gains, -1.0)

    def _information(self, xyz: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The points' rows; then each candidate's row and variance, less what they predict."""
        precision = self._precision
        known = self._scaling @ precision.surface.linearised(xyz)[:-1]
        white = whitener(precision.correlation, xyz) if xyz.size else None
        if white is None or precision.correlation is None:
            return known, self._design, np.ones(self._design.shape[1])
        known, shared = (
            known @ white.T,
            white @ precision.correlation.between(xyz, precision.candidates),
        )
        return known, self._design - known @ shared, 1 - (shared**2).sum(axis=0)
