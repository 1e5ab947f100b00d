"""Rows of statistics that a spreadsheet added to a list of points, known by their numbers alone."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from daq.formats.cloud import PointCloud
from daq.formats.quantities import Unit
from processing.arrays import FloatArray

_FEWEST_POINTS = 3  # With fewer, any row is likely to equal some statistic of the others.
_MOST_ROWS = 6  # Mean, minimum, maximum, range, sum and standard deviation.
_MOST_DECIMALS = 9  # Beyond this, a coordinate's digits are the float's, not the file's.
_COARSEST_MATCH = 1e-3  # Of the points' extent: a row of round numbers is not thereby a rough one.
_ROUND = 0.01  # Of the radius: more than the form error of any machined part.
_MEAN = "mean"


def without_statistics(cloud: PointCloud, unit: Unit, file_name: str) -> PointCloud:
    """Leave out a closing block of statistics, of the file or of a feature.

    A lone mean is only noted in `mean_lines`: it may be the middle point of a plane or a plate.
    """
    left_out: dict[int, str] = {}
    means: set[int] = set()
    features = cloud.by_feature()
    for group in (cloud, *(features.values() if len(features) > 1 else ())):
        if group.lines is None:
            return cloud
        lines = group.lines
        xyz = np.asfortranarray(group.xyz / unit.factor)  # A scan's columns are summed faster so.
        block = _closing_block(xyz)
        left_out |= zip(lines[len(lines) - len(block) :].tolist(), block, strict=True)
        means |= {int(lines[row]) for row in (0, -1) if _is_mean(xyz, row)}
    return _without(replace(cloud, mean_lines=frozenset(means)), left_out, file_name)


def without_means(
    cloud: PointCloud, file_name: str, features: Collection[str] | None = None
) -> PointCloud:
    """For round shapes, on which the mean of the points cannot lie. Only in these `features`."""
    lines = [
        line
        for row, line in _mean_rows(cloud)
        if features is None or not cloud.features or cloud.features[row] in features
    ]
    return _without(cloud, dict.fromkeys(lines, _MEAN), file_name)


def doubts_about_means(cloud: PointCloud, file_name: str) -> list[str]:
    """Where the shape is unknown. A row that is numbered like a point is taken to be one."""
    return [
        f"{file_name}, line {line}: this row is the mean of the others; "
        "it is kept, so delete it unless it is a measured point"
        for row, line in _mean_rows(cloud)
        if not (cloud.names and any(map(str.isdigit, cloud.names[row])))
    ]


def closing_statistics(readings: FloatArray) -> list[str]:
    """The statistic that each of the last of (n,) repeated readings is; or nothing.

    Readings often equal their mean or maximum by chance. So a block counts only with a standard
    deviation in it, or with a mean that has more decimals than any reading.
    """
    for count in range(min(_MOST_ROWS, len(readings) - _FEWEST_POINTS), 0, -1):
        data, rows = readings[:-count], readings[-count:, None]
        statistics = _statistics(data[:, None])
        slacks = [0.51 * 10.0 ** -max(_decimals(row), _decimals(data)) for row in rows]
        names = list(map(_statistic_named, rows, [statistics] * count, slacks))
        if "" in names or len(set(names)) < count:
            continue
        if ("minimum" in names) != ("maximum" in names):  # One alone is just a reading.
            continue
        is_finer = names[0] == _MEAN and _decimals(rows[0]) > _decimals(data)
        has_spread = any("deviation" in name for name in names) and data.min() > np.ptp(data)
        if is_finer or has_spread:
            return names
    return []


def _mean_rows(cloud: PointCloud) -> list[tuple[int, int]]:
    if cloud.lines is None:
        return []
    rows = np.flatnonzero(np.isin(cloud.lines, list(cloud.mean_lines)))
    return list(zip(rows.tolist(), cloud.lines[rows].tolist(), strict=True))


def _without(cloud: PointCloud, statistics: dict[int, str], file_name: str) -> PointCloud:
    if cloud.lines is None or not statistics:
        return cloud
    kept = np.flatnonzero(~np.isin(cloud.lines, list(statistics)))
    warnings = [
        f"{file_name}, line {line}: skipped this row, which is the {name} of the others"
        for line, name in sorted(statistics.items())
    ]
    return cloud.take(kept.tolist()).with_warnings(*warnings)


def _closing_block(xyz: FloatArray) -> list[str]:
    """The statistic that each of the last rows is, of the (n, 3) rows before them; or nothing."""
    for count in range(min(_MOST_ROWS, len(xyz) - _FEWEST_POINTS), 0, -1):
        points, rows = xyz[:-count], xyz[-count:]
        statistics = _statistics(points)
        extent = float(statistics["range"].max())
        names = [_statistic_named(row, statistics, _slack(row, extent)) for row in rows]
        if "" in names or len(set(names)) < count:
            continue
        if count > 1 or ("deviation" in names[0] and not _is_on_round_shape(rows[0], points)):
            return names
    return []


def _is_on_round_shape(row: FloatArray, points: FloatArray) -> bool:
    """About the origin, the standard deviations of x and y are a circle's point at 45 degrees.

    The same holds for a sphere and a cylinder, and a part's frame often lies just so.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    slack = 2 * _slack(row, float((high - low).max()))
    centred = np.abs(points.mean(axis=0)) < slack
    if centred.sum() < 2 or (row < low - slack).any() or (row > high + slack).any():
        return False
    for columns in (centred, *(centred & (np.arange(3) != axis) for axis in range(3))):
        radii = np.linalg.norm(points[:, columns], axis=1)
        is_round = columns.sum() >= 2 and np.ptp(radii) < _ROUND * radii.mean()
        if is_round and radii.min() - slack < np.linalg.norm(row[columns]) < radii.max() + slack:
            return True
    return False


def _statistics(points: FloatArray) -> dict[str, FloatArray]:
    columns = points.T
    least, most = columns.min(axis=1), columns.max(axis=1)
    spread = columns.std(axis=1)
    return {
        _MEAN: columns.mean(axis=1),
        "minimum": least,
        "maximum": most,
        "range": most - least,
        "sum": columns.sum(axis=1),
        "standard deviation": spread * np.sqrt(len(points) / (len(points) - 1)),
        "population standard deviation": spread,
    }


def _statistic_named(row: FloatArray, statistics: dict[str, FloatArray], slack: float) -> str:
    return next((name for name, value in statistics.items() if _equal(row, value, slack)), "")


def _is_mean(xyz: FloatArray, row: int) -> bool:
    if len(xyz) <= _FEWEST_POINTS:
        return False
    mean_of_others = (xyz.sum(axis=0) - xyz[row]) / (len(xyz) - 1)
    extent = float(np.ptp(xyz, axis=0).max())
    return _equal(xyz[row], mean_of_others, _slack(xyz[row], extent))


def _equal(row: FloatArray, value: FloatArray, slack: float) -> bool:
    return bool(np.abs(row - value).max() < slack)


def _slack(row: FloatArray, extent: float) -> float:
    """One unit of the row's last decimal: half for its own rounding, half for the points'."""
    return min(1.01 * 10.0 ** -_decimals(row), _COARSEST_MATCH * extent)


def _decimals(values: FloatArray) -> int:
    exact = (count for count in range(_MOST_DECIMALS) if _equal(values, values.round(count), 1e-10))
    return next(exact, _MOST_DECIMALS)
