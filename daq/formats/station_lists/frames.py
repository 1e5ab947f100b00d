"""Signs that a station's list is no longer in the instrument's own frame. Points are in mm."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np

from daq.formats.source import quoted
from processing.arrays import FloatArray

# A rough best fit brings common points this close. Two tripods never stand so alike by chance.
_SAME_PLACE_MM = 5.0
INSIDE_INSTRUMENT_MM = 100.0  # From the centre of its head.
_BEYOND_A_TRACKER_MM = 200_000.0
_FAR_OFF = 10.0  # Times the points' own extent: a site's coordinates, rather than long sights.


def stations_alike(
    stations: Sequence[str], targets: Sequence[str], xyz_mm: FloatArray, placed: Collection[str]
) -> tuple[str | None, bool]:
    """Two stations that share a frame, in words, and whether most stations with common points do.

    A few may, since a tripod that was left standing can serve twice. `xyz_mm` is (n, 3), and the
    `placed` stations have a known position.
    """
    alike, compared = [], 0
    for (one, other), pairs in common_targets(stations, targets).items():
        if one in placed and other in placed:
            continue
        compared += 1
        first, second = np.transpose(pairs)
        apart_mm = np.linalg.norm(xyz_mm[first] - xyz_mm[second], axis=1)
        if np.median(apart_mm) < _SAME_PLACE_MM:
            alike.append(f"{quoted(one)} and {quoted(other)}")
    if not alike:
        return None, False
    more = f", as do {len(alike) - 1} more pairs" if len(alike) > 1 else ""
    return f"{alike[0]} give their common points the same x, y, z{more}", 2 * len(alike) >= compared


def impossible_range(
    stations: Sequence[str], targets: Sequence[str], xyz_mm: FloatArray, placed: Collection[str]
) -> str | None:
    """Why some station that is not `placed` cannot have stood at the origin."""
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row, station in enumerate(stations):
        if station not in placed:
            rows_of[station].append(row)
    for station, rows in rows_of.items():
        ranges_mm = np.linalg.norm(xyz_mm[rows], axis=1)
        nearest_mm = ranges_mm.min()
        extent_mm = float(np.linalg.norm(np.ptp(xyz_mm[rows], axis=0)))
        if nearest_mm < INSIDE_INSTRUMENT_MM:
            target = targets[rows[ranges_mm.argmin()]]
            return f"{quoted(target)} would lie inside the instrument at {quoted(station)}"
        if nearest_mm > max(_BEYOND_A_TRACKER_MM, _FAR_OFF * extent_mm):
            return f"all points of {quoted(station)} lie {nearest_mm / 1000:.0f} m away or more"
    return None


def common_targets(
    stations: Sequence[str], targets: Sequence[str]
) -> dict[tuple[str, str], list[tuple[int, int]]]:
    """For each two stations, their two rows of each target that both have."""
    sightings: dict[str, dict[str, int]] = defaultdict(dict)
    for row, (station, target) in enumerate(zip(stations, targets, strict=True)):
        sightings[target][station] = row
    common = defaultdict(list)
    for rows in sightings.values():
        for one, other in combinations(sorted(rows), 2):
            common[one, other].append((rows[one], rows[other]))
    return common
