"""What an adjustment gives back: columns of numbers, in millimetres and radians."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.errors import Refusal
from processing.network.arrays import numbered
from processing.network.earth import Earth, horizon_axes
from processing.network.on_demand import OnDemand
from processing.network.rotations import to_omega_phi_chi

if TYPE_CHECKING:
    from processing.network.problem import Fit, Problem


@dataclass(frozen=True, slots=True)
class Pose:
    """A set-up in the network: p_network = rotation @ p_instrument + xyz_mm (+ its height).

    On a sphere, the rotation counts from the set-up's own horizon: see `cartesian_rotation`.
    """

    mark: str
    xyz_mm: FloatArray  # (3,) of the mark
    rotation: FloatArray  # (3, 3)
    covariance: FloatArray  # (6, 6): x, y, z, then a small turn d, as in rotation @ exp(d)
    earth: Earth | None = None

    @property
    def cartesian_rotation(self) -> FloatArray:
        """(3, 3) from the instrument to the Cartesian frame."""
        if self.earth is None:
            return self.rotation
        return horizon_axes(self.earth.up(self.xyz_mm)) @ self.rotation

    @property
    def omega_phi_chi_rad(self) -> FloatArray:
        return to_omega_phi_chi(self.rotation)

    @property
    def sigma_mm(self) -> FloatArray:
        return np.sqrt(self.covariance.diagonal()[:3])


def _no_rows() -> IntArray:
    return np.empty(0, np.intp)


@dataclass(frozen=True, slots=True)
class Residuals:
    """One row for each scalar observation: the pointings in their order, then the rest.

    Weighted control (kinds `x`, `y`, `z`) and angle priors (`omega`, `phi`, `chi`) are here too.
    Observations of what is unsolved are not.
    """

    id: IntArray
    station: NDArray[np.object_]  # Of str, as are the next two.
    target: NDArray[np.object_]
    kind: NDArray[np.object_]
    angular: BoolArray  # Radians if true, else mm: for residual, sigma and detectable.
    residual: FloatArray  # Adjusted minus observed, in the face it was read.
    residual_mm: FloatArray  # The same as an offset at the target.
    sigma: FloatArray  # A priori.
    redundancy: FloatArray
    w: FloatArray  # Normalised with the a priori sigma; 0 where nothing checks the observation.
    detectable: FloatArray  # The smallest blunder found four times in five; inf if unchecked.
    flagged: BoolArray
    rejected: BoolArray  # Took no part in the solution. Such a row is flagged too.
    station_mark: IntArray = field(default_factory=_no_rows)  # Into `Adjustment.marks`, or -1.
    target_mark: IntArray = field(default_factory=_no_rows)

    def __len__(self) -> int:
        return len(self.id)


@dataclass(frozen=True, slots=True)
class GlobalTest:
    """The chi-squared test: the range in which sigma0 should lie if the sigmas are right."""

    lower: float
    upper: float
    passed: bool


@dataclass(frozen=True, slots=True)
class VarianceFactor:
    """How one instrument's observations of one kind scatter, as a multiple of their variance."""

    instrument: str  # Empty for observations that no set-up made.
    kind: str
    count: int
    redundancy: float
    factor: float


@dataclass(frozen=True, slots=True)
class Unsolved:
    """A mark or set-up that was left out, and what it lacks."""

    name: str
    reason: str


@dataclass(frozen=True, slots=True)
class RelativeError:
    """The standard errors of one mark as seen from another."""

    start: str
    end: str
    sigma_transverse_mm: float  # Horizontal, square to the line.
    sigma_z_mm: float
    sigma_distance_mm: float


@dataclass(frozen=True, slots=True)
class Timing:
    """Seconds spent in each stage of an adjustment."""

    approximate_s: float  # Up to and including the starting values.
    solve_s: float
    statistics_s: float


@dataclass(frozen=True, slots=True)
class OnSphere:
    """What an adjustment on a spherical Earth adds. NaN stands for what nothing determines."""

    earth: Earth  # With the refraction that was used.
    sigma_refraction: float | None  # None unless it was estimated.
    cartesian_mm: FloatArray  # (marks, 3)
    height_mm: FloatArray  # (marks,)


