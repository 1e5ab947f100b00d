"""Which sights a layout allows, and which further pointings would help a network most.

This is a greedy network design (Grafarend and Sanso, *Optimization and Design of Geodetic
Networks*, 1985): each candidate is judged by a sequential update of the joint covariance of m marks
and s set-ups, which is (3 m + 6 s) square.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from processing.arrays import FloatArray
from processing.network.results import Adjustment
from processing.network.sightlines import centred_sigmas, sightlines
from processing.network.survey import Pointing, Survey

_STEEPEST_RAD = np.radians(10)  # From the standing axis; no eyepiece can be reached beyond it.
_REACH = 1.25  # A set-up is credited with this much more range than it has shown.
_POINTS_PER_SUGGESTION = 2  # Some of the worst points may be out of every set-up's reach.
_MOST_SETUPS = 16  # Each adds six solutions to the cost of the joint covariance.


@dataclass(frozen=True, slots=True)
class Suggestion:
    """A pointing worth taking. The sigmas are the target's, sqrt(sx^2 + sy^2 + sz^2)."""

    station: str
    target: str
    with_distance: bool
    sigma_before_mm: float
    sigma_after_mm: float


def visible_sights(
    stations_mm: Mapping[str, FloatArray], targets_mm: Mapping[str, FloatArray], range_mm: float
) -> list[tuple[str, str]]:
    """Every (station, target) within range and not too steep. Walls are unknown here."""
    names, places = list(targets_mm), np.array(list(targets_mm.values()))
    sights = []
    for station, origin in stations_mm.items():
        lengths = np.linalg.norm(places - origin, axis=1)
        levels = np.linalg.norm((places - origin)[:, :2], axis=1)
        seen = (lengths <= range_mm) & (levels > lengths * np.sin(_STEEPEST_RAD))
        sights += [(station, names[row]) for row in np.flatnonzero(seen)]
    return sights


def suggest_pointings(
    survey: Survey, adjustment: Adjustment, count: int = 5, stations: Collection[str] = ()
) -> tuple[Suggestion, ...]:
    """Again and again, the pointing that most improves the point that is then the worst.

    Each is reckoned as taken before the next is chosen. Only `stations` point (none: all).
    """
    marks = _worst_marks(adjustment, count * _POINTS_PER_SUGGESTION)
    latest = {pointing.station: pointing for pointing in survey.pointings}
    setups = _nearest_setups(adjustment, marks, stations or latest)
    if not setups:
        return ()
    forecast = _Forecast(adjustment, marks, setups, survey.centring_mm)
    reach_mm = _reach_mm(survey, adjustment, setups)
    options = [forecast.option(latest[setup], reach_mm[setup]) for setup in setups]
    suggestions = (forecast.take_best(options) for _ in range(count))
    return tuple(filter(None, suggestions))


def _worst_marks(adjustment: Adjustment, count: int) -> list[str]:
    variances = np.trace(adjustment.covariance_mm2, axis1=1, axis2=2)
    eligible = (variances > 0) & np.isfinite(adjustment.xyz_mm).all(axis=1)
    eligible[[adjustment.index[pose.mark] for pose in adjustment.stations.values()]] = False
    rows = np.flatnonzero(eligible)
    return [adjustment.marks[row] for row in rows[np.argsort(-variances[rows])[:count]]]


def _nearest_setups(adjustment: Adjustment, marks: list[str], wanted: Collection[str]) -> list[str]:
    """A few set-ups near the marks, so that the cost does not grow with the network."""
    names = [name for name in adjustment.stations if name in wanted]
    if not names or not marks:
        return []
    origins = np.array([adjustment.stations[name].xyz_mm for name in names])
    places = adjustment.xyz_mm[[adjustment.index[mark] for mark in marks]]
    ranks = np.linalg.norm(origins[:, None] - places, axis=2).argsort(axis=0).argsort(axis=0)
    return [names[row] for row in ranks.min(axis=1).argsort(kind="stable")[:_MOST_SETUPS]]


def _reach_mm(survey: Survey, adjustment: Adjustment, setups: list[str]) -> dict[str, float]:
    seen: dict[str, list[int]] = {setup: [] for setup in setups}
    index = adjustment.index
    for pointing in survey.pointings:
        if pointing.station in seen and pointing.target in index:
            seen[pointing.station].append(index[pointing.target])
    lines = {s: adjustment.xyz_mm[rows] - adjustment.stations[s].xyz_mm for s, rows in seen.items()}
    return {
        setup: _REACH * float(np.nan_to_num(np.linalg.norm(line, axis=1)).max(initial=0.0))
        for setup, line in lines.items()
    }


@dataclass(frozen=True, slots=True)
class _Option:
    """What one set-up could observe of each mark."""

    like: Pointing  # Its latest, which stands for its sigmas and whether it measures distances.
    design: dict[int, FloatArray]  # By mark in reach: (readings, unknowns), divided by the sigmas.


class _Forecast:
    """The joint covariance of the worst marks and the set-ups near them, as pointings are added."""

    def __init__(
        self, adjustment: Adjustment, marks: list[str], setups: list[str], centring_mm: float
    ) -> None:
        self._centring_mm = centring_mm
        self._adjustment, self._marks, self._setups = adjustment, marks, setups
        self._covariance = adjustment.joint_covariance(marks, setups)
        self._places_mm = adjustment.xyz_mm[[adjustment.index[mark] for mark in marks]]

    def option(self, like: Pointing, reach_mm: float) -> _Option:
        pose = self._adjustment.stations[like.station]
        lines = sightlines(pose, self._places_mm, -like.instrument_height_mm)
        _, zenith, distance = lines.readings.T
        start = 3 * len(self._marks) + 6 * self._setups.index(like.station)
        designs = {}
        for mark in np.flatnonzero(
            (distance < reach_mm) & (np.sin(zenith) > np.sin(_STEEPEST_RAD))
        ):
            design = np.zeros((3, len(self._covariance)))
            design[:, 3 * mark : 3 * mark + 3] = lines.by_target[mark]
            design[:, start : start + 6] = lines.by_pose[mark]
            sigmas = centred_sigmas(like, lines.readings[mark], self._centring_mm)
            design /= self._adjustment.sigma_scale * sigmas[:, None]
            designs[int(mark)] = design[: 2 if like.distance_mm is None else 3]
        return _Option(like, designs)

    def take_best(self, options: list[_Option]) -> Suggestion | None:
        before = self._variances(self._covariance)
        for mark in np.argsort(-before).tolist():
            trials = [(o, self._gain(o.design[mark])) for o in options if mark in o.design]
            if trials:
                own = slice(3 * mark, 3 * mark + 3)
                best, gain = max(trials, key=lambda trial: (trial[1][:, own] ** 2).sum())
                self._covariance = self._covariance - gain.T @ gain
                del best.design[mark]  # Asking twice for one sight would help nobody.
                sigmas = np.sqrt([before[mark], self._variances(self._covariance)[mark]]).tolist()
                with_distance = best.like.distance_mm is not None
                return Suggestion(best.like.station, self._marks[mark], with_distance, *sigmas)
        return None

    def _gain(self, design: FloatArray) -> FloatArray:
        """G, such that observing takes G^T G off the covariance."""
        shared = design @ self._covariance
        factor = np.linalg.cholesky(shared @ design.T + np.eye(len(design)))
        return np.asarray(np.linalg.solve(factor, shared), float)

    def _variances(self, covariance: FloatArray) -> FloatArray:
        variances: FloatArray = covariance.diagonal()[: 3 * len(self._marks)]
        return np.asarray(variances.reshape(-1, 3).sum(axis=1))
