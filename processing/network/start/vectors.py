"""Small operations on batches of vectors, with the components last."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.turns import from_rotation_vector

UP = np.array([0.0, 0.0, 1.0])
TINY = 1e-30
_NEXT: IntArray = np.array([1, 2, 0])
_LAST: IntArray = np.array([2, 0, 1])


def dot(a: FloatArray, b: FloatArray) -> FloatArray:
    products: FloatArray = a * b
    return np.asarray(products @ _ones(products.shape[-1]))


@cache
def _ones(count: int) -> FloatArray:
    return np.ones(count)


def norm(vectors: FloatArray) -> FloatArray:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: FloatArray) -> FloatArray:
    """Zero stays zero."""
    return vectors / (norm(vectors)[..., None] + TINY)


def cross(a: FloatArray, b: FloatArray) -> FloatArray:
    """As numpy's, which takes several times as long on small batches."""
    return a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1)


def turn(rotations: FloatArray, vectors: FloatArray) -> FloatArray:
    turned: FloatArray = np.einsum("...ij,...j->...i", rotations, vectors)
    return turned


def symmetric_inverse(matrices: FloatArray) -> FloatArray:
    """Of (..., 3, 3) symmetric matrices by Cramer's rule, several times faster than LAPACK."""
    a, b, c, _, d, e, _, _, f = np.moveaxis(matrices.reshape(*matrices.shape[:-2], 9), -1, 0)
    xx, xy, xz = d * f - e * e, c * e - b * f, b * e - c * d
    yy, yz, zz = a * f - c * c, b * c - a * e, a * d - b * b
    adjugate = np.stack([xx, xy, xz, xy, yy, yz, xz, yz, zz], axis=-1)
    determinant = a * xx + b * xy + c * xz
    return np.asarray(adjugate / (determinant[..., None] + TINY)).reshape(matrices.shape)


def ranges(first: IntArray, count: IntArray) -> IntArray:
    """The runs first[i], first[i] + 1, ... of count[i] numbers each, end to end."""
    return np.asarray(np.repeat(first - count.cumsum() + count, count) + np.arange(count.sum()))


def middle(values: FloatArray) -> float:
    """The upper median: always one of the values, so never halfway to a blunder."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def scattered(numbers: IntArray) -> FloatArray:
    """A fraction for each number, such that neighbours get very different ones."""
    return np.asarray(numbers * 0.6180339887 % 1, float)


@lru_cache(maxsize=256)
def samples(population: int, size: int, count: int) -> IntArray:
    """Up to `count` different subsets, the same on every run."""
    drawn = np.random.default_rng(0).random((4 * count, population)).argsort(axis=1)[:, :size]
    first = np.unique(np.sort(drawn, axis=1), axis=0, return_index=True)[1]
    return drawn[np.sort(first)[:count]]


def upright(axis: FloatArray) -> FloatArray:
    """The smallest rotation that takes a unit vector to +z."""
    hinge = cross(axis, UP)
    angle = np.arctan2(norm(hinge), axis[2])
    return from_rotation_vector(angle * (unit(hinge) if hinge.any() else np.eye(3)[0]))


@dataclass(frozen=True, slots=True)
class Motion:
    """The similarity p' = scale * rotation @ p + shift, or a batch of them."""

    rotation: FloatArray  # (..., 3, 3)
    shift: FloatArray  # (..., 3)
    scale: FloatArray  # (...)

    @staticmethod
    def about_origin(rotation: FloatArray | None = None, scale: float = 1.0) -> "Motion":
        return Motion(np.eye(3) if rotation is None else rotation, np.zeros(3), np.array(scale))

    def __len__(self) -> int:
        return len(self.scale)

    def __getitem__(self, rows: int | IntArray | None) -> "Motion":
        return Motion(self.rotation[rows], self.shift[rows], self.scale[rows])

    def turn(self, vectors: FloatArray) -> FloatArray:
        """(n, 3) to (..., n, 3)."""
        return vectors @ self.rotation.swapaxes(-1, -2)

    def move(self, points: FloatArray) -> FloatArray:
        """(n, 3) to (..., n, 3)."""
        return self.turn(points) * self.scale[..., None, None] + self.shift[..., None, :]

    def stepped(self, steps: FloatArray) -> "Motion":
        """Changed by (..., 7) steps: a turn, a shift and the logarithm of a factor."""
        return Motion(
            from_rotation_vector(steps[..., :3]) @ self.rotation,
            self.shift + steps[..., 3:6],
            self.scale * np.exp(steps[..., 6].clip(-5, 5)),
        )
