"""The ball centres of a plate's two positions, from their files."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from daq.errors import DaqError
from daq.formats.cloud import PointCloud
from daq.formats.points.reader import read_points
from daq.formats.points.statistics import doubts_about_means
from daq.formats.source import ReadOptions, Source, quoted
from processing.arrays import FloatArray

Balls: TypeAlias = dict[str, FloatArray]


def read_positions(
    first: Path, second: Path, options: ReadOptions, parts: Sequence[str] = ()
) -> tuple[Balls, Balls, str, list[str]]:
    """Both positions, their length unit, and warnings. Balls without names pair up by row."""
    if len(parts) > 2:
        raise DaqError("give --part once for both files, or once for each")
    one = _read_balls(first, options, parts[0] if parts else None)
    two = _read_balls(second, options, parts[-1] if parts else None)
    if one.unit != two.unit:
        raise DaqError(f"{first} is in {one.unit} but {second} in {two.unit}; use one unit")
    if not (one.names and two.names) and (one.names or two.names or len(one.xyz) != len(two.xyz)):
        raise DaqError(f"{first}, {second}: name the balls in both files, so they can be matched")
    return _by_name(first, one), _by_name(second, two), one.unit, [*one.warnings, *two.warnings]


def _read_balls(path: Path, options: ReadOptions, part: str | None) -> PointCloud:
    cloud = read_points(Source.from_path(path), options, part=part, keep_unit=True)
    return cloud.with_warnings(*doubts_about_means(cloud, str(path)))


def _by_name(path: Path, cloud: PointCloud) -> Balls:
    names = cloud.names or [f"B{row + 1}" for row in range(len(cloud.xyz))]
    for name, count in Counter(names).items():
        if count > 1 or not name:
            raise DaqError(f"{path}: each ball needs its own name, but {count} have {quoted(name)}")
    return dict(zip(names, cloud.xyz, strict=True))
