"""What the statistics need of the normal equations, be they factored afresh or updated."""

from abc import ABC, abstractmethod

import numpy as np

from processing.arrays import BoolArray, FloatArray
from processing.network.solver.equations import Linearised, Weights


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
