"""What is left to do at each adjuster while one fiducial is watched.

One point shows three of six freedoms, so it cannot tell which of three jacks was turned. The moves
are those of the component's last measurement. The crew turns one adjuster at a time, and the point
tells how far that one has gone.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from daq.results.watch.point import COVERAGE, MISFIT_LIMIT
from daq.results.watch.site import ComponentSite
from daq.results.watch.types import WatchedAdjuster
from processing.alignment.watching import Linkage, Located, Travel

_LEAST_GAIN = 0.25  # Below it, play at the point would show more than fourfold at the adjuster.


@dataclass(frozen=True, slots=True)
class Advice:
    turning: str | None = None
    adjusters: list[WatchedAdjuster] = field(default_factory=list)
    withheld: list[str] = field(default_factory=list)


class Adviser:
    """For one measurement of one component."""

    def __init__(self, site: ComponentSite) -> None:
        self._site, self._adjusters = site, site.component.adjuster
        self._names = [adjuster.name for adjuster in self._adjusters]
        positions_mm = np.array([adjuster.position for adjuster in self._adjusters])
        directions = np.array([adjuster.direction for adjuster in self._adjusters])
        self._linkages = {
            name: Linkage.of(site.ideal.to_inner(site.ideal_mm(name)), positions_mm, directions)
            for name, place in site.now["fiducials"].items()
            if place["measured"] and self._adjusters
        }

    def advise(
        self, fiducial: str, located: Located, turning: str | None, travels_mm: Mapping[str, float]
    ) -> Advice:
        """`travels_mm` is what adjusters have done since the measurement; by default, nothing."""
        if withheld := self._reasons_to_withhold(fiducial):
            return Advice(withheld=withheld)
        if not self._adjusters:
            return Advice()
        given_mm = np.array([travels_mm.get(name, 0.0) for name in self._names])
        rows = [self._row(number, float(travel)) for number, travel in enumerate(given_mm)]
        turned = self._names.index(turning) if turning else self._most_needed(fiducial, rows)
        linkage, name = self._linkages[fiducial], self._names[turned]
        if linkage.gains[turned] < _LEAST_GAIN:
            return Advice(name, rows)
        rotation = self._site.ideal.rotation
        measured_mm = np.array(self._site.now["fiducials"][fiducial]["measured"])
        shift_mm = (located.xyz_mm - measured_mm) @ rotation
        # Twice: the measured place is taken to be no better than one reading.
        covariance_mm2 = 2 * rotation.T @ located.covariance_mm2 @ rotation
        travel = linkage.travel(turned, given_mm, shift_mm, covariance_mm2)
        if travel.misfit > MISFIT_LIMIT:
            stray = (
                f"{fiducial} has moved {travel.stray_mm:.2f} mm in a way that {name} cannot move "
                "it. If another adjuster was turned, choose that one; or measure again"
            )
            return Advice(name, withheld=[stray])
        rows[turned] = self._row(turned, travel.distance_mm, travel)
        return Advice(name, rows)

    def _reasons_to_withhold(self, fiducial: str) -> list[str]:
        now = self._site.now
        if not now["offsets"]:
            return [
                now["problem"] or f"measure {now['component']} first: one point cannot place it"
            ]
        if not now["trusted"]:
            return now["warnings"]
        if not now["fiducials"][fiducial]["measured"]:
            return [f"{fiducial} was not measured with the other fiducials; watch one that was"]
        return []

    def _most_needed(self, fiducial: str, rows: list[WatchedAdjuster]) -> int:
        """The longest move that is left, if possible of those that the fiducial shows."""
        gains = self._linkages[fiducial].gains

        def urgency(number: int) -> tuple[bool, bool, float]:
            left_mm = abs(rows[number]["move"])
            return left_mm > rows[number]["expanded"], gains[number] >= _LEAST_GAIN, left_mm

        return max(range(len(rows)), key=urgency)

    def _row(self, number: int, travel_mm: float, live: Travel | None = None) -> WatchedAdjuster:
        adjuster, measured = self._adjusters[number], self._site.now["adjusters"][number]
        left_mm = measured["move"] - travel_mm
        best = max(self._linkages, key=lambda name: self._linkages[name].gains[number])
        return WatchedAdjuster(
            name=adjuster.name,
            direction=measured["direction"],
            travel=travel_mm,
            move=left_mm,
            turns=left_mm / adjuster.per_turn if adjuster.per_turn else None,
            expanded=COVERAGE * math.hypot(measured["sigma"], live.sigma_mm if live else 0.0),
            live=live is not None,
            best_fiducial=best if self._linkages[best].gains[number] >= _LEAST_GAIN else None,
        )
