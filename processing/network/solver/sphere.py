"""The observation equations on a spherical Earth; docs/curvature.md has the method.

The unknowns stay in the survey's own coordinates, Cartesian or grid, and a set-up's rotation
counts from its own horizon. Control, levelling and the datum so mean what they do in a flat frame.
Computed values are exact. Derivatives leave out terms of the order of a sight over the radius.
"""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import FloatArray, IntArray
from processing.network.arrays import Network, State, Ties
from processing.network.earth import Earth, horizon_axes
from processing.network.kinds import KINDS


@dataclass(frozen=True, slots=True)
class MarksOnSphere:
    earth: Earth  # With the state's own refraction.
    cartesian_mm: FloatArray  # (marks, 3)
    up: FloatArray  # (marks, 3)
    height_mm: FloatArray  # (marks,)

    @classmethod
    def of(cls, earth: Earth, network: Network, state: State) -> "MarksOnSphere":
        if state.refraction is not None:
            earth = replace(earth, refraction=state.refraction)
        xyz_mm = _completed(earth, network, state)
        return cls(earth, earth.cartesian(xyz_mm), earth.up(xyz_mm), earth.height(xyz_mm))

    def raised(self, marks: IntArray, by_mm: FloatArray) -> FloatArray:
        """(k, 3) Cartesian positions along the plumb lines."""
        return self.cartesian_mm[marks] + by_mm[:, None] * self.up[marks]

    def arc_mm(self, start: IntArray, end: IntArray, above_mm: FloatArray) -> FloatArray:
        """(k,) level distances, so far above the marks at their start."""
        return self.earth.arc_mm(self.up[start], self.up[end], self.height_mm[start] + above_mm)

    def setup_axes(self, network: Network, state: State) -> FloatArray:
        """(setups, 3, 3) from each instrument to the Cartesian frame."""
        return horizon_axes(self.up[network.setup_mark]) @ state.rotation


def _completed(earth: Earth, network: Network, state: State) -> FloatArray:
    """(marks, 3), with stand-ins for coordinates that are neither observed nor given.

    A mark that is only levelled stands at the origin, where z is a height. One known only in
    plan lies at the mean z of the rest.
    """
    known_mm = np.where(network.needed, state.xyz_mm, network.given_mm)
    missing = np.isnan(known_mm)
    if not missing.any():
        return known_mm
    z_mm = known_mm[~missing[:, 2], 2]
    return np.where(missing, [*earth.origin_mm, z_mm.mean() if len(z_mm) else 0.0], known_mm)


def tie_on_sphere(
    name: str, ties: Ties, marks: MarksOnSphere
) -> tuple[FloatArray, FloatArray] | None:
    """Values (k,) and gradients (k, ends, 3), as `Kind.model` gives them.

    None for coordinates and their differences, which mean the same on any Earth.
    """
    if name == "height_difference":
        return _height_difference(ties, marks)
    kind = KINDS[name]
    if not kind.needs_a_line:
        return None
    station, target = ties.marks[:, 0], ties.marks[:, 1]
    instrument_height_mm = np.broadcast_to(ties.instrument_height_mm, station.shape)
    ends_mm = marks.cartesian_mm[ties.marks]
    ends_mm[:, 0] = marks.raised(station, instrument_height_mm)
    ends_mm[:, 1] = marks.raised(target, instrument_height_mm + ties.rise_mm)
    horizon = horizon_axes(marks.up[station])
    computed, gradient = kind.model((ends_mm - ends_mm[:, :1]) @ horizon)
    if name == "horizontal_distance":
        computed = marks.arc_mm(station, target, instrument_height_mm)
    if marks.earth.coordinates == "cartesian":
        gradient = gradient @ horizon.swapaxes(1, 2)
    return computed, gradient


def _height_difference(ties: Ties, marks: MarksOnSphere) -> tuple[FloatArray, FloatArray]:
    """A level's line of sight leaves the level surface, so that a staff reads too much."""
    earth, (start, end) = marks.earth, ties.marks.T
    excess_mm = (1 - earth.refraction) * ties.sight_length_mm**2 / (2 * earth.radius_mm)
    computed = marks.height_mm[end] - marks.height_mm[start] - excess_mm
    if earth.coordinates == "grid":
        return computed, KINDS["height_difference"].model(marks.cartesian_mm[ties.marks])[1]
    return computed, np.stack([-marks.up[start], marks.up[end]], axis=1)


def plumb_line_pull(
    marks: MarksOnSphere, network: Network, state: State, torque: FloatArray
) -> FloatArray:
    """(blocks, 3) a term of the gradient that the Cartesian derivatives lack.

    A levelled instrument that shifts also tilts, by the shift over the radius. The (setups, 3)
    `torque` with which its readings strain against the levelling therefore pulls at its mark.
    That is slight, but so is what holds the end of a long traverse sideways.
    """
    cartesian_torque = np.einsum("sij,sj->si", marks.setup_axes(network, state), torque)
    of_setups = np.cross(cartesian_torque, marks.up[network.setup_mark]) / marks.earth.radius_mm
    pull = np.zeros((len(network.marks) + len(network.setups), 3))
    np.add.at(pull, network.setup_mark, of_setups)
    return pull
