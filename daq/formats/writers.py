"""Any table in any of the formats that other programs take."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias, TypeGuard

from daq.errors import DaqError
from daq.formats.cloud import PointCloud
from daq.formats.gsi.writer import GSI8, GSI16, to_gsi
from daq.formats.levelling.remarks import staff_remarks
from daq.formats.levelling.rows import HeightDifference, StaffReading
from daq.formats.levelling.tables import height_differences_sheet, staff_readings_sheet
from daq.formats.meaning_of_z import Z_IN_WORDS
from daq.formats.qif.writer import cloud_to_qif, coordinates_to_qif
from daq.formats.rows import ControlPoint, Distance, Loaded, Pointing, Row
from daq.formats.tables import tabulate
from daq.formats.tables.sheets import Sheet, to_csv, to_xlsx

Rows: TypeAlias = (
    Sequence[Pointing]
    | Sequence[ControlPoint]
    | Sequence[Distance]
    | Sequence[StaffReading]
    | Sequence[HeightDifference]
    | PointCloud
)


def write_coordinates(points: Loaded[ControlPoint], file_format: str, warnings: list[str]) -> bytes:
    """As `write`, and with what the points say of their z and temperature."""
    if file_format in ("csv", "xlsx"):
        sheet = tabulate.coordinates_sheet(points.rows)
        sheet = tabulate.with_basis(sheet, points.z_is, points.at_celsius)
        return to_csv(sheet) if file_format == "csv" else to_xlsx(sheet)
    if points.z_is:
        warnings.append(f"{Z_IN_WORDS[points.z_is]}; {file_format} has no place to say so")
    if points.at_celsius is not None:
        scaled = f"the coordinates are those at {points.at_celsius:g} C"
        warnings.append(f"{scaled}; {file_format} has no place to say so")
    return write(points.rows, file_format, warnings)


def write(rows: Rows, file_format: str, warnings: list[str]) -> bytes:
    """The bytes of the file. What the format cannot carry is added to `warnings`."""
    if isinstance(rows, PointCloud):
        warnings += _losses(rows, file_format)
    elif _are(rows, StaffReading):
        warnings += staff_remarks(rows)
    match file_format:
        case "csv":
            return to_csv(_sheet(rows))
        case "xlsx":
            return to_xlsx(_sheet(rows))
        case "gsi" | "gsi8":
            dialect = GSI16 if file_format == "gsi" else GSI8
            return to_gsi(_coordinates(rows, file_format), dialect, warnings)
        case "dxf":
            from daq.formats.dxf import to_dxf  # ezdxf is slow to import.

            return to_dxf(_coordinates(rows, file_format), warnings)
        case "qif":
            if isinstance(rows, PointCloud) and _as_point_sets(rows):
                return cloud_to_qif(rows)
            return coordinates_to_qif(_coordinates(rows, file_format), warnings)
    raise DaqError(f"{file_format!r} is no format that can be written")


def _as_point_sets(cloud: PointCloud) -> bool:
    return bool(cloud.features) or not cloud.names


def _losses(cloud: PointCloud, file_format: str) -> Iterator[str]:
    """What would make the written points mean something else than those that were read."""
    if file_format in ("csv", "xlsx"):
        return
    if file_format == "qif" and _as_point_sets(cloud):
        if cloud.approach is not None and cloud.sense_assumed:
            yield "i, j, k were taken as the approach, so their opposites are written as normals"
    elif cloud.tip_radius is not None and (cloud.tip_radius > 0).any():
        yield f"the points are the centres of the probe's tip, and {file_format} loses its radius"


def _sheet(rows: Rows) -> Sheet:
    if isinstance(rows, PointCloud):
        return tabulate.points_sheet(rows)
    if _are(rows, Pointing):
        return tabulate.pointings_sheet(rows)
    if _are(rows, Distance):
        return tabulate.distances_sheet(rows)
    if _are(rows, StaffReading):
        return staff_readings_sheet(rows)
    if _are(rows, HeightDifference):
        return height_differences_sheet(rows)
    return tabulate.coordinates_sheet(_coordinates(rows, "csv"))


def _coordinates(rows: Rows, file_format: str) -> Sequence[ControlPoint]:
    if isinstance(rows, PointCloud):
        names = rows.names or ("",) * len(rows.xyz)
        return [
            ControlPoint(name, (x, y, z if rows.has_z else None))
            for name, (x, y, z) in zip(names, rows.xyz.tolist(), strict=True)
        ]
    if _are(rows, ControlPoint):
        return rows
    raise DaqError(
        f"{file_format} is written from coordinates, and these are observations; "
        "run `daq adjust FILE --json > result.json` and convert that"
    )


def _are(rows: Sequence[object], row_type: type[Row]) -> TypeGuard[Sequence[Row]]:
    return not rows or isinstance(rows[0], row_type)
