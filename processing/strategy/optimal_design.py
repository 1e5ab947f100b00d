"""Optimal design of experiments: add the best point, and exchange points (Fedorov, 1972).

For the band the criterion is the determinant (D-optimal), which by Kiefer and Wolfowitz's theorem
also makes the widest band least. For another quantity it is that quantity's variance (L-optimal).
Points are (3, n), in mm about the patch's own point; design matrices are (unknowns, n).
"""

import numpy as np

from processing.arrays import FloatArray
from processing.features.reliability import whitener
from processing.strategy.precision import Precision, Quantity

_PRIOR = 1e-6  # Of one point's information, so that the first few points can be ranked.
_OTHER_UNKNOWNS = 0.03  # Their weight, empirical: a diameter alone would take just two places.
_LEAST_VARIANCE = 1e-6  # A place whose error the others predict this well adds nothing.
_MAX_PASSES = 10  # Only a guard against equally good places that swap for ever.


class OptimalDesign:
    def __init__(self, precision: Precision, quantity: Quantity) -> None:
        self._precision = precision
        design = precision.surface.linearised(precision.candidates)[:-1]
        # In these unknowns the mean information of a candidate is the identity.
        r_factor = np.linalg.qr(design.T / design.shape[1] ** 0.5, "r")
        self._scaling = np.linalg.inv(r_factor).T
        self._design = self._scaling @ design
        self._criterion = None
        if quantity != "band":
            criterion = precision.targets[quantity] @ self._scaling.T
            others = _OTHER_UNKNOWNS * np.eye(len(design))
            self._criterion = np.vstack([criterion / np.linalg.norm(criterion), others])

    def extended(self, xyz: FloatArray) -> FloatArray:
        """The points and the best next one."""
        best = self._gains(xyz).argmax()
        return np.column_stack([xyz, self._precision.candidates[:, best]])

    def exchanged(self, xyz: FloatArray, fixed: int) -> FloatArray:
        """Replace each point by the best one, after the first `fixed`, until none moves."""
        xyz = xyz.copy()
        for _ in range(_MAX_PASSES):
            before = xyz.copy()
            for index in range(fixed, xyz.shape[1]):
                xyz[:, index] = self.extended(np.delete(xyz, index, axis=1))[:, -1]
            if np.array_equal(before, xyz):
                break
        return xyz

    def _gains(self, xyz: FloatArray) -> FloatArray:
        """How much each candidate would improve the criterion, by a rank-one update."""
        known, rows, variance = self._information(xyz)
        information = known @ known.T + _PRIOR * np.eye(len(known))
        influence = np.linalg.solve(information, rows)
        band_variance = np.einsum("in,in->n", rows, influence)
        point_variance = np.maximum(variance, _LEAST_VARIANCE)
        if self._criterion is None:
            gains = band_variance / point_variance
        else:
            effects = self._criterion @ influence
            gains = (effects**2).sum(axis=0) / (point_variance + band_variance)
        return np.where(variance > _LEAST_VARIANCE, gains, -1.0)

    def _information(self, xyz: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The points' rows; then each candidate's row and variance, less what they predict."""
        precision = self._precision
        known = self._scaling @ precision.surface.linearised(xyz)[:-1]
        whitening = whitener(precision.correlation, xyz) if xyz.size else None
        if whitening is None or precision.correlation is None:
            return known, self._design, np.ones(self._design.shape[1])
        known = known @ whitening.T
        shared = whitening @ precision.correlation.between(xyz, precision.candidates)
        return known, self._design - known @ shared, 1 - (shared**2).sum(axis=0)
