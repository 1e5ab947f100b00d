"""A station list as pointings: hz = atan2(x, y), zenith = atan2(hypot(x, y), z), and the range."""

import math
from dataclasses import replace

import numpy as np

from daq.errors import DaqError
from daq.formats.rows import Loaded, Pointing
from daq.formats.source import ReadOptions, Source, quoted
from daq.formats.station_lists.frames import (
    INSIDE_INSTRUMENT_MM,
    common_targets,
    impossible_range,
    stations_alike,
)
from daq.formats.station_lists.table import names_stations, read_station_table
from daq.formats.tables.pointings import PointingTable
from daq.formats.tables.table import Table, summarised
from daq.formats.tracker_precision import SIGMA_ANGLE_GON, SIGMA_DISTANCE_MM, SIGMA_DISTANCE_PPM
from daq.units import RAD_PER_GON
from processing.arrays import FloatArray

_USUAL_SIGMAS = {
    "hz": f"{SIGMA_ANGLE_GON:g} gon",
    "zenith": f"{SIGMA_ANGLE_GON:g} gon",
    "distance": f"{SIGMA_DISTANCE_MM:g} mm + {SIGMA_DISTANCE_PPM:g} ppm",
}
_PLACE = (
    "give each station's position: in the columns station_x, station_y, station_z, or in a row "
    "whose target is the station itself"
)


class CommonFrame(DaqError):
    """The points have been moved out of their instruments' frames."""


class StationList(PointingTable):
    """Pointings that were listed as x, y, z. Those without sigmas take a laser tracker's."""

    def without_sigma(self) -> list[str]:
        """The kinds of reading of which some row states no sigma."""
        sigmas = self.sigma_hz_rad, self.sigma_zenith_rad, self.sigma_distance_mm
        return [
            kind for kind, own in zip(_USUAL_SIGMAS, sigmas, strict=True) if np.isnan(own).any()
        ]


def is_plainly_station_list(source: Source, options: ReadOptions) -> bool:
    """Rather than coordinates in groups, or with a chainage that is headed "station"."""
    if not names_stations(source, options):
        return False
    try:
        table = read_station_table(source, options)
        stations = table.names("station")
    except DaqError:  # The reader of coordinates takes it, or says what is wrong.
        return False
    if table.spellings.get("station") == "station":
        return len(set(stations)) < len(stations)
    return bool(common_targets(stations, table.names("name")))


def read_station_list(source: Source, options: ReadOptions) -> tuple[StationList, tuple[str, ...]]:
    """Its warnings come second."""
    table = read_station_table(source, options)
    listed_mm = np.column_stack([table.filled(axis) for axis in "xyz"])
    positions = _station_positions(table, listed_mm)
    named = zip(table.names("station"), table.names("name"), strict=True)
    sights = [row for row, (station, target) in enumerate(named) if station != target]
    if not sights:
        raise source.error("lists its stations' positions, but no point that they measured")
    stations = [table.texts["station"][row] for row in sights]
    targets = [table.texts["name"][row] for row in sights]
    origins_mm = np.array([positions.get(station, np.zeros(3)) for station in stations])
    x, y, z = (listed_mm[sights] - origins_mm).T
    level_mm = np.hypot(x, y)
    distance_mm = np.hypot(level_mm, z)
    _require_plausible_unit(table, distance_mm)
    notes = _check_frames(source, stations, targets, listed_mm[sights], positions)
    if distance_mm.min() < INSIDE_INSTRUMENT_MM:
        raise table.error(sights[distance_mm.argmin()], "this point lies inside its instrument")
    instruments = table.texts.get("instrument", [""] * len(table.lines))
    pointings = StationList(
        station=stations,
        target=targets,
        hz_rad=np.arctan2(x, y) % math.tau,
        zenith_rad=np.arctan2(level_mm, z),
        distance_mm=distance_mm,
        sigma_hz_rad=table.positive_column("sigma_hz")[sights],
        sigma_zenith_rad=table.positive_column("sigma_zenith")[sights],
        sigma_distance_mm=table.positive_column("sigma_distance")[sights],
        instrument_height_mm=np.nan_to_num(table.column("instrument_height"))[sights],
        target_height_mm=np.nan_to_num(table.column("target_height"))[sights],
        instrument=[instruments[row] or None for row in sights],
        horizontal_distance_mm=np.full(len(sights), np.nan),
    )
    return pointings, summarised([*table.warnings, *notes])


