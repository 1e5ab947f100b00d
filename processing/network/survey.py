"""What was measured, as the adjustment takes it: millimetres and radians throughout.

A *mark* is a named position. A *set-up* is an instrument standing over a mark in one
orientation. One rule holds for every prior sigma: 0 is fixed, infinity is free.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from processing.network.earth import Earth

FIXED = 0.0
FREE = math.inf
DEFAULT_ANGLE_SIGMA_RAD = 0.0005 * math.pi / 200
DEFAULT_DISTANCE_SIGMA_MM = 1.0
DEFAULT_BAR_SIGMA_MM = 0.01

Triple: TypeAlias = tuple[float, float, float]
LEVELLED: Triple = (FIXED, FIXED, FREE)
UNLEVELLED: Triple = (FREE, FREE, FREE)


@dataclass(frozen=True, slots=True, kw_only=True)
class Setup:
    """An instrument in one orientation, R = Rx(omega) Ry(phi) Rz(chi), instrument to network.

    `angle_sigmas_rad` is LEVELLED, UNLEVELLED, `(s, s, FREE)` for a tilt known to s, or any
    other prior on `omega_phi_chi_rad`.
    """

    name: str
    mark: str | None = None  # None: the mark that bears the set-up's own name.
    instrument: str | None = None  # Groups the variance factors. None: the mark's name.
    omega_phi_chi_rad: Triple = (0.0, 0.0, 0.0)
    angle_sigmas_rad: Triple = UNLEVELLED
    # How steeply an inclinometer finds the instrument's own x and y axes to rise. The priors on
    # omega and phi, whose sigmas must then exceed 0, are for what is left of the tilt.
    slopes_rad: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True, slots=True, kw_only=True)
class Pointing:
    """One sight from a set-up to a mark; any of its three readings may be absent.

    A zenith angle above pi makes the whole pointing face II. Heights run along network z, or
    on a sphere along the plumb line.
    """

    station: str  # A set-up's name.
    target: str  # A mark's name, which may be a station's.
    hz_rad: float | None = None  # Clockwise from the instrument's y axis.
    zenith_rad: float | None = None
    distance_mm: float | None = None
    sigma_hz_rad: float = DEFAULT_ANGLE_SIGMA_RAD
    sigma_zenith_rad: float = DEFAULT_ANGLE_SIGMA_RAD
    sigma_distance_mm: float = DEFAULT_DISTANCE_SIGMA_MM
    sigma_distance_ppm: float = 0.0  # Added linearly to the constant part.
    instrument_height_mm: float = 0.0
    target_height_mm: float = 0.0
    id: int = -1  # The caller's own number; it comes back with the residuals.


@dataclass(frozen=True, slots=True, kw_only=True)
class Observation:
    """One number that depends on marks alone, in mm or radians as its kind has it.

    Kinds: `distance` (slope), `horizontal_distance`, `height_difference`, `azimuth` (clockwise
    from +y), `angle` (clockwise at `station`, from `backsight` to `target`), `dx`, `dy`, `dz`
    (target minus station), and `x`, `y`, `z` (of `target`; leave `station` empty).
    """

    kind: str
    station: str = ""  # A mark's name.
    target: str
    value: float
    sigma: float
    backsight: str = ""
    instrument_height_mm: float = 0.0  # Heights affect only lengths.
    target_height_mm: float = 0.0
    sight_length_mm: float = 0.0  # Of a `height_difference` that is one unreduced staff reading.
    id: int = -1


@dataclass(frozen=True, slots=True, kw_only=True)
class ScaleBar:
    """A calibrated length between two marks. Its residual has the kind `distance`."""

    start: str
    end: str
    length_mm: float  # At the reference temperature.
    sigma_mm: float = DEFAULT_BAR_SIGMA_MM
    expansion_ppm_per_k: float = 0.0
    temperature_c: float = 20.0
    reference_temperature_c: float = 20.0
    id: int = -1

    def as_observation(self) -> Observation:
        """The distance between the marks, at the temperature the bar had."""
        warming_k = self.temperature_c - self.reference_temperature_c
        return Observation(
            kind="distance",
            station=self.start,
            target=self.end,
            value=self.length_mm * (1 + 1e-6 * self.expansion_ppm_per_k * warming_k),
            sigma=self.sigma_mm,
            id=self.id,
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class Control:
    """Known coordinates of a mark. None leaves one unknown; a FREE sigma makes it a first guess."""

    name: str
    xyz_mm: tuple[float | None, float | None, float | None]
    sigma_mm: Triple = (FIXED, FIXED, FIXED)


@dataclass(frozen=True, slots=True, kw_only=True)
class Correlation:
    """The joint covariance of some observations, which replaces their own sigmas.

    A member is `(id, kind)`; a pointing's kinds are `hz`, `zenith` and `distance`. The matrix
    is in mm and radians and describes the values as read, in either face.
    """

    members: tuple[tuple[int, str], ...]
    covariance: tuple[tuple[float, ...], ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Datum:
    """What places the network in space.

    - `control`: the control holds. Freedoms that it leaves are settled by inner constraints on
      `inner`, or without `inner` by the first station.
    - `station`: the own frame of the set-up `station` (None: the first). Control is ignored.
    - `free`: inner constraints on `inner` (empty: all marks). Control is only a first guess.
    - `auto`: `control` if there is any, else `station`.
    """

    kind: Literal["auto", "control", "station", "free"] = "auto"
    station: str | None = None
    inner: tuple[tuple[str, str], ...] = ()  # (mark, axes), such as ("P1", "xyz") or ("P2", "z").


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """How to test and report."""

    reject: bool = False  # Remove blunders; otherwise they are only flagged.
    sigma_scale: Literal["aposteriori", "apriori"] = "aposteriori"
    false_alarm_rate: float = 0.01  # The chance that a sound network gets any flag at all.
    confidence: float = 0.95  # Of the two-sided test of sigma0.


@dataclass(frozen=True, slots=True, kw_only=True)
class Survey:
    """Everything measured and known. A station with no `Setup` gets one from `levelled`."""

    pointings: Sequence[Pointing] = ()
    setups: tuple[Setup, ...] = ()
    levelled: bool = False
    scale_bars: tuple[ScaleBar, ...] = ()
    observations: tuple[Observation, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    control: tuple[Control, ...] = ()
    datum: Datum = Datum()
    options: Options = Options()
    earth: Earth | None = None  # None: a flat frame.
    centring_mm: float = 0.0  # The sigma of centring across each sight, which widens its angles'.
