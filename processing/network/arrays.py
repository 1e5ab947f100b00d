"""A survey in array form, which the starting values and the solver both work from.

The starting values are found by

    processing.network.start.approximate(network: Network, known: State | None = None) -> Start

- `known` holds what an earlier adjustment located (NaN elsewhere). It is kept, in its frame,
  and only the rest is sought; that must be cheap, as it runs after every live pointing.
- All that is located lies in one frame: that of `given_mm` where those coordinates settle it,
  otherwise any, with z plumb if a set-up is levelled. The solver moves it onto the datum.
- Scale comes from lengths or control. Without either it is arbitrary, and the solver refuses.
- Control that contradicts the observations should not stop it: the observations' own shape
  lets the solver say what is wrong.
- What cannot be located stays NaN and gets a reason. When nothing can, it raises `Refusal`.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.earth import Earth

# A live job asks for the same few again after every pointing. They are found by comparing, as
# hashing twenty thousand names each time takes a millisecond.
_NUMBERED: deque[tuple[tuple[str, ...], Mapping[str, int]]] = deque(maxlen=8)


def numbered(names: tuple[str, ...]) -> Mapping[str, int]:
    """Each name's place."""
    for known, numbers in tuple(_NUMBERED):  # A copy, as another thread may add to them.
        if known is names or (len(known) == len(names) and known == names):
            return numbers
    numbers = dict(zip(names, range(len(names)), strict=True))
    _NUMBERED.appendleft((names, numbers))
    return numbers


@dataclass(frozen=True, slots=True)
class Sights:
    """The pointings, one column each, reduced to face I. NaN stands for a reading not taken."""

    setup: IntArray  # (k,) into the set-ups
    target: IntArray  # (k,) into the marks
    values: FloatArray  # (3, k): hz, zenith, distance
    sigmas: FloatArray  # (3, k)
    rise_mm: FloatArray  # (k,) target height minus instrument height
    face_two: BoolArray  # (k,)
    id: IntArray  # (k,)
    instrument_height_mm: FloatArray  # (k,) Apart from the rise, it matters only on a sphere.


@dataclass(frozen=True, slots=True)
class Ties:
    """The observations of one kind that depend on marks alone."""

    marks: IntArray  # (k, ends): target; or station, target; or station, target, backsight
    values: FloatArray  # (k,)
    sigmas: FloatArray  # (k,)
    rise_mm: FloatArray  # (k,) target height minus instrument height
    id: IntArray  # (k,)
    instrument_height_mm: FloatArray | float = 0.0  # (k,) These two matter only on a sphere.
    sight_length_mm: FloatArray | float = 0.0


@dataclass(frozen=True, slots=True)
class Network:
    """The model of a sight is v = R^T (target + rise z - station), with R the set-up's rotation:
    hz = atan2(vx, vy), zenith = atan2(hypot(vx, vy), vz), distance = |v|.
    """

    marks: tuple[str, ...]
    setups: tuple[str, ...]
    instruments: tuple[str, ...]  # One for each set-up.
    setup_mark: IntArray  # (setups,) the mark each stands over
    angles_rad: FloatArray  # (setups, 3) prior omega, phi, chi
    angle_sigmas_rad: FloatArray  # (setups, 3): 0 fixed, inf free
    slopes_rad: FloatArray  # (setups, 2) as in `Setup`
    sights: Sights
    ties: Mapping[str, Ties]  # By kind, as in `Observation`. Scale bars are under "distance".
    given_mm: FloatArray  # (marks, 3) control and first guesses, NaN where there is none
    given_sigma_mm: FloatArray  # (marks, 3): 0 fixed, inf for a first guess or nothing
    needed: BoolArray  # (marks, 3) coordinates on which some observation depends
    earth: Earth | None = None  # On a sphere, `solver.sphere` has the model.
    centring_mm: float = 0.0  # Not yet part of the sights' sigmas.


@dataclass(frozen=True, slots=True)
class State:
    """Where everything is. A mark is located when all its `needed` coordinates are finite."""

    xyz_mm: FloatArray  # (marks, 3)
    rotation: FloatArray  # (setups, 3, 3) instrument to network; NaN when not oriented
    refraction: float | None = None  # As estimated; None leaves it to the network's Earth.


@dataclass(frozen=True, slots=True)
class Start:
    """Starting values, and why the rest has none."""

    state: State
    reasons: Mapping[str, str]  # By the name of a mark or set-up: what is missing, as a sentence.
