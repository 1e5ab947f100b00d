"""A bound on work that may lead nowhere, so that any survey is answered quickly.

It counts steps, not seconds: the same survey gives the same result on every machine.
"""

from collections import Counter

from processing.network.start.bodies import Body

# What each step costs; a unit is of the order of a millisecond.
JOINT, RING_BATCH = 5, 40
SEARCH_PER_LINK, DOUBTING_PER_LINK = 2, 5
ALLOWANCE, ALLOWANCE_PER_BODY = 600, 30
MOST_DISPUTES = 3


class Effort:
    def __init__(self, bodies: int) -> None:
        self._left = ALLOWANCE + ALLOWANCE_PER_BODY * bodies
        self._disputes: Counter[Body] = Counter()

    @property
    def spent(self) -> bool:
        return self._left <= 0

    def charge(self, cost: int) -> None:
        self._left -= cost

    def afford(self, cost: int) -> bool:
        """Charges for a step, and says whether anything was left for it."""
        affordable = not self.spent
        self.charge(cost)
        return affordable

    def note_dispute(self, fixed: Body, moving: Body) -> None:
        """The smaller is the suspect; of two alike, both are."""
        self._disputes[moving] += 1
        self._disputes[fixed] += len(fixed.setups) == len(moving.setups)

    def gives_up_on(self, *bodies: Body) -> bool:
        return self.spent and any(self._disputes[body] >= MOST_DISPUTES for body in bodies)
