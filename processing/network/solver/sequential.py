"""Sequential least squares: more observations and more unknowns, without a new factorisation.

See Mikhail and Ackermann, *Observations and Least Squares* (1976), chapter 13. Let m new rows,
over their sigmas, have the Jacobian A by the n earlier unknowns and B by e new ones. With the
earlier covariance Q, the gain G = Q A^T (n, m) and M = I + A G (m, m):

    new unknowns       Qe = (B^T M^-1 B)^-1            (e, e)
    earlier with new   -G H,  where H = M^-1 B Qe      (m, e)
    earlier unknowns   Q - G K G^T,  where K = M^-1 - H B^T M^-1, of rank m - e

The diagonal of K is the new rows' redundancy. A pointing to a known target has m = 3 and e = 0.
"""

from dataclasses import dataclass, field

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.solver.equations import Linearised, Weights
from processing.network.solver.fronts import scalars_of
from processing.network.solver.inverse import Inverse, Precision, remember

# New unknowns whose pivot is a smaller share of its column are left to the full test of rank,
# which grows suspicious at the square of about a third of this.
_WEAKEST_PIVOT = 1e-4


@dataclass(frozen=True, slots=True)
class Growth:
    """Where a network's blocks and rows are to be found after it has grown."""

    block_before: IntArray  # (blocks,) each one's earlier number; -1 for a new one
    row_before: IntArray  # (rows,) likewise; -1 also for a reading that was not taken
    new_rows: IntArray  # (m,)

    def carried(self, of_rows: BoolArray, new: bool) -> BoolArray:
        """A choice of the earlier rows, as one of the present rows."""
        carried: BoolArray = np.append(of_rows, False)[self.row_before]
        carried[self.new_rows] = new
        return carried


@dataclass(frozen=True, slots=True)
class _Update:
    """Adds U C U^T to the covariance."""

    basis: FloatArray  # (m + e, slots at the time) U^T: the gain, then a unit row for each new one
    core: FloatArray  # (m + e, m + e) C = [[-K, -H], [-H^T, Qe]]
    joints: dict[bytes, FloatArray] = field(default_factory=dict)  # As they were after it.

    def at(self, slots: IntArray) -> FloatArray:
        """Those columns of `basis`; zero for unknowns that came later."""
        columns = self.basis.take(slots, axis=1, mode="clip")
        columns *= slots < self.basis.shape[1]
        return columns


class UpdatedInverse(Inverse):
    """A factorisation and the updates since.

    Blocks are renumbered as a network grows, so the updates are stored by *slot*: the unknowns
    of the factorisation in its order, then the later ones as they came.
    """

    def __init__(
        self,
        factored: Inverse,
        updates: tuple[_Update, ...],
        slots: IntArray,
        linear: Linearised,
        weights: Weights,
        held: BoolArray,
    ) -> None:
        self.factored, self.updates = factored, updates
        self.slots = slots  # (3 blocks,)
        self.linear, self.weights, self.held = linear, weights, held

    def solve(self, right: FloatArray) -> FloatArray:
        vectors = right.reshape(self.held.size, -1)
        by_slot = np.empty_like(vectors)
        by_slot[self.slots] = vectors
        factored = self.factored.held.size
        product = np.zeros_like(vectors)
        product[:factored] = self.factored.solve(by_slot[:factored])
        for update in self.updates:
            reach = update.basis.shape[1]
            weights = update.core.dot(update.basis.dot(by_slot[:reach]))
            product[:reach] += update.basis.T.dot(weights)
        return product.take(self.slots, axis=0).reshape(right.shape)

    def solve_sparse(self, scalars: IntArray, values: FloatArray) -> FloatArray:
        slots, factored = self.slots[scalars], self.factored.held.size
        product = np.zeros((values.shape[1], self.held.size))  # Transposed, as each basis is.
        product[:, :factored] = self.factored.solve_sparse(
            slots[slots < factored], values[slots < factored]
        ).T
        for update in self.updates:
            weights = update.core.dot(update.at(slots).dot(values))
            product[:, : update.basis.shape[1]] += weights.T.dot(update.basis)
        return product.take(self.slots, axis=1).T

    def joint(self, scalars: IntArray) -> FloatArray:
        """From the last time that it was asked for, and the updates since."""
        slots = self.slots[scalars]
        key, done = slots.tobytes(), len(self.updates)
        while done and key not in self.updates[done - 1].joints:
            done -= 1
        if done:
            joint = self.updates[done - 1].joints[key]
        else:
            joint, factored = np.zeros((len(slots), len(slots))), slots < self.factored.held.size
            joint[np.ix_(factored, factored)] = self.factored.joint(slots[factored])
        for update in self.updates[done:]:
            basis = update.at(slots)
            joint = joint + basis.T @ update.core @ basis
            remember(update.joints, key, joint)
        return joint


