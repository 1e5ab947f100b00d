"""The thresholds on which the starting values decide anything, and the bound on their work.

Misses and differences are in radians, or are lengths as a fraction of the network's size. A value
called empirical has no theory behind it: after a change, compare `benchmarks.starting_values`.
"""

# How large a miss is.
LEAST_SIGMA_RAD = 4e-6  # 0.25 mgon. Closed forms do no better, whatever the sigmas claim.
NOISE_SIGMAS = 5.0  # A normal error exceeds this less than once in a million.
GROSS_RAD = 0.005  # A blunder: a third of the smallest usual slip, which is 1 gon.
GROSS_NOISES = 6.0  # For coarse instruments a blunder is this many times the noise, if more.
WILD_RAD = 10 * GROSS_RAD  # No slip in a decimal explains this: it is another target, or no level.
SLACK = 20.0  # Tolerances widen so much when nothing fits, as for sigmas in the wrong unit.
DRIFT_RAD = 2e-4  # The error that piles up where marks are located one from another; empirical.

# How well the geometry holds. A cut is the angle at which two rays meet.
FIRM_CUT_RAD = 0.03  # 2 gon. The error along the rays is then 50 times that across them.
UNDETERMINED = 0.02  # A standard error of 1 m in 50 m, from which the solver may not converge.
WEAK = UNDETERMINED / 20  # Still fit to build on if errors grow twentyfold further on.

# When two solutions are one. All three are empirical.
SAME_FIT = 2e-3  # Both have converged to one minimum.
SAME_START = 1e-2  # They would converge to one minimum.
SAME_BASIN = 0.1  # They differ only in which sights they take for blunders.

# Evidence is twice the log of the odds against meeting the spare equations so well by chance. One
# equation met within the noise of a 0.5 mgon instrument gives 9.7.
CLEAR_LEAD = 3.0  # Odds of 4.5 to 1, the least that sets two solutions apart.
BY_CHANCE = 6.0  # Odds of 20 to 1, which turn up among some twenty tries at leaving sights out.
SURE = 20.0  # Two spare equations that are met.
AMPLE = 6  # Spare equations, as many as a pose has unknowns: it could be found twice over.

# Work is counted in steps of about a millisecond, so that the result is the same on any machine.
ALLOWANCE, ALLOWANCE_PER_SUBNETWORK = 600, 30
MOST_DISPUTES = 3  # Once the allowance is spent, what has contradicted so many others is dropped.


class Effort:
    """What is left of the allowance for work that may lead nowhere."""

    def __init__(self, subnetworks: int) -> None:
        self._left = ALLOWANCE + ALLOWANCE_PER_SUBNETWORK * subnetworks

    @property
    def spent(self) -> bool:
        return self._left <= 0

    def afford(self, steps: int) -> bool:
        """Charges for some work, and says whether anything was left for it."""
        affordable = not self.spent
        self._left -= steps
        return affordable
