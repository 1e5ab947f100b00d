"""Every observation as one number, for what rays alone cannot do: stages 4 and 5.

The observation equations are the adjustment's own, from `kinds` and `sightlines`.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from processing.arrays import BoolArray, FloatArray, IntArray
from processing.network.arrays import Network, State, Ties
from processing.network.kinds import KINDS
from processing.network.sightlines import angles
from processing.network.start.vectors import UP, times
from processing.turns import wrap

NAMES = ("hz", "zenith", *KINDS)
HZ, ZENITH = 0, 1
DIFFERENCES = ("height_difference", "dx", "dy", "dz")
ANGULAR = np.array([True, True, *(kind.angular for kind in KINDS.values())])


@dataclass(frozen=True)
class Readings:
    kind: IntArray  # Into NAMES, sorted.
    marks: IntArray  # (k, 3) as in `Ties`, the last repeated to fill the row
    setup: IntArray  # -1 unless it is an angle read on a set-up's circles.
    value: FloatArray
    sigma: FloatArray
    rise_mm: FloatArray
    axes: BoolArray  # (k, 3) the coordinates that it depends on

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, rows: BoolArray | IntArray | slice) -> "Readings":
        return Readings(*(getattr(self, field.name)[rows] for field in fields(self)))

    def of_kinds(self, *names: str) -> BoolArray:
        return np.isin(self.kind, [NAMES.index(name) for name in names])

    def computable(self, known: BoolArray) -> BoolArray:
        """Those whose ends have all the coordinates they need, given (marks, 3) flags."""
        return np.asarray((known[self.marks] | ~self.axes[:, None]).all(axis=(1, 2)))

    def rotations(self, state: State) -> FloatArray:
        """(k, 3, 3) of each one's set-up: NaN if not oriented, the identity if it has none."""
        return np.concatenate([state.rotation, np.eye(3)[None]])[self.setup]

    @cached_property
    def _runs(self) -> list[tuple[int, slice]]:
        kinds, starts = (each.tolist() for each in np.unique(self.kind, return_index=True))
        return list(zip(kinds, map(slice, starts, [*starts[1:], None]), strict=True))

    def misses(self, ends: FloatArray, rotation: FloatArray, reach_mm: float) -> FloatArray:
        """Computed minus observed, lengths as a fraction of `reach_mm`.

        `ends` is (..., k, 3, 3) positions and `rotation` (..., k, 3, 3); neither may hold NaN.
        """
        computed = np.empty(ends.shape[:-2])
        for kind, rows in self._runs:
            places = ends[..., rows, :, :].copy()
            places[..., 1, :] += self.rise_mm[rows, None] * UP
            computed[..., rows] = _value(kind, places, rotation[..., rows, :, :])
        miss = computed - self.value
        return np.where(ANGULAR[self.kind], wrap(miss), miss / reach_mm)


def _value(kind: int, ends: FloatArray, rotation: FloatArray) -> FloatArray:
    if kind in (HZ, ZENITH):
        line = ends[..., 1, :] - ends[..., 0, :]
        return angles(times(rotation.swapaxes(-1, -2), line))[kind]
    model = KINDS[NAMES[kind]]
    with np.errstate(divide="ignore", invalid="ignore"):  # Only the unused gradients divide.
        values = model.model(ends.reshape(-1, 3, 3)[:, : model.ends])[0]
    return values.reshape(ends.shape[:-2])


def readings_of(network: Network) -> Readings:
    sights = network.sights
    ends = np.stack([network.setup_mark[sights.setup], sights.target], axis=1)
    parts = [of_ties(name, ties) for name, ties in network.ties.items()]
    for name, value, sigma in zip(NAMES[:3], sights.values, sights.sigmas, strict=True):
        part = of_ties(name, Ties(ends, value, sigma, sights.rise_mm, sights.id))
        if name != "distance":
            part.setup[:] = sights.setup
        if name == "hz":
            part.axes[:, 2] = network.angle_sigmas_rad[sights.setup, :2].any(axis=1)
        parts.append(part[~np.isnan(value)])
    return concatenate(parts)


def of_ties(name: str, ties: Ties) -> Readings:
    count, ends = ties.marks.shape
    axes = [axis in (KINDS[name].axes if name in KINDS else "xyz") for axis in "xyz"]
    return Readings(
        kind=np.full(count, NAMES.index(name)),
        marks=ties.marks[:, np.minimum(np.arange(3), ends - 1)],
        setup=np.full(count, -1),
        value=ties.values,
        sigma=ties.sigmas,
        rise_mm=ties.rise_mm,
        axes=np.tile(axes, (count, 1)),
    )


def concatenate(parts: list[Readings]) -> Readings:
    columns = ([getattr(part, field.name) for part in parts] for field in fields(Readings))
    every = Readings(*map(np.concatenate, columns))
    return every[np.argsort(every.kind, kind="stable")]
