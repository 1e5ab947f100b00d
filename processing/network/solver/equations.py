"""All observation equations of a network, as one column of rows in units of their sigmas.

The first rows are the *bundle*: pointings to plain targets, which nothing but pointings touches
and which can therefore be eliminated one by one. The *general* rows follow.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network, State
from processing.network.checks import SIGHT_KINDS
from processing.network.solver import rows
from processing.network.solver.correlations import find_groups
from processing.network.solver.fronts import scalars_of
from processing.network.solver.pointing_model import PointingModel
from processing.network.survey import Correlation

# Eliminating a target links all who see it, which a landmark seen from everywhere must not do.
_LANDMARK_SIGHTS = 100


class Equations:
    def __init__(self, network: Network, correlations: Sequence[Correlation]) -> None:
        self.network = network
        self.block_count = len(network.marks) + len(network.setups)
        turns = len(network.marks) + np.arange(len(network.setups))
        self.setup_blocks = np.array([network.setup_mark, turns]).T
        sights = network.sights
        self._general = [rows.tie_rows(network, *item) for item in network.ties.items()]
        self._general += [*rows.control_rows(network), *rows.angle_prior_rows(network)]
        self.plain = self._plain_targets(correlations)
        in_bundle = self.plain[sights.target]
        if not in_bundle.all():
            self._general.insert(0, rows.sight_rows(network, np.flatnonzero(~in_bundle)))
        chosen = np.flatnonzero(in_bundle)
        self.bundle = PointingModel(network, chosen[sights.setup[chosen].argsort(kind="stable")])
        self.bundle_rows = self.bundle.read.size
        self._runs = self._first_sights()
        no_blocks = np.empty((0, 3), np.intp)
        self.general_blocks = np.concatenate([no_blocks, *(part.blocks for part in self._general)])
        self.general_scalars = scalars_of(self.general_blocks)
        self.labels = rows.Labels.join(
            [rows.sight_labels(network, self.bundle), *(part.labels for part in self._general)]
        )
        self.read: BoolArray = self.labels.sigma < np.inf
        in_face_two = np.append(sights.face_two, False)[self.labels.sight]
        self.flipped = in_face_two & (self.labels.kind == SIGHT_KINDS.index("zenith"))
        self.groups = find_groups(correlations, self.labels, self.flipped, self.general_blocks)
        self._rescale = np.ones(len(self.general_blocks))
        for group in self.groups:
            self._rescale[group.rows - self.bundle_rows] = (
                self.labels.sigma[group.rows] / group.sigmas
            )
            self.labels.sigma[group.rows] = group.sigmas

    def _first_sights(self) -> IntArray:
        """Where each set-up's run of sights begins in the bundle."""
        counts = np.bincount(self.bundle.setup)
        firsts: IntArray = (counts.cumsum() - counts)[counts > 0]
        return firsts

    def _plain_targets(self, correlations: Sequence[Correlation]) -> BoolArray:
        """(blocks,)"""
        sights = self.network.sights
        seen = np.bincount(sights.target, minlength=self.block_count)
        plain = seen > 0
        if len(self.network.setups) > _LANDMARK_SIGHTS:
            plain &= seen <= _LANDMARK_SIGHTS
        plain[self.network.setup_mark] = False
        for part in self._general:
            plain[part.blocks] = False
        if members := [number for group in correlations for number, _ in group.members]:
            plain[sights.target[np.isin(sights.id, members)]] = False
        return plain

    def linearise(self, state: State) -> "Linearised":
        misclosure, jacobian, length = self.bundle.linearise(state)
        if not self._general:
            length = np.concatenate([length] * self.bundle.kinds)
            return Linearised(self, misclosure.ravel(), length, jacobian, np.empty((0, 9)))
        parts = [part.linearise(state) for part in self._general]
        general = np.concatenate([np.empty((0, 9)), *(part[1] for part in parts)])
        misclosure = np.concatenate([misclosure.ravel(), *(part[0] for part in parts)])
        misclosure[self.bundle_rows :] *= self._rescale
        length = np.concatenate([length] * self.bundle.kinds + [part[2] for part in parts])
        return Linearised(self, misclosure, length, jacobian, general * self._rescale[:, None])

    def describe(self, row: int) -> str:
        """Such as "the hz from S1 to P7"."""
        network, labels = self.network, self.labels
        words = ["the", rows.kind_names()[labels.kind[row]]]
        if labels.setup[row] != rows.NONE:
            words += ["from", network.setups[labels.setup[row]]]
        elif labels.station[row] != rows.NONE:
            words += ["from", network.marks[labels.station[row]]]
        if labels.target[row] != rows.NONE:
            words += ["to" if len(words) > 2 else "of", network.marks[labels.target[row]]]
        return " ".join(words)

    @cached_property
    def in_survey_order(self) -> IntArray:
        """The rows that were read: the pointings' in their order, then the rest."""
        labels, read = self.labels, np.flatnonzero(self.read)
        sight = labels.sight[read]
        of_sights = sight != rows.NONE
        table = np.full(self.network.sights.values.size, rows.NONE)
        table[(3 * sight + labels.kind[read])[of_sights]] = read[of_sights]
        return np.concatenate([table[table != rows.NONE], read[~of_sights]])

    @cached_property
    def group_numbers(self) -> IntArray:
        """Each row's instrument (from 1, as they appear; 0 for none) and kind, as one number."""
        instruments = self.network.instruments
        numbers = {name: number for number, name in enumerate(dict.fromkeys(instruments), start=1)}
        of_setups = np.array([*map(numbers.__getitem__, instruments), 0])
        groups: IntArray = of_setups[self.labels.setup] * len(rows.kind_names()) + self.labels.kind
        return groups

    def touching(self, blocks: BoolArray) -> BoolArray:
        """The rows that depend on any of the given blocks."""
        bundle = np.asarray(blocks[self.setup_blocks].any(axis=1))[self.bundle.setup]
        bundle |= blocks[self.bundle.target]
        general = blocks[self.general_blocks].any(axis=1)
        return np.concatenate([bundle] * self.bundle.kinds + [general])

    def sum_by_setup(self, values: FloatArray) -> FloatArray:
        """(..., bundle sights) to (setups, ...)."""
        sums = np.zeros((len(self.setup_blocks), *values.shape[:-1]))
        if len(self._runs):
            runs = np.add.reduceat(values, self._runs, axis=-1)
            sums[self.bundle.setup[self._runs]] = runs.transpose(-1, *range(runs.ndim - 1))
        return sums


