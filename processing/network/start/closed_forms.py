"""Minimal solvers: poses in closed form from the fewest sights, for n samples at once.

- Three common points: Kabsch's fit.
- Three-point resection (P3P), by Grunert's quartic: Haralick and others, "Review and analysis of
  solutions of the three point perspective pose estimation problem", 1994.
- Five-point relative orientation: Stewenius, Engels and Nister, "Recent developments on direct
  relative orientation", 2006.

Samples are (n, 3 or 5, 3), with a point or a unit direction in each row. Noise can turn two close
real roots into a complex pair, so nearly real roots count too: the caller tests and refines them.
"""

from itertools import permutations, product

import numpy as np
from numpy.typing import NDArray

from processing.arrays import FloatArray, IntArray
from processing.network.start.vectors import TINY, Similarity, cross, dot, norm, times
from processing.rigid_fit import kabsch

_NEARLY_REAL = 0.05  # Noise e splits a double root by its square root: this allows e = 0.15 gon.
_EQUALLY_GOOD = 1e-3  # Relative misses of a cosine rule that differ by less, allowing that noise.


def match_triangles(fixed: FloatArray, moving: FloatArray) -> Similarity:
    """The similarities that lay the moving triangles on the fixed ones."""
    fixed_mean, moving_mean = fixed.mean(axis=1), moving.mean(axis=1)
    fixed, moving = fixed - fixed_mean[:, None], moving - moving_mean[:, None]
    rotation, _ = kabsch(fixed.swapaxes(1, 2) @ moving)
    scale = (norm(fixed).sum(axis=1) + TINY) / (norm(moving).sum(axis=1) + TINY)
    return Similarity(rotation, fixed_mean - scale[:, None] * times(rotation, moving_mean), scale)


def resect(points: FloatArray, directions: FloatArray) -> tuple[Similarity, IntArray]:
    """Every pose that sees three points along three directions, and the sample it belongs to.

    The sides a, b and c lie opposite the first, second and third point. With ranges r, u r and v r,
    the three cosine rules give u = top(v) / bottom(v), and a quartic in v.
    """
    start, end = [1, 0, 0], [2, 2, 1]
    sides = points[:, start] - points[:, end]
    a2, b2, c2 = dot(sides, sides).T + TINY
    a2, c2 = a2 / b2, c2 / b2
    cos_a, cos_b, cos_c = dot(directions[:, start], directions[:, end]).T

    # Polynomials in v are (powers, n), the constant first.
    one, v, v2 = np.eye(3)[:, :, None]
    side_b = one - 2 * cos_b * v + v2
    top = (a2 - c2) * side_b + one - v2
    bottom = 2 * (cos_c * one - cos_a * v)
    quartic = _product(top, top - 2 * cos_c * bottom)
    quartic += _product(one - c2 * side_b, _product(bottom, bottom)[:3])
    roots = _roots(quartic)
    sample, which = np.nonzero((abs(roots.imag) < _NEARLY_REAL) & (roots.real > 0))
    v = roots.real[sample, which]

    # bottom(v) vanishes in symmetric layouts, so u is taken from side c and tested on side a.
    side_b = 1 + v * (v - 2 * cos_b[sample])
    discriminant = cos_c[sample] ** 2 - 1 + c2[sample] * side_b
    u = cos_c[sample] + np.outer([1, -1], np.sqrt(discriminant.clip(0)))
    miss = abs(u * u + v * (v - 2 * u * cos_a[sample]) - a2[sample] * side_b)
    sign, root = np.nonzero((miss <= miss.min(axis=0) + _EQUALLY_GOOD * side_b) & (u > 0))

    ranges = np.stack([np.ones(len(root)), u[sign, root], v[root]], axis=1)
    sample = sample[root]
    pose = match_triangles(points[sample], directions[sample] * ranges[:, :, None])
    return Similarity(pose.rotation, pose.shift, np.ones(len(pose))), sample


def _product(a: FloatArray, b: FloatArray) -> FloatArray:
    """Of (3, n) quadratics."""
    quartic = np.zeros((5, a.shape[1]))
    for power in range(3):
        quartic[power : power + 3] += a[power] * b
    return quartic


def _roots(quartics: FloatArray) -> NDArray[np.complex128]:
    """(n, 4), as the eigenvalues of the companion matrices."""
    companion = np.tile(np.eye(4, k=-1), (quartics.shape[1], 1, 1))
    leading = np.where(quartics[4] == 0, 1e-12, quartics[4])
    companion[:, :, 3] = -(quartics[:4] / leading).T
    return np.linalg.eigvals(companion).astype(np.complex128)


