"""What the statistics need of the normal equations, be they factored afresh or updated."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.network.solver.equations import Linearised, Weights


@dataclass(frozen=True, slots=True)
class Precision:
    """All a priori, and with the held unknowns as datum."""

    of_blocks: FloatArray  # (blocks, 3, 3)
    of_setups: FloatArray  # (setups, 6, 6)
    redundancy: FloatArray  # (rows,) 0 for a row that is left out
    test_variance: FloatArray  # (rows,) of a weighted residual; of the misfit, if left out

    @classmethod
    def of_uncorrelated(
        cls, of_blocks: FloatArray, of_setups: FloatArray, explained: FloatArray, used: BoolArray
    ) -> "Precision":
        """`explained` (rows,) is the variance of each adjusted reading, the diagonal of J Q J^T."""
        redundancy = (1 - explained).clip(0, 1) * used
        return cls(of_blocks, of_setups, redundancy, np.where(used, redundancy, 1 + explained))


class Inverse(ABC):
    """The inverse Q of the normal matrix J^T P J, as something to multiply by."""

    linear: Linearised  # J
    weights: Weights  # P
    held: BoolArray  # (blocks, 3) the unknowns that do not move

    @abstractmethod
    def solve(self, right: FloatArray) -> FloatArray:
        """The inverse times (blocks, 3, ...) or (3 blocks, ...) right-hand sides."""

    def response(self, scalar: int) -> FloatArray:
        """(blocks, 3): the column of the inverse for one unknown."""
        push = np.zeros(self.held.shape)
        push.flat[scalar] = 1.0
        return self.solve(push)
