"""Measured points as arrays."""

from dataclasses import dataclass

from processing.arrays import FloatArray


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class PointCloud:
    xyz: FloatArray  # (n, 3) in `unit`; z is zero if the file has none.
    has_z: bool = True
    unit: str = "mm"  # Another only if the reader was asked to keep the file's own.
    names: tuple[str, ...] | None = None
    features: tuple[str, ...] | None = None
    approach: FloatArray | None = None  # (n, 3): the file's i, j, k. NaN where left empty.
    tip_radius: FloatArray | None = None  # (n,) in `unit`. NaN where left empty.
    warnings: tuple[str, ...] = ()
