"""Input that makes no sense, refused by name before any arithmetic."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from processing.arrays import BoolArray
from processing.errors import Refusal, listed
from processing.network.arrays import Network
from processing.network.kinds import KINDS
from processing.network.survey import Control, Correlation, Observation, Options, Setup

SIGHT_KINDS = ("hz", "zenith", "distance")
# There the plumb line leans by 1 gon against z, and the grid's scale is off by 60 ppm.
_FURTHEST_FROM_ORIGIN_MM = 1e8


def no_control_observed(control: Sequence[Control], marks: Sequence[str]) -> str:
    return (
        f"no control point ({listed(point.name for point in control)}) has been observed; the "
        f"observed marks are {listed(marks)}. Measure the control or check its names"
    )


def check_options(options: Options) -> None:
    if not (0 < options.false_alarm_rate < 1 and 0 < options.confidence < 1):
        raise Refusal("the false-alarm rate and the confidence must lie between 0 and 1")


def check_model(network: Network) -> None:
    if not 0 <= network.centring_mm < math.inf:
        raise Refusal("the sigma of centring must be zero or more")
    if (earth := network.earth) is None:
        return
    if not (earth.radius_mm > 0 and math.isfinite(sum(earth.origin_mm) + earth.refraction)):
        raise Refusal("the Earth needs a positive radius, and numbers for origin and refraction")
    plan_mm = network.given_mm[~np.isnan(network.given_mm[:, :2]).any(axis=1), :2]
    middle_mm = np.median(plan_mm, axis=0) if len(plan_mm) else np.zeros(2)
    if (away_mm := math.dist(middle_mm, earth.origin_mm)) > _FURTHEST_FROM_ORIGIN_MM:
        raise Refusal(
            f"the network lies {away_mm / 1e6:.0f} km from where the sphere touches its frame. "
            "Give the x and y of a place on the site, in mm, as --earth-origin (in a job, "
            "earth_origin)"
        )


def check_members(correlations: Sequence[Correlation], network: Network) -> None:
    if not correlations:
        return
    sights = network.sights
    ids = [
        (kind, sights.id[~np.isnan(values)])
        for kind, values in zip(SIGHT_KINDS, sights.values, strict=True)
    ]
    ids += [(kind, ties.id) for kind, ties in network.ties.items()]
    unclaimed = Counter((number, kind) for kind, numbers in ids for number in numbers.tolist())
    for number, kind in (member for group in correlations for member in group.members):
        if unclaimed.pop((number, kind), 0) != 1:
            raise Refusal(
                f"the correlated {kind} with id {number} must name exactly one observation, "
                "in one group only"
            )


def check_setups(setups: Sequence[Setup]) -> None:
    _check_unique("set-up", (setup.name for setup in setups))
    for setup in setups:
        if not all(sigma >= 0 for sigma in setup.angle_sigmas_rad):
            raise Refusal(f"station {setup.name} has a negative sigma on its tilt or orientation")
        if any(setup.slopes_rad) and not all(setup.angle_sigmas_rad[:2]):
            raise Refusal(f"the set-up {setup.name} has measured slopes, but no sigma for them")
        if not all(map(math.isfinite, (*setup.omega_phi_chi_rad, *setup.slopes_rad))):
            raise Refusal(f"station {setup.name} has a tilt or orientation that is not a number")


def check_control(control: Sequence[Control]) -> None:
    _check_unique("control point", (point.name for point in control))
    for point in control:
        if not all(sigma >= 0 for sigma in point.sigma_mm):
            raise Refusal(f"control point {point.name} has a negative sigma; 0 holds it fixed")
        if any(value is not None and math.isinf(value) for value in point.xyz_mm):
            raise Refusal(f"control point {point.name} has an infinite coordinate")


def _check_unique(what: str, names: Iterable[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise Refusal(f"{what} {listed(repeated)} is given more than once")


def check_observations(observations: Sequence[Observation]) -> None:
    for row in observations:
        if fault := _fault(row):
            start = f" from {row.station}" if row.station else ""
            raise Refusal(f"the {row.kind}{start} to {row.target} {fault}")


def _fault(row: Observation) -> str | None:
    if (kind := KINDS.get(row.kind)) is None:
        return f"is of no known kind; the kinds are {', '.join(KINDS)}"
    ends = (row.target, row.station, row.backsight)[: kind.ends]
    if not all(ends):
        return f"needs the names of {kind.ends} marks"
    if len(set(ends)) < len(ends):
        return "has coincident ends: it names one mark twice"
    if not 0 < row.sigma < math.inf:
        return "has a zero, negative or infinite sigma; a sigma must be positive"
    if not math.isfinite(row.value + row.instrument_height_mm + row.target_height_mm):
        return "has a value or height that is not a number"
    return "must be positive" if kind.positive and row.value <= 0 else None


def check_network(network: Network) -> None:
    sights = network.sights
    read = ~np.isnan(sights.values)
    _, zenith, distance = sights.values
    own_mark = network.setup_mark[sights.setup] == sights.target
    _refuse_sight(network, own_mark, "has coincident ends: the station sights itself")
    _refuse_sight(network, read.sum(axis=0) == 0, "has no reading")
    unusable = np.isinf(sights.values).any(axis=0) | ~np.isfinite(sights.rise_mm)
    _refuse_sight(network, unusable, "has a reading or height that is not a number")
    _refuse_sight(network, zenith < 0, "has a zenith angle outside 0 to 400 gon")
    _refuse_sight(network, distance <= 0, "has a zero or negative distance")
    bad_sigma = read & ~((sights.sigmas > 0) & (sights.sigmas < np.inf))
    for kind, bad in zip(SIGHT_KINDS, bad_sigma, strict=True):
        _refuse_sight(network, bad, f"has a zero, negative or infinite sigma for its {kind}")


def _refuse_sight(network: Network, bad: BoolArray, fault: str) -> None:
    if bad.any():
        raise Refusal(f"the pointing {describe_sight(network, int(bad.argmax()))} {fault}")


def describe_sight(network: Network, sight: int) -> str:
    station = network.setups[network.sights.setup[sight]]
    return f"from {station} to {network.marks[network.sights.target[sight]]}"
