"""A body: set-ups and spots whose positions are known in a frame of their own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start.intersection import Lines, intersect
from processing.network.start.rays import Rays
from processing.network.start.vectors import UP, Motion, dot, middle, norm, turn

FIRM_CUT_RAD = 0.03  # Rays that cut at less give a point too vague to build on.
CONTROL_LENGTHS = 1000  # Control settles the scale as firmly as any number of lengths.


@dataclass(frozen=True, eq=False, kw_only=True)
class Body:
    """Each spot that it knows is either located, or known to lie along a ray."""

    setups: IntArray  # In the order they joined.
    rotation: FloatArray  # (setups, 3, 3)
    centre: FloatArray  # (setups, 3)
    spots: IntArray  # Sorted.
    xyz: FloatArray  # (spots, 3); NaN unless located
    tilt_sigma_rad: float = np.inf  # How well its z is plumb.
    lengths: int = 0  # How many agree on its scale; with none, its unit is arbitrary.
    on_control: bool = False  # Its frame is the control's.

    @cached_property
    def located(self) -> BoolArray:
        return ~np.isnan(self.xyz[:, 0])

    @cached_property
    def has_size(self) -> bool:
        """Not so for angles read at one place, which look the same at every scale."""
        return int(self.located.sum()) > 1

    @property
    def levelled(self) -> bool:
        return self.tilt_sigma_rad < np.inf

    def find(self, spots: IntArray) -> FloatArray:
        """Positions of any spots; NaN for those that it has not located."""
        rows = np.searchsorted(self.spots, spots).clip(max=len(self.spots) - 1)
        return np.where((self.spots[rows] == spots)[..., None], self.xyz[rows], np.nan)

    def moved(self, motion: Motion) -> "Body":
        return replace(
            self,
            rotation=motion.rotation @ self.rotation,
            centre=motion.move(self.centre),
            xyz=motion.move(self.xyz),
        )

    def lines(self, rays: Rays, spots: IntArray) -> tuple[Lines, IntArray]:
        """Its rays to some spots, numbered as those are; and the rows of these rays."""
        rows, owner = rays.of(self.setups)
        number = np.full(len(rays.spot_mark), -1)
        number[spots] = np.arange(len(spots))
        point = number[rays.spot[rows]]
        wanted = np.flatnonzero(point >= 0)
        rows, owner = rows[wanted], owner[wanted]
        direction = turn(self.rotation.take(owner, 0), rays.direction.take(rows, 0))
        distance = rays.distance_mm[rows] if self.lengths else np.full(len(rows), np.nan)
        return Lines(point[wanted], self.centre.take(owner, 0), direction, distance), rows


def station(rays: Rays, setup: int, *, ranged: bool = True) -> Body:
    """One set-up in its own frame, with its polar points unless told otherwise."""
    rows = np.arange(rays.first[setup], rays.first[setup + 1])
    rows = rows[rays.leading[rows]]
    distance_mm = rays.distance_mm[rows] * (1 if ranged else np.nan)
    spots = np.append(rays.spot[rows], rays.setup_spot[setup])
    xyz = np.concatenate([rays.direction[rows] * distance_mm[:, None], np.zeros((1, 3))])
    order = np.argsort(spots)
    return Body(
        setups=np.array([setup]),
        rotation=np.eye(3)[None],
        centre=np.zeros((1, 3)),
        spots=spots[order],
        xyz=xyz[order],
        tilt_sigma_rad=float(rays.tilt_sigma_rad[setup]),
        lengths=int(np.isfinite(distance_mm).sum()),
    )


def control(rays: Rays, xyz_mm: FloatArray) -> Body:
    """The spots above marks whose three coordinates are all given."""
    spots = np.flatnonzero(np.isfinite(xyz_mm.sum(axis=1)[rays.spot_mark]))
    return Body(
        setups=np.empty(0, np.intp),
        rotation=np.empty((0, 3, 3)),
        centre=np.empty((0, 3)),
        spots=spots,
        xyz=xyz_mm[rays.spot_mark[spots]] + rays.spot_height_mm[spots, None] * UP,
        tilt_sigma_rad=0.0,
        lengths=CONTROL_LENGTHS,
        on_control=True,
    )


def posed(rays: Rays, setups: IntArray, rotation: FloatArray, centre: FloatArray) -> Body:
    """Set-ups at known poses, before any target is located."""
    known = np.zeros(len(rays.spot_mark), bool)
    known[rays.spot[rays.of(setups)[0]]] = known[rays.setup_spot[setups]] = True
    spots = np.flatnonzero(known)
    xyz = np.full((len(spots), 3), np.nan)
    xyz[np.searchsorted(spots, rays.setup_spot[setups])] = centre
    tilt_sigma_rad = float(rays.tilt_sigma_rad[setups].min())
    return Body(
        setups=setups,
        rotation=rotation,
        centre=centre,
        spots=spots,
        xyz=xyz,
        tilt_sigma_rad=tilt_sigma_rad,
    )


def merged(rays: Rays, fixed: Body, joining: Sequence[tuple[Body, Motion]]) -> Body:
    """All in one frame, which is plumb if any of theirs was, and has the firmest one's scale."""
    parts = [fixed, *(body.moved(motion) for body, motion in joining)]
    motions = [Motion.about_origin(), *(motion for _, motion in joining)]
    plumb = min(range(len(parts)), key=lambda part: parts[part].tilt_sigma_rad)
    scaled = max(range(len(parts)), key=lambda part: parts[part].lengths)
    spots = np.unique(np.concatenate([part.spots for part in parts]))
    xyz = np.full((len(spots), 3), np.nan)
    for part in reversed(parts) if len(fixed.setups) else parts:  # Measured shape beats control.
        xyz[np.searchsorted(spots, part.spots[part.located])] = part.xyz[part.located]
    body = Body(
        setups=np.concatenate([part.setups for part in parts]),
        rotation=np.concatenate([part.rotation for part in parts]),
        centre=np.concatenate([part.centre for part in parts]),
        spots=spots,
        xyz=xyz,
        tilt_sigma_rad=parts[plumb].tilt_sigma_rad,
        lengths=parts[scaled].lengths,
        on_control=fixed.on_control,
    )
    if plumb or scaled:
        back = Motion.about_origin(motions[plumb].rotation.T, 1 / float(motions[scaled].scale))
        body = body.moved(back)
    if not len(fixed.setups) and len(parts) == 2:
        return body  # Control brings no rays.
    return rescaled(rays, surveyed(rays, body, np.concatenate([part.spots for part in parts[1:]])))


