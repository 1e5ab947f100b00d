"""What the statistics need of the normal equations, be they factored afresh or updated."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.solver.equations import Linearised, Weights

_MOST_ENTRIES = 4_000_000  # 32 MB: of the right-hand sides of one solution, and of kept columns.
_MOST_KEPT = 1000  # Joint covariances: more than a job has components,
_LARGEST_KEPT = 60  # and each of twenty marks at most.


def remember(joints: dict[bytes, FloatArray], key: bytes, joint: FloatArray) -> None:
    """Keeps a joint covariance for the next who asks, within bounds."""
    if len(joints) < _MOST_KEPT and len(joint) <= _LARGEST_KEPT:
        joints[key] = joint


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

    def joint(self, scalars: IntArray) -> FloatArray:
        """The square of the inverse for some unknowns. A component asks for the same again."""
        key = scalars.tobytes()
        if (joint := self._joints.get(key)) is None:
            joint = np.empty((len(scalars), len(scalars)))
            batch = max(1, _MOST_ENTRIES // self.held.size)
            for first in range(0, len(scalars), batch):
                joint[first : first + batch] = self._columns(scalars[first : first + batch])[
                    :, scalars
                ]
            remember(self._joints, key, joint)
        return joint

    def solve_sparse(self, scalars: IntArray, values: FloatArray) -> FloatArray:
        """The inverse times right-hand sides that are zero but for (scalars, m) `values`.

        The columns of the inverse are kept, as successive pointings share most of their unknowns.
        """
        if len(scalars) * self.held.size > _MOST_ENTRIES:
            right = np.zeros((self.held.size, values.shape[1]))
            right[scalars] = values
            return self.solve(right)
        kept = self._kept_columns
        if len(kept) * self.held.size > _MOST_ENTRIES:
            kept = self._kept_columns = {}  # Not cleared: another thread may be reading it.
        if missing := [scalar for scalar in scalars.tolist() if scalar not in kept]:
            kept.update(zip(missing, self._columns(np.array(missing)), strict=True))
        columns = np.array([kept[scalar] for scalar in scalars.tolist()])
        product: FloatArray = (values.T @ columns.reshape(len(scalars), self.held.size)).T
        return product

    def response_to(self, row: int) -> FloatArray:
        """(blocks, 3): how the unknowns follow a misclosure of one sigma in this row."""
        derivatives = self.linear.dense_rows(np.array([row]))[0] * ~self.held.ravel()
        scalars = np.flatnonzero(derivatives)
        return self.solve_sparse(scalars, derivatives[scalars, None]).reshape(-1, 3)

    def _columns(self, scalars: IntArray) -> FloatArray:
        """(scalars, 3 blocks)"""
        units = np.zeros((self.held.size, len(scalars)))
        units[scalars, np.arange(len(scalars))] = 1.0
        return np.ascontiguousarray(self.solve(units).T)

    @cached_property
    def _joints(self) -> dict[bytes, FloatArray]:
        return {}

    @cached_property
    def _kept_columns(self) -> dict[int, FloatArray]:
        return {}

    def response(self, scalar: int) -> FloatArray:
        """(blocks, 3): the column of the inverse for one unknown."""
        push = np.zeros(self.held.shape)
        push.flat[scalar] = 1.0
        return self.solve(push)
