"""Two free adjustments laid on each other, point by point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.epochs.congruence import Difference
from processing.network import Adjustment
from processing.network.earth import horizon_axes
from processing.rigid_fit import kabsch
from processing.turns import cross_matrix, from_rotation_vector


@dataclass(frozen=True, slots=True)
class OpenMotions:
    """What either epoch leaves free, besides the shifts and the turn about z."""

    tilt: bool
    scale: bool

    @classmethod
    def of(cls, *epochs: Adjustment) -> Self:
        gauges = [epoch._fitted[0].gauge for epoch in epochs if epoch._fitted]
        return cls(
            tilt=any(gauge.tilt_is_open for gauge in gauges),
            scale=any(gauge.scale_is_open for gauge in gauges),
        )


def comparable_axes(first: Adjustment, second: Adjustment, names: Sequence[str]) -> BoolArray:
    """(n, 3) what both epochs determine. A lone height or plan position needs a plumb z."""
    known = np.isfinite(first.xyz_mm[_rows(first, names)] + second.xyz_mm[_rows(second, names)])
    known[:, :2] = known[:, :2].all(axis=1, keepdims=True)
    if OpenMotions.of(first, second).tilt:
        known &= known.all(axis=1, keepdims=True)
    compared: BoolArray = known
    return compared


class EpochPair:
    """The common points of two epochs. Each must have some of `comparable_axes`."""

    def __init__(self, first: Adjustment, second: Adjustment, names: Sequence[str]) -> None:
        self.compared = comparable_axes(first, second, names)
        self.axes = np.flatnonzero(self.compared.any(axis=0))  # The m of x, y, z in use.
        self.open = OpenMotions.of(first, second)
        self._first_mm = self._positions_mm(first, names)
        self._second_mm = self._positions_mm(second, names)
        self._first_cofactors = self._cofactors(first, names)
        self._second_cofactors = self._cofactors(second, names)

    def difference(self, fitted: IntArray) -> Difference:
        """In the axes of epoch 1, after a best fit of epoch 2 on the points `fitted`."""
        first_mm = self._centred(self._first_mm, fitted)
        second_mm = self._centred(self._second_mm, fitted)
        first_from_second = self._best_fit(first_mm[fitted], second_mm[fitted])
        second_mm = second_mm @ first_from_second.T
        cofactors = _turned(self._second_cofactors, first_from_second[np.ix_(self.axes, self.axes)])
        cofactors += self._first_cofactors
        # About the midpoints a turn of any size is linear (Cayley's formula), so a point that
        # moved far enough to spoil the best fit does not spoil the test of the others.
        motions = self._motions((first_mm + second_mm) / 2)
        shift_mm = second_mm - first_mm
        return Difference(
            shift_mm[:, self.axes], cofactors, motions[:, self.axes], self.compared[:, self.axes]
        )

    def _positions_mm(self, epoch: Adjustment, names: Sequence[str]) -> FloatArray:
        """(n, 3). On a sphere, z is made plumb amid the points, wherever the epoch's origin was."""
        rows = _rows(epoch, names)
        xyz_mm = epoch.xyz_mm[rows]
        whole = self.compared.all(axis=1)
        if sphere := epoch.sphere:
            xyz_mm[:, 2] = sphere.height_mm[rows]
            if whole.any():
                cartesian_mm = sphere.cartesian_mm[rows[whole]]
                centre_mm = cartesian_mm.mean(axis=0)
                centre = sphere.earth.from_cartesian(centre_mm)
                local_mm = (cartesian_mm - centre_mm) @ horizon_axes(sphere.earth.up(centre))
                xyz_mm[whole] = local_mm + np.append(centre[:2], sphere.earth.height(centre))
        return np.where(self.compared, xyz_mm, 0.0)

    def _cofactors(self, epoch: Adjustment, names: Sequence[str]) -> FloatArray:
        """(n m, n m)"""
        cofactors = epoch.joint_covariance(names)
        cofactors /= epoch.sigma_scale**2
        absent = ~self.compared.ravel()
        cofactors[absent] = 0.0
        cofactors[:, absent] = 0.0
        if len(self.axes) == 3:
            return cofactors
        rows = (3 * np.arange(len(names))[:, None] + self.axes).ravel()
        in_use: FloatArray = cofactors[np.ix_(rows, rows)]
        return in_use

    def _centred(self, xyz_mm: FloatArray, fitted: IntArray) -> FloatArray:
        counts = self.compared[fitted].sum(axis=0).clip(1)
        centre_mm = xyz_mm[fitted].sum(axis=0) / counts
        return np.where(self.compared, xyz_mm - centre_mm, 0.0)

    def _best_fit(self, first_mm: FloatArray, second_mm: FloatArray) -> FloatArray:
        """(3, 3) the turn, times any change of scale, that lays centred points on each other."""
        correlation = first_mm.T @ second_mm
        if self.open.tilt:
            rotation, _ = kabsch(correlation)
        else:
            sine = correlation[1, 0] - correlation[0, 1]
            cosine = correlation[0, 0] + correlation[1, 1]
            rotation = from_rotation_vector(np.array([0.0, 0.0, np.arctan2(sine, cosine)]))
        if self.open.scale and second_mm.any():
            return rotation * float(np.linalg.norm(first_mm) / np.linalg.norm(second_mm))
        return rotation

    def _motions(self, arms_mm: FloatArray) -> FloatArray:
        """(n, 3, k) the columns of G: shifts, turns and perhaps the scale, all of like size."""
        arms = arms_mm / max(float(np.abs(arms_mm).max()), 1.0)
        turns = cross_matrix(-arms)
        columns = [np.broadcast_to(np.eye(3), turns.shape)]
        columns.append(turns if self.open.tilt else turns[:, :, 2:])
        if self.open.scale:
            columns.append(arms[:, :, None])
        motions: FloatArray = np.concatenate(columns, axis=2) * self.compared[:, :, None]
        return motions


def _rows(epoch: Adjustment, names: Sequence[str]) -> IntArray:
    return np.array([epoch.index[name] for name in names], np.intp)


def _turned(cofactors: FloatArray, turn: FloatArray) -> FloatArray:
    """(n m, n m) with each (m, m) block B replaced by turn B turn^T."""
    size, width = len(cofactors), len(turn)
    by_columns = cofactors.reshape(-1, width) @ turn.T
    return (turn @ by_columns.reshape(-1, width, size)).reshape(size, size)
