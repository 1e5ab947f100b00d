"""Records from what drivers and files give in mm and radians, and the files' rows back again."""

from collections.abc import Iterable, Sequence

from daq.drivers.interfaces import Hit, PoorHit, Sighting
from daq.drivers.tracker import TrackerSighting
from daq.formats.rows import ControlPoint, Distance
from daq.job.records import (
    DistancesRecord,
    KnownDistance,
    KnownPoint,
    KnownPointsRecord,
    PointingRecord,
    ProbeRecord,
    ScanRecord,
)
from daq.job.tracker_contents import with_tracker_fields
from daq.units import GON_PER_RAD


def pointing(instrument: str, station: str, target: str, seen: Sighting) -> PointingRecord:
    record = PointingRecord(
        instrument=instrument,
        station=station,
        target=target,
        hz=seen.hz_rad * GON_PER_RAD,
        zenith=seen.zenith_rad * GON_PER_RAD,
        distance=seen.slope_mm,
        warnings=seen.warnings,
    )
    if isinstance(seen, TrackerSighting):
        record = with_tracker_fields(record, seen)
    tilt_gon = seen.tilt_rad and [angle * GON_PER_RAD for angle in seen.tilt_rad]
    return record.adding(point_id=seen.point_id, tilt=tilt_gon)


def probe(instrument: str, feature: str | None, hit: Hit) -> ProbeRecord:
    return ProbeRecord(
        instrument=instrument,
        feature=feature,
        xyz=hit.xyz_mm,
        normal=hit.normal,
        tip_radius=hit.tip_radius_mm,
        warnings=hit.warnings,
    )


def scan(instrument: str, feature: str | None, hits: Sequence[Hit]) -> ScanRecord:
    """Points that arrived together. They share one tip radius."""
    normals = [hit.normal for hit in hits if hit.normal is not None]
    record = ScanRecord(
        instrument=instrument,
        feature=feature,
        points=[hit.xyz_mm for hit in hits],
        normals=[*normals] if len(normals) == len(hits) else None,
        tip_radius=hits[0].tip_radius_mm,
        warnings=tuple(dict.fromkeys(warning for hit in hits for warning in hit.warnings)),
    )
    poor = [index for index, hit in enumerate(hits) if isinstance(hit, PoorHit)]
    return record.adding(poor=poor or None)


def known_points(rows: Iterable[ControlPoint]) -> list[KnownPoint]:
    return [
        KnownPoint(name=row.name, xyz=row.xyz_mm, sigma=row.sigma_mm, tolerance=row.tolerance_mm)
        for row in rows
    ]


def control_rows(record: KnownPointsRecord) -> list[ControlPoint]:
    return [ControlPoint(each.name, each.xyz, each.sigma, each.tolerance) for each in record.points]


def distances(rows: Iterable[Distance]) -> DistancesRecord:
    return DistancesRecord(distances=[_known_distance(row) for row in rows])


def distance_rows(record: DistancesRecord | None) -> list[Distance]:
    return [
        Distance(each.start, each.to, each.length, each.sigma, each.temperature, each.expansion)
        for each in (record.distances if record else ())
    ]


def _known_distance(row: Distance) -> KnownDistance:
    return KnownDistance.model_validate(
        {
            "from": row.start,
            "to": row.end,
            "length": row.length_mm,
            "sigma": row.sigma_mm,
            "temperature": row.temperature_c,
            "expansion": row.expansion_per_k,
        }
    )
