"""The lines of an I++ scan as hits. They are bare numbers, so only the path can vouch for them."""

import math
from collections.abc import Sequence
from itertools import permutations
from typing import TypeAlias

from daq.drivers.interfaces import Hit, PoorHit
from daq.drivers.ipp.options import Options
from daq.drivers.ipp.paths import ScanPath, moved
from daq.drivers.ipp.tool import ActiveTool
from daq.protocols import ipp

Row: TypeAlias = Sequence[float]  # X, Y, Z, and then the extra columns that were asked for.

_WORST_QUALITY = 100.0
_LARGEST_TIP_MM = 5.0  # Allowed for where the radius is unknown; few styli have a larger one.
_ROWS_TO_TELL_ORDER = 5


class ScanReader:
    def __init__(
        self, path: ScanPath, extras: Sequence[str], tool: ActiveTool, options: Options
    ) -> None:
        self._path, self._tool, self._options = path, tool, options
        self._columns = ["X", "Y", "Z", *extras]
        self._quality_column = self._columns.index("Q") if "Q" in extras else None
        self._radius_column = self._columns.index("ER") if "ER" in extras else None
        self._may_be_misordered = True
        self._off_path = (
            f"scan points lie more than {options.scan_path_tolerance:g} mm off the commanded path"
        )

    def hits(self, line: str) -> list[Hit]:
        rows = ipp.decode_scan(line, columns=len(self._columns))
        hits = [self._hit(row) for row in rows]
        doubted = any(hit.warnings for hit in hits)
        if doubted and self._may_be_misordered and self._are_in_another_order(rows):
            return [self._misordered(row) for row in rows]
        if rows:  # The order holds for a whole scan; a later line would fit another by chance.
            self._may_be_misordered = False
        return hits

    def _hit(self, row: Row) -> Hit:
        centre_mm = (row[0], row[1], row[2])
        place_mm, normal = self._path.nearest(centre_mm)
        effective_mm = None if self._radius_column is None else row[self._radius_column]
        radius_mm, doubts = self._tool.tip_radius(effective_mm)
        quality = 0.0 if self._quality_column is None else row[self._quality_column]
        if quality > self._options.worst_scan_quality:
            rating = (f"scan quality {quality:g} of 100",)
            return PoorHit(
                xyz_mm=centre_mm, normal=normal, tip_radius_mm=radius_mm, warnings=rating
            )
        if quality < 0:
            doubts += ("the scan's column Q holds a value that is no quality from 0 to 100",)
        if radius_mm is None:
            off_mm = math.dist(centre_mm, place_mm) - _LARGEST_TIP_MM
        else:
            off_mm = math.dist(centre_mm, moved(place_mm, normal, radius_mm))
        if off_mm > self._options.scan_path_tolerance:
            doubts += (self._off_path,)
        return Hit(xyz_mm=centre_mm, normal=normal, tip_radius_mm=radius_mm, warnings=doubts)

    def _are_in_another_order(self, rows: Sequence[Row]) -> bool:
        """Whether the line is sound only once its columns are rearranged."""
        if any(self._is_on_path(row) for row in rows):
            return False
        sample = rows[:_ROWS_TO_TELL_ORDER]
        return any(
            all(self._is_on_path([row[column] for column in order]) for row in sample)
            for order in permutations(range(len(self._columns)))
        )

    def _is_on_path(self, row: Row) -> bool:
        """As `_hit` would find it, had the machine not rated it as poor."""
        values = list(row)
        if self._quality_column is not None and 0 <= row[self._quality_column] <= _WORST_QUALITY:
            worst = self._options.worst_scan_quality
            values[self._quality_column] = min(row[self._quality_column], worst)
        return not self._hit(values).warnings

    def _misordered(self, row: Row) -> Hit:
        """Recorded as it came. Its Q and ER are some other column's, and so mean nothing."""
        doubt = (
            f"the scan's columns seem to be in another order than the {', '.join(self._columns)} "
            "that was asked for: as read, its points do not fit the commanded path"
        )
        centre_mm = (row[0], row[1], row[2])
        return Hit(xyz_mm=centre_mm, tip_radius_mm=self._tool.radius_mm, warnings=(doubt,))