# The essential matrix is E = x X + y Y + z Z + W. A cubic monomial is a sorted triple of these four
# factors, W standing for 1. The ten of degree three come first, and x, y, z, 1 last.
_PRODUCTS = [tuple(sorted(factors)) for factors in product(range(4), repeat=3)]
_MONOMIALS = sorted(set(_PRODUCTS), key=lambda factors: (factors.count(3), factors))
_COLLECT = np.array([[each == term for term in _MONOMIALS] for each in _PRODUCTS], float)
_TIMES_X = [_MONOMIALS.index((0, *term[:2])) for term in _MONOMIALS[10:]]
# An arbitrary mixture of the null space, so that tidy layouts do not put a root at infinity.
_MIXTURE = np.linalg.qr(np.cos(np.array(list(permutations(range(1, 5))))[[0, 9, 14, 22]] ** 2))[0]


def orient_pair(fixed: FloatArray, moving: FloatArray) -> Similarity:
    """Every pose, on a base of length 1, at which five pairs of rays meet ahead.

    It holds for coplanar targets too.
    """
    coplanarity = (fixed[:, :, :, None] * moving[:, :, None, :]).reshape(-1, 5, 9)
    null_space = np.linalg.qr(coplanarity.swapaxes(1, 2), mode="complete")[0][:, :, 5:]
    basis = (null_space @ _MIXTURE).swapaxes(1, 2).reshape(-1, 4, 3, 3)

    # Written in the ten lower monomials, multiplying by x is a matrix whose eigenvalues are x.
    cubic, lower = np.split(_essential_cubics(basis), 2, axis=2)
    cubic_in_lower = -np.linalg.solve(cubic + 1e-14 * np.eye(10), lower)
    in_lower = np.concatenate([cubic_in_lower, np.broadcast_to(np.eye(10), lower.shape)], axis=1)
    roots, monomials = np.linalg.eig(in_lower[:, _TIMES_X])
    sample, which = np.nonzero((roots.imag >= 0) & (roots.imag <= _NEARLY_REAL * abs(roots)))

    factors = monomials[sample, 6:, which]
    weights = (factors * factors[:, 3:].conj()).real
    essential = np.einsum("nf,nfij->nij", weights, basis[sample])
    return _pose_ahead(essential, fixed[sample], moving[sample])


def _essential_cubics(basis: FloatArray) -> FloatArray:
    """(n, 10, 20) coefficients of 2 E E^T E - trace(E E^T) E = 0 and det E = 0."""
    first, second = basis[:, :, None], basis[:, None]
    square = first @ second.swapaxes(3, 4)
    trace = square.trace(axis1=3, axis2=4)[..., None, None] * np.eye(3)
    cube = (2 * square - trace).reshape(-1, 48, 3) @ basis.swapaxes(1, 2).reshape(-1, 3, 12)
    cube = cube.reshape(-1, 16, 3, 4, 3).transpose(0, 2, 4, 1, 3).reshape(-1, 9, 64)
    minors = cross(first[..., 0, :], second[..., 1, :]).reshape(-1, 16, 3)
    determinant = (minors @ basis[:, :, 2].swapaxes(1, 2)).reshape(-1, 1, 64)
    return np.asarray(np.concatenate([cube, determinant], axis=1) @ _COLLECT)


def _pose_ahead(essential: FloatArray, fixed: FloatArray, moving: FloatArray) -> Similarity:
    """Of the four poses in each essential matrix, the one with its targets in front, if any."""
    left, _, right = np.linalg.svd(essential)
    quarter_turn = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
    rotation = np.concatenate([left @ quarter_turn @ right, left @ quarter_turn.T @ right])
    rotation *= np.sign(np.linalg.det(rotation))[:, None, None]
    base, here, there = (np.tile(each, (2, 1, 1)) for each in (left[:, None, :, 2], fixed, moving))
    there = there @ rotation.swapaxes(1, 2)

    along_here, along_there = dot(here, base), dot(there, base)
    same_side_of_base = (dot(here, there) > along_here * along_there).all(axis=1)
    converging = np.sign(along_here - along_there).mean(axis=1)  # -1 if the base is to be reversed.
    ahead = np.flatnonzero(same_side_of_base & (abs(converging) == 1))
    return Similarity(rotation, base[:, 0] * converging[:, None], np.ones(len(base)))[ahead]
