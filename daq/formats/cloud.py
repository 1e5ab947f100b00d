"""Measured points as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np

from processing.arrays import FloatArray, IntArray

# What a file's i, j, k are: the probe's way towards the material, or the normal out of it.
Sense: TypeAlias = Literal["approach", "normal"]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class PointCloud:
    xyz: FloatArray  # (n, 3) in `unit`; z is zero if the file has none.
    has_z: bool = True
    unit: str = "mm"  # Another only if the reader was asked to keep the file's own.
    names: tuple[str, ...] | None = None
    features: tuple[str, ...] | None = None
    approach: FloatArray | None = None  # (n, 3) towards the surface. NaN where left empty.
    sense_assumed: bool = False  # Nothing said that the file's vectors are the approach.
    tip_radius: FloatArray | None = None  # (n,) in `unit`. NaN where left empty.
    lines: IntArray | None = None  # (n,) where each point stands in a text file or sheet.
    mean_lines: frozenset[int] = frozenset()  # Those that equal the mean of the other points.
    warnings: tuple[str, ...] = ()

    def by_feature(self) -> dict[str, Self]:
        """The points of each feature, in the file's order. Empty if it names no features."""
        rows: dict[str, list[int]] = {}
        for row, feature in enumerate(self.features or ()):
            rows.setdefault(feature, []).append(row)
        return {feature: self.take(chosen) for feature, chosen in rows.items()}

    def take(self, rows: Sequence[int]) -> Self:
        """The points of these rows, counted from zero."""
        index = np.array(rows, dtype=int)
        return replace(
            self,
            xyz=self.xyz[index],
            names=self.names and tuple(self.names[row] for row in rows),
            features=self.features and tuple(self.features[row] for row in rows),
            approach=None if self.approach is None else self.approach[index],
            tip_radius=None if self.tip_radius is None else self.tip_radius[index],
            lines=None if self.lines is None else self.lines[index],
        )

    def with_sense(self, sense: Sense | None) -> Self:
        """Settle what the vectors are, unless the file has said so itself."""
        if sense is None or self.approach is None or not self.sense_assumed:
            return self
        approach = self.approach if sense == "approach" else 0 - self.approach
        return replace(self, approach=approach, sense_assumed=False)

    def with_warnings(self, *warnings: str) -> Self:
        return replace(self, warnings=(*self.warnings, *warnings))
