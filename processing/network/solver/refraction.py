"""The coefficient of refraction as one more unknown, which borders the normal equations.

With c the rows' derivatives by k, the other unknowns can imitate a change of k by the step
g = Q J^T P c. Only the rest, c - J g, tells of k, and its sum of squares is the weight of k. This
is the Schur complement of one column: Q grows by g g^T over that weight.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import FloatArray
from processing.network.arrays import State
from processing.network.solver.equations import Linearised
from processing.network.solver.inverse import Inverse, Precision

USELESS_SIGMA = 10.0  # Even air over hot ground keeps k within some such bound.


@dataclass(frozen=True, slots=True)
class RefractionUnknown:
    column: FloatArray  # (rows,) c
    imitation: FloatArray  # (blocks, 3) g
    rest: FloatArray  # (rows,) c - J g
    weighted_rest: FloatArray  # (rows,) P (c - J g)
    variance: float  # Of k, a priori.
    first_guess: float

    @classmethod
    def of(cls, normals: Inverse, state: State) -> "RefractionUnknown | None":
        """For normals taken at `state`. None if flat, or if the observations cannot tell k."""
        linear, weights = normals.linear, normals.weights
        earth = linear.equations.network.earth
        if earth is None:
            return None
        # The equations are linear in k, so a difference is their exact derivative.
        at_zero, at_one = (linear.equations.linearise(replace(state, refraction=k)) for k in (0, 1))
        column = at_zero.misclosure - at_one.misclosure
        imitation = normals.solve(linear.transposed_times(weights.times(column)))
        rest = column - linear.times(imitation)
        weighted_rest = weights.times(rest)
        weight = float(rest @ weighted_rest)
        if weight < USELESS_SIGMA**-2:
            return None
        return cls(column, imitation, rest, weighted_rest, 1 / weight, earth.refraction)

    def estimated(self, state: State, linear: Linearised) -> tuple[State, Linearised]:
        """With the k that fits best once the other unknowns have taken their next step."""
        change = float(self.weighted_rest @ linear.misclosure) * self.variance
        before = self.first_guess if state.refraction is None else state.refraction
        return (
            replace(state, refraction=before + change),
            replace(linear, misclosure=linear.misclosure - change * self.column),
        )

    def better_than_given(self, residual: FloatArray) -> tuple[float, float]:
        """The k that a fit with these (rows,) residuals would prefer, and its gain in squares."""
        change = -float(self.weighted_rest @ residual) * self.variance
        return self.first_guess + change, change**2 / self.variance

    def with_its_share(self, found: Precision, normals: Inverse) -> Precision:
        """Estimating k takes one degree of freedom, from the rows that tell of it."""
        redundancy = found.redundancy - self.rest * self.weighted_rest * self.variance
        of_used = (found.test_variance - self.weighted_rest**2 * self.variance).clip(0)
        of_left_out = found.test_variance + self.rest**2 * self.variance
        test_variance = np.where(normals.weights.factor > 0, of_used, of_left_out)
        return replace(found, redundancy=redundancy, test_variance=test_variance)