def updated(
    inverse: Inverse,
    precision: Precision,
    growth: Growth,
    linear: Linearised,
    weights: Weights,
    held: BoolArray,
) -> tuple[UpdatedInverse, Precision, FloatArray]:
    """The inverse and the precision with the new rows, which are uncorrelated,
    and the (blocks, 3) step that their misclosures call for.

    Raises:
        LinAlgError: if the new rows barely determine the new unknowns.
    """
    before = _with_empty_slots(inverse, growth, linear, weights, held)
    used = weights.factor > 0
    new_rows = growth.new_rows[used[growth.new_rows]]
    is_new = np.repeat(growth.block_before < 0, 3)
    born = np.flatnonzero(is_new & ~held.ravel())
    jacobian = linear.dense_rows(new_rows)  # (m, 3 blocks)
    touched = np.flatnonzero(jacobian.any(axis=0) & ~held.ravel() & ~is_new)
    gain = before.solve_sparse(touched, jacobian[:, touched].T)  # Zero at the new unknowns.
    core, root_of_k = _core(jacobian[:, touched] @ gain[touched], jacobian[:, born])

    basis = np.zeros((len(core), held.size))
    basis[: len(jacobian)] = gain.T
    basis[np.arange(len(jacobian), len(core)), born] = 1.0
    in_slot = np.empty_like(before.slots)
    in_slot[before.slots] = np.arange(held.size)
    updates = (*before.updates, _Update(basis.take(in_slot, axis=1), core))
    after = UpdatedInverse(before.factored, updates, before.slots, linear, weights, held)

    # What the new rows take from the variance of each earlier adjusted reading.
    taken = np.zeros(len(growth.row_before))
    for direction in root_of_k.T @ gain.T:
        taken += linear.times(direction.reshape(-1, 3)) ** 2
    test_variance = np.append(precision.test_variance, 1.0)[growth.row_before]
    test_variance += np.where(used, taken, -taken)
    test_variance[new_rows] = (root_of_k**2).sum(axis=1)
    for row in growth.new_rows[~used[growth.new_rows]].tolist():
        test_variance[row] = (
            1 + linear.dense_rows(np.array([row]))[0] @ after.response_to(row).ravel()
        )
    redundancy = test_variance.clip(0, 1) * used
    of_blocks, of_setups = _covariance_blocks(precision, growth, linear, basis, core)
    step = -(linear.misclosure[new_rows] @ core[: len(jacobian)]) @ basis
    return after, Precision(of_blocks, of_setups, redundancy, test_variance), step.reshape(-1, 3)


def _with_empty_slots(
    inverse: Inverse, growth: Growth, linear: Linearised, weights: Weights, held: BoolArray
) -> UpdatedInverse:
    """The earlier covariance in the present numbering."""
    factored, slots = inverse, np.arange(inverse.held.size)
    updates: tuple[_Update, ...] = ()
    if isinstance(inverse, UpdatedInverse):
        factored, updates, slots = inverse.factored, inverse.updates, inverse.slots
    grown = slots.reshape(-1, 3).take(growth.block_before, axis=0)
    grown[growth.block_before < 0] = np.arange(len(slots), held.size).reshape(-1, 3)
    return UpdatedInverse(factored, updates, grown.ravel(), linear, weights, held)


def _core(predicted: FloatArray, by_new: FloatArray) -> tuple[FloatArray, FloatArray]:
    """C, and an (m, m - e) square root of K, from A G and B. A QR factorisation of the whitened
    B parts the rows into what determines the new unknowns and what checks the earlier ones.
    """
    rows, new = by_new.shape
    if rows < new:
        raise np.linalg.LinAlgError("fewer new observations than new unknowns")
    whitening = np.linalg.inv(np.linalg.cholesky(np.eye(rows) + predicted))
    whitened = whitening @ by_new
    turn, triangle = np.linalg.qr(whitened, mode="complete")
    if not (np.abs(triangle.diagonal()) > _WEAKEST_PIVOT * np.linalg.norm(whitened, axis=0)).all():
        raise np.linalg.LinAlgError("the new unknowns are barely determined")
    determining, checking = np.split(whitening.T @ turn, [new], axis=1)
    root_of_new = np.linalg.inv(triangle[:new])
    core = np.empty((rows + new, rows + new))
    core[:rows, :rows] = -checking @ checking.T
    core[:rows, rows:] = -determining @ root_of_new.T
    core[rows:, :rows] = core[:rows, rows:].T
    core[rows:, rows:] = root_of_new @ root_of_new.T
    return core, checking


def _covariance_blocks(
    precision: Precision, growth: Growth, linear: Linearised, basis: FloatArray, core: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Those of `Precision`: the earlier ones, and their share of U C U^T."""
    setup_blocks = linear.equations.setup_blocks
    of_blocks = precision.of_blocks.take(growth.block_before, axis=0)
    of_blocks[growth.block_before < 0] = 0.0

    earlier_marks = len(precision.of_blocks) - len(precision.of_setups)
    setup_before = growth.block_before[setup_blocks[:, 1]] - earlier_marks
    of_setups = np.zeros((len(setup_blocks), 6, 6))
    of_setups[:, :3, :3] = of_blocks[setup_blocks[:, 0]]  # A new one may stand over a known mark.
    of_setups[setup_before >= 0] = precision.of_setups[setup_before[setup_before >= 0]]

    left, right = basis.T, core @ basis  # (3 blocks, m + e) and (m + e, 3 blocks)
    blocks, rank = len(of_blocks), len(core)  # No rank at all if every new row is left out.
    of_blocks += left.reshape(blocks, 3, rank) @ right.reshape(rank, blocks, 3).swapaxes(0, 1)
    scalars = scalars_of(setup_blocks)
    of_setups += left[scalars] @ right[:, scalars].swapaxes(0, 1)
    return of_blocks, of_setups
