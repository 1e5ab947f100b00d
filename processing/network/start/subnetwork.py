"""A sub-network: set-ups and points whose positions are known in a frame of their own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.start.intersection import Lines, intersect
from processing.network.start.rays import Rays
from processing.network.start.thresholds import AMPLE, FIRM_CUT_RAD, NOISE_SIGMAS, WILD_RAD
from processing.network.start.vectors import UP, Similarity, dot, median, norm, times

_CONTROL_LENGTHS = 1000  # Control settles the scale as firmly as any number of lengths.


@dataclass(frozen=True, eq=False, kw_only=True)
class Subnetwork:
    """Each point that it knows is either located, or known to lie along a ray."""

    rays: Rays  # Of the whole survey.
    setups: IntArray  # In the order they joined.
    rotation: FloatArray  # (setups, 3, 3)
    centre: FloatArray  # (setups, 3)
    points: IntArray  # Sorted.
    xyz: FloatArray  # (points, 3); NaN unless located
    tilt_sigma_rad: float = np.inf  # How well its z is plumb.
    lengths: int = 0  # How many agree that its unit is the millimetre; with none, it is arbitrary.
    on_control: bool = False  # Its frame is the control's.

    @cached_property
    def located(self) -> BoolArray:
        return ~np.isnan(self.xyz[:, 0])

    @cached_property
    def has_size(self) -> bool:
        """Not so for angles read at one place, which look the same at every scale."""
        return int(self.located.sum()) > 1

    @cached_property
    def members(self) -> frozenset[int]:
        """Its set-ups, and -1 for the control."""
        return frozenset(self.setups.tolist() + [-1] * self.on_control)

    @property
    def levelled(self) -> bool:
        return self.tilt_sigma_rad < np.inf

    def find(self, points: IntArray) -> FloatArray:
        """(..., 3) positions of any points; NaN for those that it has not located."""
        xyz = np.full((len(self.rays.point_mark), 3), np.nan)
        xyz[self.points] = self.xyz
        return xyz.take(points, 0)

    def moved(self, motion: Similarity) -> "Subnetwork":
        return replace(
            self,
            rotation=motion.rotation @ self.rotation,
            centre=motion.move(self.centre),
            xyz=motion.move(self.xyz),
        )

    def lines(self, points: IntArray) -> tuple[Lines, IntArray]:
        """Its rays to some points, numbered as those are; and the rows of these in `rays`."""
        rays = self.rays
        rows, owner = rays.of(self.setups)
        number = np.full(len(rays.point_mark), -1)
        number[points] = np.arange(len(points))
        point = number[rays.point[rows]]
        wanted = np.flatnonzero(point >= 0)
        rows, owner = rows[wanted], owner[wanted]
        direction = times(self.rotation.take(owner, 0), rays.direction.take(rows, 0))
        distance = rays.distance_mm[rows] * (1 if self.lengths else np.nan)
        return Lines(point[wanted], self.centre.take(owner, 0), direction, distance), rows

    def knowledge_of(self, points: IntArray) -> tuple[FloatArray, FloatArray, IntArray]:
        """For each of some of its points: where it is, a zero vector and -1; or, if it is not
        located, the origin of a ray to it, that ray's direction, and the point at that origin.
        """
        rays, place = self.rays, self.xyz[np.searchsorted(self.points, points)]
        direction, source = np.zeros_like(place), np.full(len(points), -1)
        unlocated = np.flatnonzero(np.isnan(place[:, 0]))
        if len(unlocated):
            lines, rows = self.lines(points[unlocated])
            leading = np.flatnonzero(rays.leading[rows])
            target = unlocated[lines.point[leading]]
            place[target], direction[target] = lines.origin[leading], lines.direction[leading]
            source[target] = rays.setup_point[rays.setup[rows[leading]]]
        return place, direction, source

    def intersected(
        self,
        points: IntArray | None = None,
        *,
        cut_rad: float = FIRM_CUT_RAD,
        lenient: bool = False,
    ) -> "Subnetwork":
        """With these points, or else all that are not located, intersected where their rays agree;
        if lenient, wherever they meet.
        """
        rays = self.rays
        wanted = np.zeros(len(rays.point_mark), bool)
        wanted[self.points[~self.located] if points is None else points] = True
        wanted[rays.setup_point[self.setups]] = False
        rows = np.flatnonzero(wanted[self.points])
        if not len(rows):
            return self
        lines, _ = self.lines(self.points[rows])
        play_mm = NOISE_SIGMAS * rays.sigma_mm
        found, agreed = intersect(
            lines, len(rows), cut_rad=cut_rad, gross_rad=rays.gross_rad, play=play_mm
        )
        taken = agreed | lenient
        xyz = self.xyz.copy()
        xyz[rows[taken]] = found[taken]
        return replace(self, xyz=xyz)

    def scale_factors(self) -> FloatArray:
        """For each length and distance between located points, the factor that makes it fit."""
        rays, lengths = self.rays, self.rays.lengths
        if not len(lengths.ends) and np.isnan(rays.distance_mm).all():
            return np.empty(0)
        start, end = self.find(lengths.ends.T)
        line = end - start
        line[:, 2] *= lengths.sloping
        rise_mm = lengths.rise_mm * lengths.sloping
        # |factor * line + rise * z| = length is a quadratic in the factor.
        square, lift = dot(line, line), line[:, 2] * rise_mm
        discriminant = lift**2 + square * (lengths.value_mm**2 - rise_mm**2)
        usable = (discriminant > lift**2) & (lengths.sloping | self.levelled)
        by_lengths = (np.sqrt(discriminant[usable]) - lift[usable]) / square[usable]

        rows, owner = rays.of(self.setups)
        ranged = np.isfinite(rays.distance_mm[rows])
        rows, owner = rows[ranged], owner[ranged]
        computed = norm(self.find(rays.point[rows]) - self.centre[owner])
        usable = computed > 0
        return np.append(by_lengths, rays.distance_mm[rows[usable]] / computed[usable])

    def rescaled(self) -> "Subnetwork":
        """In millimetres, if the lengths within it can say; a few are asked again as it grows."""
        if self.lengths >= AMPLE or not len(factors := self.scale_factors()):
            return self
        factor = median(factors)
        agreeing = np.count_nonzero(abs(factors / factor - 1) < WILD_RAD)
        scaled = replace(self.moved(Similarity.about_origin(scale=factor)), lengths=int(agreeing))
        unchanged = self.lengths and abs(factor - 1) < self.rays.gross_rad
        return scaled if unchanged else scaled.intersected()  # Distances may now locate more.

    def with_plumb_lines(self) -> "Subnetwork":
        """With every point above a mark located once one is. Its z must be plumb, or nearly."""
        rays = self.rays
        every = np.arange(len(rays.point_mark))
        if not self.lengths or len(every) == rays.point_mark.max() + 1:
            return self
        xyz = self.find(every)
        above = self.marks()[rays.point_mark] + rays.point_height_mm[:, None] * UP
        fresh = np.flatnonzero(np.isnan(xyz[:, 0]) & ~np.isnan(above[:, 0]))
        if not len(fresh):
            return self
        xyz[fresh] = above[fresh]
        points = np.union1d(self.points, fresh)
        return replace(self, points=points, xyz=xyz[points])

    def marks(self) -> FloatArray:
        """(marks, 3) positions, taking its z as plumb; NaN where no point above is located."""
        rays = self.rays
        rows = np.flatnonzero(self.located)[::-1]  # A mark's first point is written last.
        points = self.points[rows]
        xyz = np.full((rays.point_mark.max() + 1, 3), np.nan)
        xyz[rays.point_mark[points]] = self.xyz[rows] - rays.point_height_mm[points, None] * UP
        return xyz

    def joined(self, others: Sequence[tuple["Subnetwork", Similarity]]) -> "Subnetwork":
        """All in one frame, which is plumb if any of theirs was, at the firmest one's scale."""
        parts = [self, *(other.moved(motion) for other, motion in others)]
        motions = [Similarity.about_origin(), *(motion for _, motion in others)]
        plumb = int(np.argmin([part.tilt_sigma_rad for part in parts]))
        scaled = int(np.argmax([part.lengths for part in parts]))
        points = np.unique(np.concatenate([part.points for part in parts]))
        xyz = np.full((len(points), 3), np.nan)
        for part in reversed(parts) if len(self.setups) else parts:  # Measured shape beats control.
            xyz[np.searchsorted(points, part.points[part.located])] = part.xyz[part.located]
        whole = replace(
            self,
            setups=np.concatenate([part.setups for part in parts]),
            rotation=np.concatenate([part.rotation for part in parts]),
            centre=np.concatenate([part.centre for part in parts]),
            points=points,
            xyz=xyz,
            tilt_sigma_rad=parts[plumb].tilt_sigma_rad,
            lengths=parts[scaled].lengths,
        )
        if plumb or scaled:
            scale = 1 / float(motions[scaled].scale)
            whole = whole.moved(Similarity.about_origin(motions[plumb].rotation.T, scale))
        if not len(self.setups) and len(others) == 1:
            return whole  # Control brings no rays.
        return whole.intersected(np.concatenate([part.points for part in parts[1:]])).rescaled()