@dataclass(frozen=True, kw_only=True, eq=False)
class Adjustment:
    """The least-squares solution. Covariances are already scaled by `sigma_scale` squared."""

    marks: tuple[str, ...]  # Every solved mark: targets, control and those under set-ups.
    xyz_mm: FloatArray  # (marks, 3); NaN for a coordinate that takes no part
    covariance_mm2: FloatArray  # (marks, 3, 3); zero for what is fixed or takes no part
    fixed: BoolArray  # (marks, 3) held by control
    sighted: BoolArray  # (marks,) the end of some observation, not merely stood over
    checked: BoolArray  # (marks,) False if a gross error in one of its readings would go unseen
    stations: Mapping[str, Pose]  # By set-up name.
    residuals: OnDemand[Residuals] = OnDemand()  # noqa: RUF009
    sigma0: float  # 0 when dof is 0.
    dof: int
    sigma_scale: float  # sigma0, or 1 when a priori sigmas were asked for or dof is 0.
    global_test: GlobalTest | None  # None when dof is 0.
    critical_w: float
    variance_factors: OnDemand[tuple[VarianceFactor, ...]] = OnDemand()  # noqa: RUF009
    datum: str  # In words.
    defect: int  # How many freedoms the control left to the datum.
    iterations: int
    unsolved: tuple[Unsolved, ...]
    warnings: tuple[str, ...]
    timing: Timing
    doubts: tuple[str, ...] = ()  # Those warnings that put the result as a whole in doubt.
    sphere: OnSphere | None = None  # `xyz_mm` and the covariances are in its Earth's coordinates.
    _covariance_of: Callable[[Sequence[str], Sequence[str]], FloatArray] = field(repr=False)
    _fitted: "tuple[Problem, Fit] | None" = field(default=None, repr=False)  # For the diagnosis.

    @cached_property
    def index(self) -> Mapping[str, int]:
        """Each mark's row."""
        return dict(numbered(self.marks))

    @property
    def earth(self) -> Earth | None:
        return self.sphere.earth if self.sphere else None

    @property
    def cartesian_mm(self) -> FloatArray:
        """(marks, 3) in a frame in which straight lines are straight, and lengths true."""
        return self.sphere.cartesian_mm if self.sphere else self.xyz_mm

    @cached_property
    def sigma_mm(self) -> FloatArray:
        """(marks, 3) standard errors."""
        return np.sqrt(self.covariance_mm2.diagonal(axis1=1, axis2=2))

    def ellipsoids(self) -> tuple[FloatArray, FloatArray]:
        """One-sigma semi-axes (marks, 3), longest first, and their directions, one a row."""
        return error_ellipsoids(self.covariance_mm2)

    def joint_covariance(self, marks: Sequence[str], setups: Sequence[str] = ()) -> FloatArray:
        """The covariance of three coordinates for each mark, then six values for each set-up,
        in the order of `Pose.covariance`.
        """
        missing = [name for name in marks if name not in self.index]
        missing += [name for name in setups if name not in self.stations]
        if missing:
            raise Refusal(f"not among the solved points and stations: {', '.join(missing)}")
        return self._covariance_of(marks, setups)

    def relative(self, start: str, end: str) -> RelativeError:
        """The errors of `end` relative to `start`; either may be a target or a station's mark."""
        joint = self.joint_covariance([start, end])
        between = joint[:3, :3] + joint[3:, 3:] - joint[:3, 3:] - joint[3:, :3]
        line = np.nan_to_num(self.xyz_mm[self.index[end]] - self.xyz_mm[self.index[start]])
        across = np.array([-line[1], line[0], 0.0])
        if not across.any():  # One above the other: every horizontal direction is transverse.
            across[:2] = np.linalg.eigh(between[:2, :2])[1][:, 1]
        sigmas = (_sigma_along(way, between) for way in (across, np.eye(3)[2], line))
        return RelativeError(start, end, *sigmas)


def error_ellipsoids(covariance_mm2: FloatArray) -> tuple[FloatArray, FloatArray]:
    """As `Adjustment.ellipsoids`, for any (points, 3, 3) covariances."""
    variances, axes = np.linalg.eigh(covariance_mm2)
    return np.sqrt(variances[:, ::-1].clip(0)), axes[:, :, ::-1].swapaxes(1, 2)


def _sigma_along(direction: FloatArray, covariance: FloatArray) -> float:
    variance = float(direction @ covariance @ direction) / (float(direction @ direction) or 1.0)
    return float(np.sqrt(max(variance, 0.0)))