def surveyed(
    rays: Rays, body: Body, spots: IntArray, *, cut_rad: float = FIRM_CUT_RAD, lenient: bool = False
) -> Body:
    """With these spots located afresh where their rays agree; if lenient, wherever they meet."""
    wanted = np.zeros(len(rays.spot_mark), bool)
    wanted[spots] = True
    wanted[rays.setup_spot[body.setups]] = False
    rows = np.flatnonzero(wanted[body.spots])
    if not len(rows):
        return body
    found, agreed = intersect(
        body.lines(rays, body.spots[rows])[0],
        len(rows),
        least_rad=cut_rad,
        gross_rad=rays.gross_rad,
        play=5 * rays.sigma_mm,
    )
    taken = agreed | lenient
    xyz = body.xyz.copy()
    xyz[rows[taken]] = found[taken]
    return replace(body, xyz=xyz)


def scale_factors(rays: Rays, body: Body) -> FloatArray:
    """For each length and distance between located spots, the factor that would make it fit."""
    lengths = rays.lengths
    if not len(lengths.ends) and np.isnan(rays.distance_mm).all():
        return np.empty(0)
    ends = body.find(lengths.ends)
    line = (ends[:, 1] - ends[:, 0]) * np.where(lengths.sloping[:, None], 1.0, 1 - UP)
    rise_mm = lengths.rise_mm * lengths.sloping
    square, lift = dot(line, line), line[:, 2] * rise_mm
    root = lift**2 + square * (lengths.value_mm**2 - rise_mm**2)
    usable = (square > 0) & (root > lift**2) & (lengths.sloping | body.levelled)
    by_lengths = (np.sqrt(root[usable]) - lift[usable]) / square[usable]
    rows, owner = rays.of(body.setups)
    ranged = np.isfinite(rays.distance_mm[rows])
    rows, owner = rows[ranged], owner[ranged]
    length = norm(body.find(rays.spot[rows]) - body.centre[owner])
    return np.concatenate([by_lengths, rays.distance_mm[rows[length > 0]] / length[length > 0]])


def rescaled(rays: Rays, body: Body) -> Body:
    """In millimetres, if the lengths within it can say; a few are asked again as it grows."""
    if body.lengths > 5 or not len(factors := scale_factors(rays, body)):
        return body
    factor = middle(factors)
    agreeing = int((abs(factors / factor - 1) < 10 * rays.gross_rad).sum())
    scaled = replace(body.moved(Motion.about_origin(scale=factor)), lengths=agreeing)
    return surveyed(rays, scaled, scaled.spots[~scaled.located])


def stacked(rays: Rays, body: Body) -> Body:
    """With every spot above a mark located once one is. Its z must be plumb, or nearly."""
    if not body.lengths or len(rays.spot_mark) == rays.spot_mark.max() + 1:
        return body
    xyz = np.full((len(rays.spot_mark), 3), np.nan)
    xyz[body.spots] = body.xyz
    above = marks_of(rays, body)[rays.spot_mark] + rays.spot_height_mm[:, None] * UP
    if not (fresh := np.isnan(xyz[:, 0]) & ~np.isnan(above[:, 0])).any():
        return body
    xyz[fresh] = above[fresh]
    spots = np.union1d(body.spots, np.flatnonzero(fresh))
    return replace(body, spots=spots, xyz=xyz[spots])


def marks_of(rays: Rays, body: Body) -> FloatArray:
    """(marks, 3) positions, taking the body's z as plumb; NaN where no spot is located."""
    xyz = np.full((rays.spot_mark.max() + 1, 3), np.nan)
    spots = body.spots[body.located][::-1]
    xyz[rays.spot_mark[spots]] = (
        body.xyz[body.located][::-1] - rays.spot_height_mm[spots, None] * UP
    )
    return xyz