def of_station(rays: Rays, setup: int, *, ranged: bool = True) -> Subnetwork:
    """One set-up in its own frame, with its polar points unless told otherwise."""
    rows = np.arange(rays.first[setup], rays.first[setup + 1])
    rows = rows[rays.leading[rows]]
    distance_mm = rays.distance_mm[rows] * (1 if ranged else np.nan)
    points = np.append(rays.point[rows], rays.setup_point[setup])
    centre = np.zeros((1, 3))
    xyz = np.concatenate([rays.direction[rows] * distance_mm[:, None], centre])
    order = np.argsort(points)
    return Subnetwork(
        rays=rays,
        setups=np.array([setup]),
        rotation=np.eye(3)[None],
        centre=centre,
        points=points[order],
        xyz=xyz[order],
        tilt_sigma_rad=float(rays.tilt_sigma_rad[setup]),
        lengths=int(np.isfinite(distance_mm).sum()),
    )


def of_control(rays: Rays, xyz_mm: FloatArray) -> Subnetwork:
    """The points above those of the (marks, 3) whose three coordinates are all given."""
    points = np.flatnonzero(np.isfinite(xyz_mm.sum(axis=1)[rays.point_mark]))
    return Subnetwork(
        rays=rays,
        setups=np.empty(0, np.intp),
        rotation=np.empty((0, 3, 3)),
        centre=np.empty((0, 3)),
        points=points,
        xyz=xyz_mm[rays.point_mark[points]] + rays.point_height_mm[points, None] * UP,
        tilt_sigma_rad=0.0,
        lengths=_CONTROL_LENGTHS,
        on_control=True,
    )


def of_poses(
    rays: Rays, setups: IntArray, rotation: FloatArray, centre_mm: FloatArray, lengths: int
) -> Subnetwork:
    """Set-ups at known poses, and the targets that they intersect."""
    known = np.zeros(len(rays.point_mark), bool)
    known[rays.point[rays.of(setups)[0]]] = known[rays.setup_point[setups]] = True
    points = np.flatnonzero(known)
    xyz = np.full((len(points), 3), np.nan)
    xyz[np.searchsorted(points, rays.setup_point[setups])] = centre_mm
    return Subnetwork(
        rays=rays,
        setups=setups,
        rotation=rotation,
        centre=centre_mm,
        points=points,
        xyz=xyz,
        tilt_sigma_rad=float(rays.tilt_sigma_rad[setups].min()),
        lengths=lengths,
    ).intersected()