@dataclass(frozen=True, slots=True)
class Linearised:
    equations: Equations
    misclosure: FloatArray  # (rows,) observed minus computed
    length_mm: FloatArray  # (rows,) of the line that each runs along
    bundle: FloatArray  # (kinds, 6, sights) Jacobian
    general: FloatArray  # (general rows, 9) Jacobian

    def as_angles(self, column: FloatArray) -> FloatArray:
        """Sizes in radians, or as a share of the length; zero for rows that are linear."""
        labels = self.equations.labels
        size = np.abs(column) * np.where(self.equations.read, labels.sigma, 0.0)
        return np.where(labels.angular, size, size / self.length_mm)

    def dense_rows(self, rows: IntArray) -> FloatArray:
        """(rows, 3 blocks): a few rows of the Jacobian, written out."""
        equations = self.equations
        dense = np.zeros((len(rows), equations.block_count, 3))
        for place, row in enumerate(rows.tolist()):
            if row < equations.bundle_rows:
                kind, sight = divmod(row, len(equations.bundle.chosen))
                by_pose = self.bundle[kind, :, sight].reshape(2, 3)
                dense[place, equations.setup_blocks[equations.bundle.setup[sight]]] = by_pose
                dense[place, equations.bundle.target[sight]] = -by_pose[0]
            else:
                general = row - equations.bundle_rows
                by_blocks = self.general[general].reshape(3, 3)
                np.add.at(dense[place], equations.general_blocks[general], by_blocks)
        return dense.reshape(len(rows), 3 * equations.block_count)

    def largest_turn_rad(self, step: FloatArray) -> float:
        """A bound on how far a (blocks, 3) step turns any line, as its instrument sees it."""
        equations, bundle = self.equations, self.equations.bundle
        marks = len(equations.network.marks)
        starts, ends, lengths_mm = (
            bundle.station,
            bundle.target,
            self.length_mm[: len(bundle.target)],
        )
        if len(blocks := equations.general_blocks):
            # Each runs from its first block to its others; a set-up's turn is no end of a line.
            far_ends = np.where(blocks[:, 1:] < marks, blocks[:, 1:], blocks[:, :1])
            starts = np.concatenate([starts, blocks[:, 0].repeat(2)])
            ends = np.concatenate([ends, far_ends.ravel()])
            lengths_mm = np.append(lengths_mm, self.length_mm[equations.bundle_rows :].repeat(2))
        change_mm = step.take(ends, axis=0) - step.take(starts, axis=0)
        of_lines = np.einsum("ki,ki->k", change_mm, change_mm) / lengths_mm**2
        of_setups = np.einsum("si,si->s", step[marks:], step[marks:])
        return float(np.sqrt(of_lines.max(initial=0.0)) + np.sqrt(of_setups.max(initial=0.0)))

    def times(self, step: FloatArray) -> FloatArray:
        """The Jacobian times a (blocks, 3) step."""
        equations = self.equations
        by_setup = step[equations.setup_blocks].reshape(-1, 6)
        moves = np.ascontiguousarray(by_setup.T).take(equations.bundle.setup, axis=1)
        moves[:3] -= np.ascontiguousarray(step.T).take(equations.bundle.target, axis=1)
        in_bundle: FloatArray = np.einsum("rik,ik->rk", self.bundle, moves).ravel()
        if not len(self.general):
            return in_bundle
        general = (self.general * step.ravel()[equations.general_scalars]).sum(axis=1)
        return np.concatenate([in_bundle, general])

    def transposed_times(self, column: FloatArray) -> FloatArray:
        """The transposed Jacobian times one value for each row, as (blocks, 3)."""
        equations = self.equations
        split, blocks = equations.bundle_rows, equations.block_count
        in_bundle = column[:split].reshape(equations.bundle.read.shape)
        pull = np.einsum("rik,rk->ik", self.bundle, in_bundle)
        total = np.empty((blocks, 3))
        for axis in range(3):
            total[:, axis] = -sum_at(equations.bundle.target, pull[axis], blocks)
        np.add.at(total, equations.setup_blocks, equations.sum_by_setup(pull).reshape(-1, 2, 3))
        if len(self.general):
            general = self.general * column[split:, None]
            total += sum_at(equations.general_scalars, general, 3 * blocks).reshape(-1, 3)
        return total


class Weights:
    """The weight matrix. `factor` (rows,) is 1 for a row that counts in full, 0 if left out."""

    def __init__(self, equations: Equations, factor: FloatArray) -> None:
        self.factor = factor
        self.of_groups = [(group, group.weight(factor)) for group in equations.groups]
        self.single = factor.copy()
        for group in equations.groups:
            self.single[group.rows] = 0.0

    def times(self, column: FloatArray) -> FloatArray:
        weighted = self.single * column
        for group, weight in self.of_groups:
            weighted[group.rows] = weight @ column[group.rows]
        return weighted

    def sum_of_squares(self, column: FloatArray) -> float:
        return float(column @ self.times(column))


def sum_at(places: IntArray, values: FloatArray, size: int) -> FloatArray:
    """An array of the given size, with each value added at its place."""
    return np.bincount(places.ravel(), values.ravel(), size).astype(float, copy=False)
