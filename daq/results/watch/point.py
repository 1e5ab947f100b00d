"""Where the instruments' rays put a watched fiducial, unless they cannot be of it."""

import math
from collections.abc import Mapping

import numpy as np

from daq.results.watch.site import ComponentSite, Unwatchable
from daq.results.watch.types import WatchedOffset, WatchedPoint
from daq.units import GON_PER_RAD
from processing.alignment.watching import Located, Ray, locate_point

COVERAGE = 1.96  # 95 %, for sigmas that are stated and not estimated.
# In sigmas. At 10 Hz, sound readings exceed it in one sample of 2 days with two rays, and of
# 2 hours with two distances as well.
MISFIT_LIMIT = 5.0

_FLATTEST_CUT_RAD = 0.1  # Below it, the depth is over ten times as uncertain as the rays.


def locate(site: ComponentSite, fiducial: str, rays: Mapping[str, Ray]) -> Located:
    """`rays` are by instrument: one with a distance, or two."""
    for instrument, ray in rays.items():
        if place := site.stray(fiducial, ray):
            raise Unwatchable(f"{instrument} is {place}")
    if all(ray.distance_mm is None for ray in rays.values()):
        _require_a_cut(rays)
    located = locate_point(list(rays.values()))
    if located.misfit > MISFIT_LIMIT:
        raise Unwatchable(
            f"the rays of {' and '.join(rays)} miss each other by {located.miss_mm:.2f} mm: "
            f"aim both at {fiducial}"
        )
    return located


def watched_point(site: ComponentSite, fiducial: str, located: Located, rays: int) -> WatchedPoint:
    rotation = site.ideal.rotation
    offset_mm = (located.xyz_mm - site.ideal_mm(fiducial)) @ rotation
    variances_mm2 = np.diag(rotation.T @ located.covariance_mm2 @ rotation)
    sigmas_mm = np.sqrt(variances_mm2 + _fiducial_sigma_mm(site, fiducial) ** 2)
    along, across, up = (
        WatchedOffset(value=value, expanded=COVERAGE * sigma)
        for value, sigma in zip(offset_mm.tolist(), sigmas_mm.tolist(), strict=True)
    )
    miss_mm = located.miss_mm if rays > 1 else None
    return WatchedPoint(
        along=along, across=across, up=up, xyz=located.xyz_mm.tolist(), miss=miss_mm
    )


def _require_a_cut(rays: Mapping[str, Ray]) -> None:
    if len(rays) == 1:
        raise Unwatchable(f"{next(iter(rays))} gives no distance")
    one, other = (ray.direction for ray in rays.values())
    cut_rad = math.acos(min(abs(float(one @ other)), 1.0))
    if cut_rad < _FLATTEST_CUT_RAD:
        raise Unwatchable(
            f"the rays of {' and '.join(rays)} cut at only {cut_rad * GON_PER_RAD:.1f} gon: "
            "use another station"
        )


def _fiducial_sigma_mm(site: ComponentSite, fiducial: str) -> float:
    """For an inspected fiducial, the fiducials' share of the component's place stands in."""
    stated = next(each for each in site.component.fiducial if each.name == fiducial)
    offsets = site.now["offsets"]
    if stated.feature and offsets:
        return max(offsets[axis]["sigma_fiducials"] or 0.0 for axis in ("along", "across", "up"))
    return stated.sigma or 0.0
