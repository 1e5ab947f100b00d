"""The contents of records, in mm and gon. docs/records.md describes every kind."""

from collections.abc import Iterable, Sequence

from daq.drivers.interfaces import Hit, PoorHit, Sighting
from daq.formats.rows import ControlPoint, Distance
from daq.jsontext import Document
from daq.units import GON_PER_RAD

READING_KINDS = ("pointing", "probe", "scan")


def pointing(instrument: str, station: str, target: str, seen: Sighting) -> Document:
    content: Document = {
        "kind": "pointing",
        "instrument": instrument,
        "station": station,
        "target": target,
        "hz": seen.hz_rad * GON_PER_RAD,
        "zenith": seen.zenith_rad * GON_PER_RAD,
        "distance": seen.slope_mm,
        "warnings": seen.warnings,
    }
    if seen.point_id is not None:
        content["point_id"] = seen.point_id
    if seen.tilt_rad is not None:
        content["tilt"] = [angle * GON_PER_RAD for angle in seen.tilt_rad]
    return content


def probe(instrument: str, feature: str | None, hit: Hit) -> Document:
    return {
        "kind": "probe",
        "instrument": instrument,
        "feature": feature,
        "xyz": hit.xyz_mm,
        "normal": hit.normal,
        "tip_radius": hit.tip_radius_mm,
        "warnings": hit.warnings,
    }


def scan(instrument: str, feature: str | None, hits: Sequence[Hit]) -> Document:
    """Points that arrived together. They share one tip radius."""
    normals = [hit.normal for hit in hits]
    content: Document = {
        "kind": "scan",
        "instrument": instrument,
        "feature": feature,
        "points": [hit.xyz_mm for hit in hits],
        "normals": None if None in normals else normals,
        "tip_radius": hits[0].tip_radius_mm,
        "warnings": list(dict.fromkeys(warning for hit in hits for warning in hit.warnings)),
    }
    if poor := [index for index, hit in enumerate(hits) if isinstance(hit, PoorHit)]:
        content["poor"] = poor
    return content


def notice(instrument: str, text: str, *, fault: bool = False) -> Document:
    return {"kind": "notice", "instrument": instrument, "text": text, "fault": fault}


def known_points(kind: str, points: Iterable[ControlPoint]) -> Document:
    """A `control` or an `ideal` record."""
    rows = [
        {"name": p.name, "xyz": p.xyz_mm, "sigma": p.sigma_mm, "tolerance": p.tolerance_mm}
        for p in points
    ]
    return {"kind": kind, "points": rows}


def read_known_points(record: Document) -> list[ControlPoint]:
    return [
        ControlPoint(row["name"], tuple(row["xyz"]), tuple(row["sigma"]), row["tolerance"])
        for row in record["points"]
    ]


_DISTANCE_KEYS = {
    "from": "start",
    "to": "end",
    "length": "length_mm",
    "sigma": "sigma_mm",
    "temperature": "temperature_c",
    "expansion": "expansion_per_k",
}


def distances(lengths: Iterable[Distance]) -> Document:
    rows = [{key: getattr(each, name) for key, name in _DISTANCE_KEYS.items()} for each in lengths]
    return {"kind": "distances", "distances": rows}


def read_distances(record: Document) -> list[Distance]:
    return [
        Distance(**{name: row[key] for key, name in _DISTANCE_KEYS.items()})
        for row in record["distances"]
    ]
