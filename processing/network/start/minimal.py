"""Closed-form poses from the fewest sights that give one, for many samples at once.

Noise can turn two close real roots into a complex pair, so nearly real roots count as well:
whoever calls these tests and refines what they return.
"""

from itertools import permutations, product

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.start.vectors import TINY, Motion, cross, dot, norm, turn, unit

NEARLY_REAL = 0.05


def best_rotation(correlation: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The R that makes R b most like a, from the sum of a b^T; and that sum's singular values."""
    left, strengths, right = np.linalg.svd(correlation)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return left @ right, strengths


def match_triangles(fixed: FloatArray, moving: FloatArray) -> Motion:
    """The similarities that lay (n, 3, 3) triangles, a corner a row, onto others.

    Corners on one line give a matrix that is no rotation.
    """
    (fixed_axes, fixed_size), (moving_axes, moving_size) = _axes(fixed), _axes(moving)
    rotation = fixed_axes @ moving_axes.swapaxes(1, 2)
    scale = (fixed_size + TINY) / (moving_size + TINY)
    shift = (fixed.sum(axis=1) - scale[:, None] * turn(rotation, moving.sum(axis=1))) / 3
    return Motion(rotation, shift, scale)


def _axes(triangles: FloatArray) -> tuple[FloatArray, FloatArray]:
    side, other = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    along, normal = unit(side), unit(cross(side, other))
    return np.stack([along, cross(normal, along), normal], axis=2), norm(side) + norm(other)


def resect(points: FloatArray, directions: FloatArray) -> tuple[Motion, IntArray]:
    """Every pose that sees three points along three unit directions, and which of the n samples
    it belongs to. Both are (n, 3, 3).

    With ranges r, u r and v r, the three cosine rules give u = top(v) / bottom(v) and a
    quartic in v.
    """
    sides = points[:, [1, 0, 0]] - points[:, [2, 2, 1]]
    squares = dot(sides, sides).T + TINY
    cos_a, cos_b, cos_c = dot(directions[:, [1, 0, 0]], directions[:, [2, 2, 1]]).T
    one = np.ones_like(cos_a)
    base = np.array([one, -2 * cos_b, one])  # Polynomials, the constant first.
    top = (squares[0] - squares[2]) / squares[1] * base + np.array([[1.0], [0.0], [-1.0]])
    bottom = np.array([2 * cos_c, -2 * cos_a, 0 * one])
    rest = np.array([[1.0], [0.0], [0.0]]) - squares[2] / squares[1] * base
    quartic = _times(top, top - 2 * cos_c * bottom) + _times(rest, _times(bottom, bottom)[:3])
    roots = _roots(quartic)
    sample, which = np.nonzero((abs(roots.imag) < NEARLY_REAL) & (roots.real > 0))
    v = roots.real[sample, which]
    # Both roots of one cosine rule are tried: bottom(v) vanishes in symmetric layouts.
    opposite = 1 + v * (v - 2 * cos_b[sample])
    half = np.sqrt((cos_c**2 - 1)[sample] + (squares[2] / squares[1])[sample] * opposite + 0j).real
    u = cos_c[sample] + np.array([[1.0], [-1.0]]) * half
    miss = abs(
        u * u + v * (v - 2 * u * cos_a[sample]) - (squares[0] / squares[1])[sample] * opposite
    )
    sign, root = np.nonzero((miss <= miss.min(axis=0) + 1e-3 * opposite) & (u > 0))
    ranges = np.stack([np.ones(len(root)), u[sign, root], v[root]], axis=1)
    sample = sample[root]
    pose = match_triangles(points[sample], directions[sample] * ranges[:, :, None])
    return Motion(pose.rotation, pose.shift, np.ones(len(pose))), sample


def _times(a: FloatArray, b: FloatArray) -> FloatArray:
    """The products of quadratics."""
    result = np.zeros((5, a.shape[1]))
    for power in range(3):
        result[power : power + 3] += a[power] * b
    return result


def _roots(quartics: FloatArray) -> np.ndarray[tuple[int, ...], np.dtype[np.complex128]]:
    companion = np.tile(np.eye(4, k=-1), (quartics.shape[1], 1, 1))
    companion[:, :, 3] = -(quartics[:4] / np.where(quartics[4] == 0, 1e-12, quartics[4])).T
    return np.linalg.eigvals(companion).astype(np.complex128)


# E = x X + y Y + z Z + W. A monomial is a sorted triple of these four factors, W standing for 1.
_MONOMIALS = sorted(
    {tuple(sorted(factors)) for factors in product(range(4), repeat=3)},
    key=lambda factors: (factors.count(3), factors),
)
_COLLECT = np.array(
    [[tuple(sorted(f)) == term for term in _MONOMIALS] for f in product(range(4), repeat=3)], float
)
_TIMES_X = [_MONOMIALS.index(tuple(sorted((0, *term[:2])))) for term in _MONOMIALS[10:]]
# A fixed mixture of the null space, so that tidy layouts do not put a root at infinity.
_MIXTURE = np.linalg.qr(np.cos(np.array(list(permutations(range(1, 5))))[[0, 9, 14, 22]] ** 2))[0]


def orient_pair(fixed: FloatArray, moving: FloatArray) -> Motion:
    """Every pose, on a base of length 1, at which five (n, 5, 3) pairs of unit rays meet ahead.

    This is the five-point problem, solved as an eigenproblem; it holds for coplanar targets too.
    """
    coplanarity = (fixed[:, :, :, None] * moving[:, :, None, :]).reshape(-1, 5, 9)
    null_space = np.linalg.qr(coplanarity.swapaxes(1, 2), mode="complete")[0][:, :, 5:]
    basis = (null_space @ _MIXTURE).swapaxes(1, 2).reshape(-1, 4, 3, 3)
    cubics = _essential_cubics(basis)
    lower = -np.linalg.solve(cubics[:, :, :10] + 1e-14 * np.eye(10), cubics[:, :, 10:])
    in_lower = np.concatenate([lower, np.broadcast_to(np.eye(10), lower.shape)], axis=1)
    roots, monomials = np.linalg.eig(in_lower[:, _TIMES_X])
    sample, which = np.nonzero((roots.imag >= 0) & (roots.imag <= NEARLY_REAL * abs(roots)))
    factors = monomials[sample, 6:, which]
    weights = (factors * factors[:, 3:].conj()).real
    essential = np.einsum("nf,nfij->nij", weights, basis[sample])
    return _pose_ahead(essential, fixed[sample], moving[sample])


def _essential_cubics(basis: FloatArray) -> FloatArray:
    """(n, 10, 20) coefficients of 2 E E^T E - trace(E E^T) E = 0 and det E = 0."""
    count = len(basis)
    rows = basis.reshape(count, 12, 3)
    square = (rows @ rows.swapaxes(1, 2)).reshape(count, 4, 3, 4, 3).swapaxes(2, 3)
    trace = np.einsum("nabii->nab", square)[..., None, None] * np.eye(3)
    cube = (2 * square - trace).reshape(count, 48, 3) @ basis.swapaxes(1, 2).reshape(count, 3, 12)
    cube = cube.reshape(count, 16, 3, 4, 3).transpose(0, 2, 4, 1, 3).reshape(count, 9, 64)
    minors = cross(basis[:, :, None, 0], basis[:, None, :, 1]).reshape(count, 16, 3)
    determinant = (minors @ basis[:, :, 2].swapaxes(1, 2)).reshape(count, 1, 64)
    return np.asarray(np.concatenate([cube, determinant], axis=1) @ _COLLECT)


def _pose_ahead(essential: FloatArray, fixed: FloatArray, moving: FloatArray) -> Motion:
    """Of the four poses in each essential matrix, the one with its targets in front, if any."""
    left, _, right = np.linalg.svd(essential)
    quarter = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
    rotation = np.concatenate([left @ quarter @ right, left @ quarter.T @ right])
    rotation *= np.sign(np.linalg.det(rotation))[:, None, None]
    base = np.tile(left[:, None, :, 2], (2, 1, 1))
    here, there = np.tile(fixed, (2, 1, 1)), np.tile(moving, (2, 1, 1)) @ rotation.swapaxes(1, 2)
    along_here, along_there = dot(here, base), dot(there, base)
    same_side = (dot(here, there) > along_here * along_there).all(axis=1)
    sense = np.sign(along_here - along_there).sum(axis=1) / fixed.shape[1]
    ahead = np.flatnonzero(same_side & (abs(sense) == 1))
    return Motion(rotation, base[:, 0] * sense[:, None], np.ones(len(sense)))[ahead]
