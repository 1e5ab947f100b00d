"""An adjustment's points, kept as columns until somebody asks for them one by one."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from daq.formats.frame import Frame
from daq.results.network.types import AdjustedPoint, OtherCoordinates
from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network import Adjustment
from processing.network.results import OnSphere, error_ellipsoids


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class PointColumns:
    """Coordinates and sigmas are along the axes of `frame`."""

    names: Sequence[str]
    xyz_mm: FloatArray  # (points, 3); NaN for a coordinate that nothing determines
    sigma_mm: FloatArray  # (points, 3)
    fixed: BoolArray  # (points,)
    covariance_mm2: FloatArray  # (points, 3, 3), along the adjustment's own axes
    frame: Frame
    other_mm: FloatArray | None = None  # On a sphere, as `other_coordinates_mm` gives them.

    @classmethod
    def of(
        cls, adjustment: Adjustment, frame: Frame, *, occupied_too: bool, without: Collection[str]
    ) -> Self:
        occupied = () if occupied_too else {pose.mark for pose in adjustment.stations.values()}
        listed = [name not in occupied and name not in without for name in adjustment.marks]
        rows = np.flatnonzero(listed)
        xyz_mm = adjustment.xyz_mm[rows]
        sigma_mm = np.where(np.isnan(xyz_mm), np.nan, adjustment.sigma_mm[rows])
        sphere = adjustment.sphere
        return cls(
            names=list(compress(adjustment.marks, listed)),
            xyz_mm=frame.to_own(xyz_mm),
            sigma_mm=np.abs(frame.to_own(sigma_mm)),
            fixed=np.all(adjustment.fixed[rows], axis=1),
            covariance_mm2=adjustment.covariance_mm2[rows],
            frame=frame,
            other_mm=other_coordinates_mm(sphere, frame, rows) if sphere else None,
        )

    def __len__(self) -> int:
        return len(self.names)

    def rows(self, which: slice) -> dict[str, AdjustedPoint]:
        semi_axes_mm, directions = error_ellipsoids(self.covariance_mm2[which])
        columns = zip(
            self.names[which],
            self.xyz_mm[which].tolist(),
            self.sigma_mm[which].tolist(),
            semi_axes_mm.tolist(),
            self.frame.to_own(directions).tolist(),
            self.fixed[which].tolist(),
            strict=True,
        )
        points: dict[str, AdjustedPoint] = {
            name: {
                "xyz": xyz,
                "sigma": sigma,
                "ellipsoid": {"semi_axes": semi_axes, "directions": unit_vectors},
                "fixed": fixed,
            }
            for name, xyz, sigma, semi_axes, unit_vectors, fixed in columns
        }
        if self.other_mm is not None:
            add_other_coordinates(points.values(), self.other_mm[which])
        return points

    def least_certain(self) -> tuple[str, float] | None:
        """The point with the longest semi-axis, and that in mm. None if no point has an error."""
        variances = self.covariance_mm2.diagonal(axis1=1, axis2=2)
        if not variances.any():
            return None
        # The largest eigenvalue lies between the largest variance and the trace.
        rivals = np.flatnonzero(~(variances.sum(axis=1) < variances.max()))
        longest_mm = error_ellipsoids(self.covariance_mm2[rivals])[0][:, 0]
        return self.names[rivals[longest_mm.argmax()]], float(longest_mm.max())


def other_coordinates_mm(sphere: OnSphere, frame: Frame, rows: IntArray) -> FloatArray:
    """(rows,) heights beside Cartesian coordinates, or (rows, 3) those beside grid."""
    if sphere.earth.coordinates == "cartesian":
        return sphere.height_mm[rows]
    return frame.to_own(sphere.cartesian_mm[rows])


def add_other_coordinates(marks: Iterable[OtherCoordinates], other_mm: FloatArray) -> None:
    for mark, value in zip(marks, other_mm.tolist(), strict=True):
        if other_mm.ndim == 1:
            mark["height"] = value
        else:
            mark["cartesian"] = value
