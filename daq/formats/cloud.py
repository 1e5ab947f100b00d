"""Measured points as arrays."""

from dataclasses import dataclass, replace
from typing import Self

from processing.arrays import FloatArray


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class PointCloud:
    xyz: FloatArray  # (n, 3) in `unit`; z is zero if the file has none.
    has_z: bool = True
    unit: str = "mm"  # Another only if the reader was asked to keep the file's own.
    names: tuple[str, ...] | None = None
    features: tuple[str, ...] | None = None
    approach: FloatArray | None = None  # (n, 3) towards the surface. NaN where left empty.
    tip_radius: FloatArray | None = None  # (n,) in `unit`. NaN where left empty.
    warnings: tuple[str, ...] = ()

    def by_feature(self) -> dict[str, Self]:
        """The points of each feature, in the file's order. Empty if it names no features."""
        rows: dict[str, list[int]] = {}
        for row, feature in enumerate(self.features or ()):
            rows.setdefault(feature, []).append(row)
        return {feature: self._part(feature, chosen) for feature, chosen in rows.items()}

    def _part(self, feature: str, rows: list[int]) -> Self:
        return replace(
            self,
            xyz=self.xyz[rows],
            names=self.names and tuple(self.names[row] for row in rows),
            features=(feature,) * len(rows),
            approach=None if self.approach is None else self.approach[rows],
            tip_radius=None if self.tip_radius is None else self.tip_radius[rows],
        )
