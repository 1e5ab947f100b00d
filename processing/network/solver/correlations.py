"""Groups of observations that share a covariance matrix, for generalised least squares.

Rows are already over their sigmas, so a group's weight is the inverse of its (g, g) correlation.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.errors import Refusal
from processing.network.solver.fronts import scalars_of
from processing.network.solver.rows import Labels, kind_names
from processing.network.survey import Correlation


@dataclass(frozen=True, slots=True)
class Group:
    rows: IntArray  # Into all rows.
    sigmas: FloatArray
    correlation: FloatArray
    blocks: IntArray  # All that its rows touch.
    columns: IntArray  # (rows, 9) where each row's Jacobian goes among those blocks.

    def dense(self, jacobian: FloatArray) -> FloatArray:
        """(rows, 9) to (rows, 3 blocks)."""
        matrix = np.zeros((len(self.rows), 3 * len(self.blocks)))
        np.add.at(matrix, (np.arange(len(self.rows))[:, None], self.columns), jacobian)
        return matrix

    def weight(self, factor: FloatArray) -> FloatArray:
        """The inverse correlation of the rows that take part, scaled by their factor."""
        root = np.sqrt(factor[self.rows])
        used = np.ix_(root > 0, root > 0)
        weight = np.zeros_like(self.correlation)
        weight[used] = np.linalg.inv(self.correlation[used])
        weight *= np.outer(root, root)
        return weight


def find_groups(
    correlations: Sequence[Correlation], labels: Labels, flipped: BoolArray, row_blocks: IntArray
) -> list[Group]:
    """`row_blocks` is for the last rows, which hold every member. Unsolved members drop out."""
    if not correlations:
        return []
    names, first = kind_names(), len(labels.id) - len(row_blocks)
    row_of = {
        (int(labels.id[row]), names[labels.kind[row]]): row
        for row in range(first, len(labels.id))
        if labels.sigma[row] < np.inf
    }
    groups = []
    for correlation in correlations:
        covariance = _checked(correlation)
        present = np.array([member in row_of for member in correlation.members])
        rows = np.array([row_of[m] for m in correlation.members if m in row_of], np.intp)
        if len(rows):
            covariance = covariance[np.ix_(present, present)]
            sigmas = np.sqrt(covariance.diagonal())
            signed = np.where(flipped[rows], -sigmas, sigmas)
            blocks, inside = np.unique(row_blocks[rows - first], return_inverse=True)
            columns = scalars_of(inside.reshape(-1, 3))
            groups.append(
                Group(rows, sigmas, covariance / np.outer(signed, signed), blocks, columns)
            )
    return groups


def _checked(correlation: Correlation) -> FloatArray:
    size = len(correlation.members)
    if not size:
        raise Refusal("a correlated group has no members")
    number, kind = correlation.members[0]
    what = f"the covariance of the group that starts with observation {number} ({kind})"
    if [len(row) for row in correlation.covariance] != [size] * size:
        raise Refusal(f"{what} must have {size} rows and columns")
    covariance = np.array(correlation.covariance, float)
    if np.isfinite(covariance).all() and (covariance.diagonal() > 0).all():
        sigmas = np.sqrt(covariance.diagonal())
        unit = covariance / np.outer(sigmas, sigmas)
        if np.allclose(unit, unit.T) and np.linalg.eigvalsh(unit)[0] > 1e-12:
            return covariance
    raise Refusal(f"{what} must be symmetric and positive definite")
