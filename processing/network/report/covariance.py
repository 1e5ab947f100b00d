"""The covariance of a solution, carried to its datum by the S-transformation of `datum.gauge`.

S Q S^T = Q - D R^T - R D^T, with R = Q C - D (C^T Q C) / 2. D and R are (3 blocks, defect), so any
block of it needs only the same block of Q.
"""

from collections.abc import Sequence

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.arrays import numbered
from processing.network.problem import Fit, Problem
from processing.network.solver.fronts import scalars_of


class Covariance:
    """With Q from the solver and S = I - D C^T from the datum, this is `factor` S Q S^T."""

    def __init__(self, problem: Problem, fit: Fit, factor: float) -> None:
        self._network, self._setup_blocks = problem.network, problem.equations.setup_blocks
        self._normals, self._factor = fit.normals, factor
        self._motions = self._response = rates = np.zeros((fit.normals.held.size, 0))
        if problem.gauge.transforms:
            self._motions, rates = problem.gauge.transformation(fit.state)
            pulled = fit.normals.solve(rates)
            self._response = pulled - self._motions @ (rates.T @ pulled) / 2
        self._by_refraction = None  # (3 blocks,) how far one sigma of k moves each unknown.
        if fit.refraction:
            shift = fit.refraction.imitation.ravel() * np.sqrt(fit.refraction.variance)
            self._by_refraction = shift - self._motions @ (rates.T @ shift)
        marks = np.arange(len(problem.network.marks))
        self.of_marks = self._in_datum(fit.precision.of_blocks[marks], marks[:, None])
        self.of_setups = self._in_datum(fit.precision.of_setups, self._setup_blocks)

    def _in_datum(self, covariance: FloatArray, blocks: IntArray) -> FloatArray:
        scalars = scalars_of(blocks)
        moving = ~self._normals.held.ravel()[scalars]
        if not moving.all():
            covariance = covariance * (moving[..., :, None] & moving[..., None, :])
        if self._motions.size:
            shift = self._motions[scalars] @ self._response[scalars].swapaxes(-1, -2)
            covariance = covariance - shift - shift.swapaxes(-1, -2)
            diagonal = np.einsum("...ii->...i", covariance)
            diagonal.clip(0, out=diagonal)  # What the datum holds exactly may round below zero.
        if self._by_refraction is not None:
            by_k = self._by_refraction[scalars]
            covariance = covariance + by_k[..., :, None] * by_k[..., None, :]
        return covariance * self._factor

    def __call__(self, marks: Sequence[str], setups: Sequence[str]) -> FloatArray:
        """The joint covariance of three values for each mark, then six for each set-up."""
        mark_row = numbered(self._network.marks)
        of_setups = self._setup_blocks[[self._network.setups.index(name) for name in setups]]
        blocks = np.array([*map(mark_row.__getitem__, marks), *of_setups.ravel()], np.intp)
        joint = self._normals.joint(scalars_of(blocks))
        return self._in_datum((joint + joint.T) / 2, blocks)