def read_weighted_station_list(source: Source, options: ReadOptions) -> Loaded[Pointing]:
    """As rows that carry their weights, for a table that will not say where they came from."""

    def filled(own: FloatArray, usual: FloatArray | float) -> FloatArray:
        return np.where(np.isnan(own), usual, own)

    listed, warnings = read_station_list(source, options)
    usual_mm = SIGMA_DISTANCE_MM + 1e-6 * SIGMA_DISTANCE_PPM * listed.distance_mm
    weighted = replace(
        listed,
        sigma_hz_rad=filled(listed.sigma_hz_rad, SIGMA_ANGLE_GON * RAD_PER_GON),
        sigma_zenith_rad=filled(listed.sigma_zenith_rad, SIGMA_ANGLE_GON * RAD_PER_GON),
        sigma_distance_mm=filled(listed.sigma_distance_mm, usual_mm.round(6)),
    )
    return Loaded(weighted.rows, (*warnings, *usual_sigmas_note(source, listed.without_sigma())))


def usual_sigmas_note(source: Source, kinds: list[str]) -> list[str]:
    sigmas = ", ".join(f"{kind} {_USUAL_SIGMAS[kind]}" for kind in kinds)
    note = (
        f"{source.name}: each station's x, y, z are weighted as the angles and the distance that "
        f"they stand for. No sigmas are stated, so they get a laser tracker's: {sigmas}"
    )
    return [note] if kinds else []


def _station_positions(table: Table, listed_mm: FloatArray) -> dict[str, FloatArray]:
    """Where the instruments stood in the list's frame, as far as the list says."""
    given_mm = np.column_stack([table.column(f"station_{axis}") for axis in "xyz"])
    positions: dict[str, FloatArray] = {}
    for row, station in enumerate(table.names("station")):
        position = listed_mm[row] if table.texts["name"][row] == station else given_mm[row]
        if np.isnan(position).all():
            continue
        if np.isnan(position).any():
            raise table.error(row, "a station's position needs station_x, station_y and station_z")
        if not np.array_equal(positions.setdefault(station, position), position):
            raise table.error(row, f"gives the station {quoted(station)} a second position")
    return positions


def _require_plausible_unit(table: Table, distance_mm: FloatArray) -> None:
    if table.units["x"].assumed and np.median(distance_mm) < INSIDE_INSTRUMENT_MM:
        raise table.source.error(
            "as mm, the points would lie inside the instrument; give their unit with --length-unit"
        )


def _check_frames(
    source: Source,
    stations: list[str],
    targets: list[str],
    listed_mm: FloatArray,
    positions: dict[str, FloatArray],
) -> list[str]:
    """Refuse a common frame that lacks the stations' positions. Returns what stays assumed."""
    alike, mostly = stations_alike(stations, targets, listed_mm, positions)
    if sign := alike if mostly else impossible_range(stations, targets, listed_mm, positions):
        raise CommonFrame(
            f"{source.name}: {sign}, so the points have been moved into a common frame and are no "
            f"readings. Export each station's points in its instrument's own frame, or {_PLACE}"
        )
    notes = []
    if alike:
        notes.append(
            f"{alike}. They are taken as a tripod that served twice; if one list was moved into "
            f"the other's frame instead, {_PLACE}"
        )
    if any(position.any() for position in positions.values()):
        notes.append(
            "the angles refer to the axes of the list's common frame, not to each instrument's "
            "own, so they say nothing of how it was levelled"
        )
    if len(set(stations)) == 1 and not positions:
        notes.append(
            "the instrument is taken to have stood at 0, 0, 0, which one station cannot confirm; "
            f"if it did not, {_PLACE}"
        )
    return [f"{source.name}: {note}" for note in notes]
