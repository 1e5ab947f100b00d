"""Batches of vectors and of similarity transformations, with the components on the last axis."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.rigid_fit import kabsch
from processing.turns import from_rotation_vector

UP = np.array([0.0, 0.0, 1.0])
TINY = 1e-30  # Added to a divisor that may be zero.
FREEDOMS = 7  # Of a similarity: three turns, three shifts and the scale, in that order.
_NEXT: IntArray = np.array([1, 2, 0])
_LAST: IntArray = np.array([2, 0, 1])
_GOLDEN_RATIO = 0.6180339887
_ones = cache(np.ones)


def ray_misses(line: FloatArray, direction: FloatArray) -> FloatArray:
    """The model of a ray: (..., 3) lines from station to target, against the directions read.

    The length of the result is the angle between the two, and 2 for a target straight behind.
    """
    return unit(line) - direction


def dot(a: FloatArray, b: FloatArray) -> FloatArray:
    products: FloatArray = a * b
    return np.asarray(products @ _ones(products.shape[-1]))  # Faster than a sum over three.


def norm(vectors: FloatArray) -> FloatArray:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: FloatArray) -> FloatArray:
    """Zero stays zero."""
    return vectors / (norm(vectors)[..., None] + TINY)


def cross(a: FloatArray, b: FloatArray) -> FloatArray:
    """As numpy's, which takes several times as long on small batches."""
    return a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1)


def times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    """Each (..., 3, 3) matrix times its own (..., 3) vector."""
    products: FloatArray = np.einsum("...ij,...j->...i", matrices, vectors)
    return products


def symmetric_inverse(matrices: FloatArray) -> FloatArray:
    """Of (..., 3, 3) symmetric matrices by Cramer's rule, several times faster than LAPACK."""
    (a, b, c), (_, d, e), (_, _, f) = matrices.T
    xx, xy, xz = d * f - e * e, c * e - b * f, b * e - c * d
    yy, yz, zz = a * f - c * c, b * c - a * e, a * d - b * b
    determinant = a * xx + b * xy + c * xz
    adjugate = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    return np.asarray(adjugate / (determinant + TINY)).T


def upright(axes: FloatArray) -> FloatArray:
    """The smallest rotations that take (..., 3) unit vectors to +z."""
    staying_put = 1e-9 * np.eye(3)  # Settles the turn about z, and nothing else.
    return kabsch(UP[:, None] * axes[..., None, :] + staying_put)[0]


def runs(first: IntArray, count: IntArray) -> IntArray:
    """The runs first[i], first[i] + 1, ... of count[i] numbers each, end to end."""
    offsets = first - (count.cumsum() - count)
    return np.asarray(offsets.repeat(count) + np.arange(count.sum()))


def median(values: FloatArray) -> float:
    """The upper median: always one of the values, so never halfway to a blunder."""
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle])


def scattered(numbers: IntArray) -> FloatArray:
    """A fraction for each number, such that neighbours get very different ones."""
    return np.asarray(numbers * _GOLDEN_RATIO % 1, float)


@dataclass(frozen=True, slots=True)
class Similarity:
    """The Helmert transformation p' = scale * rotation @ p + shift, or a batch of them."""

    rotation: FloatArray  # (..., 3, 3)
    shift: FloatArray  # (..., 3)
    scale: FloatArray  # (...)

    @staticmethod
    def about_origin(rotation: FloatArray | None = None, scale: float = 1.0) -> "Similarity":
        rotation = np.eye(3) if rotation is None else rotation
        return Similarity(
            rotation, np.zeros(rotation.shape[:-1]), np.full(rotation.shape[:-2], scale)
        )

    @staticmethod
    def concatenate(batches: "list[Similarity]") -> "Similarity":
        fields = zip(*((each.rotation, each.shift, each.scale) for each in batches), strict=True)
        return Similarity(*map(np.concatenate, fields))

    def __len__(self) -> int:
        return len(self.scale)

    def __getitem__(self, rows: int | IntArray | None) -> "Similarity":
        return Similarity(self.rotation[rows], self.shift[rows], self.scale[rows])

    def turn(self, vectors: FloatArray) -> FloatArray:
        """(n, 3) to (..., n, 3)."""
        return vectors @ self.rotation.swapaxes(-1, -2)

    def move(self, points: FloatArray) -> FloatArray:
        """(n, 3) to (..., n, 3)."""
        return self.turn(points) * self.scale[..., None, None] + self.shift[..., None, :]

    def stepped(self, steps: FloatArray) -> "Similarity":
        """Changed by (..., 7) steps: a rotation vector, a shift and the logarithm of a factor."""
        return Similarity(
            from_rotation_vector(steps[..., :3]) @ self.rotation,
            self.shift + steps[..., 3:6],
            self.scale * np.exp(steps[..., 6].clip(-5, 5)),  # A wild step must not overflow.
        )
