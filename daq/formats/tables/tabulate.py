"""Typed rows as tables with the plain headers, in mm and gon. Unused columns are left out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from daq.formats.cloud import PointCloud
from daq.formats.rows import ControlPoint, Distance, Pointing, StatedZ
from daq.formats.tables import layouts
from daq.formats.tables.layouts import Layout
from daq.formats.tables.plausibility import look_like_metres, sign_of_degrees
from daq.formats.tables.sheets import Cell, Sheet
from daq.units import GON_PER_RAD

_GON_DECIMALS = 11  # Hides the last bit that the way through radians may change.


def pointings_sheet(rows: Sequence[Pointing]) -> Sheet:
    columns: dict[str, Sequence[Cell]] = {
        "station": [row.station for row in rows],
        "target": [row.target for row in rows],
        "hz": _gon(row.hz_rad for row in rows),
        "zenith": _gon(row.zenith_rad for row in rows),
        "distance": [row.distance_mm for row in rows],
        "horizontal_distance": [row.horizontal_distance_mm for row in rows],
        "sigma_hz": _gon(row.sigma_hz_rad for row in rows),
        "sigma_zenith": _gon(row.sigma_zenith_rad for row in rows),
        "sigma_distance": [row.sigma_distance_mm for row in rows],
    }
    if any(row.instrument_height_mm or row.target_height_mm for row in rows):
        columns["instrument_height"] = [row.instrument_height_mm for row in rows]
        columns["target_height"] = [row.target_height_mm for row in rows]
    columns["instrument"] = [row.instrument for row in rows]
    sheet = sheet_of(layouts.POINTINGS, columns)
    # A heading names its unit only where reading would doubt it, since programs know the bare one.
    lengths = ("distance", "horizontal_distance")
    stated = {key: f"{key} [mm]" for key in lengths if look_like_metres(_numbers(columns[key]))}
    if sign_of_degrees(rows):
        stated |= {key: f"{key} [gon]" for key in ("hz", "zenith")}
    return replace(sheet, header=[stated.get(key, key) for key in sheet.header])


def coordinates_sheet(rows: Sequence[ControlPoint]) -> Sheet:
    columns: dict[str, Sequence[Cell]] = {"name": [row.name for row in rows]}
    columns |= {axis: [row.xyz_mm[i] for row in rows] for i, axis in enumerate("xyz")}
    columns |= {f"sigma_{axis}": [row.sigma_mm[i] for row in rows] for i, axis in enumerate("xyz")}
    columns["tolerance"] = [row.tolerance_mm for row in rows]
    return sheet_of(layouts.CONTROL, columns)


def with_basis(sheet: Sheet, z_is: StatedZ | None, at_celsius: float | None) -> Sheet:
    """Further columns say which z a sphere's coordinates hold, and to what they were scaled."""
    header, rows = list(sheet.header), [list(row) for row in sheet.rows]
    if z_is:
        in_plan = [column for column, heading in enumerate(header) if heading in ("x", "y")]
        header.append("z_is")
        for row in rows:
            only_levelled = all(row[column] is None for column in in_plan)
            row.append("height" if only_levelled else z_is)
    if at_celsius is not None:
        header.append("at_celsius")
        rows = [[*row, at_celsius] for row in rows]
    return Sheet(sheet.title, header, rows)


def distances_sheet(rows: Sequence[Distance]) -> Sheet:
    columns: dict[str, Sequence[Cell]] = {
        "from": [row.start for row in rows],
        "to": [row.end for row in rows],
        "length": [row.length_mm for row in rows],
        "sigma": [row.sigma_mm for row in rows],
        "temperature": [row.temperature_c for row in rows],
        "expansion": [row.expansion_per_k for row in rows],
    }
    return sheet_of(layouts.DISTANCES, columns)


def points_sheet(cloud: PointCloud) -> Sheet:
    columns: dict[str, Iterable[Cell]] = {"name": cloud.names} if cloud.names else {}
    columns |= zip("xyz" if cloud.has_z else "xy", cloud.xyz.T, strict=False)
    if cloud.features:
        columns["feature"] = cloud.features
    if cloud.approach is not None:
        columns |= zip("ijk", cloud.approach.T, strict=True)
    if cloud.tip_radius is not None:
        columns["tip_radius"] = cloud.tip_radius
    if cloud.approach is not None and not cloud.sense_assumed:
        columns["vectors"] = ["approach"] * len(cloud.xyz)
    return Sheet(layouts.POINTS.title, list(columns), zip(*columns.values(), strict=True))


def _numbers(cells: Iterable[Cell]) -> list[float]:
    return [cell for cell in cells if isinstance(cell, float | int)]


def _gon(angles_rad: Iterable[float | None]) -> list[float | None]:
    return [None if rad is None else round(rad * GON_PER_RAD, _GON_DECIMALS) for rad in angles_rad]


def sheet_of(layout: Layout, columns: Mapping[str, Sequence[Cell]]) -> Sheet:
    used = {
        key: cells
        for key, cells in columns.items()
        if key in layout.required or any(cell is not None for cell in cells)
    }
    return Sheet(layout.title, list(used), zip(*used.values(), strict=True))
