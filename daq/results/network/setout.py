"""Setout readings from an adjustment's document, whether it is live or was saved earlier."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from daq.errors import DaqError
from daq.formats.frame import AXES, Frame
from daq.formats.result import read_json
from daq.formats.rows import ControlPoint
from daq.formats.source import Source
from daq.jsontext import Document
from daq.results.network.document import POSE_UNITS
from daq.units import GON_PER_RAD, RAD_PER_GON
from processing.arrays import FloatArray
from processing.errors import listed
from processing.network import Pose, Setout, set_out
from processing.network.rotations import from_omega_phi_chi

_READING_UNITS = np.array([GON_PER_RAD, GON_PER_RAD, 1.0])
_Six = Annotated[list[float], Field(min_length=6, max_length=6)]


class _Station(BaseModel):
    xyz: tuple[float | None, float | None, float | None]
    omega_phi_chi: tuple[FiniteFloat, FiniteFloat, FiniteFloat]
    instrument_height: FiniteFloat = 0.0
    covariance: Annotated[list[_Six], Field(min_length=6, max_length=6)] | None = None

    def pose(self, name: str, frame: Frame) -> Pose:
        """Without a covariance the sigmas come out NaN: the position's alone would flatter."""
        covariance = np.array(self.covariance) if self.covariance else np.full((6, 6), np.nan)
        return Pose(
            name,
            frame.to_inner(np.array(self.xyz, float)),
            from_omega_phi_chi(np.array(self.omega_phi_chi) * RAD_PER_GON),
            covariance / np.outer(POSE_UNITS, POSE_UNITS),
        )


class _Frame(BaseModel):
    axes: Annotated[str, Field(pattern=f"^({'|'.join(AXES)})$")] = "en"
    clockwise: bool = True


class _Result(BaseModel):
    stations: Annotated[dict[str, _Station], Field(min_length=1)]
    frame: _Frame = _Frame()
    doubts: list[str] = []


def read_result(source: Source) -> Document:
    """A saved `daq adjust --json`, checked as far as setting out needs it."""
    document = read_json(source)
    try:
        _Result.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}"
        raise source.error(f"{cause}; give the output of `daq adjust --json`") from None
    return document


def setout_document(
    adjustment: Document, ideal: Sequence[ControlPoint], stations: Sequence[str] = ()
) -> Document:
    """The readings from each of `stations` (none: all) to each ideal point."""
    result = _Result.model_validate(adjustment)
    if unknown := [name for name in stations if name not in result.stations]:
        raise DaqError(f"no station {listed(unknown)}; there are {listed(result.stations)}")
    frame = Frame(result.frame.axes, result.frame.clockwise)
    points = [point for point in ideal if None not in point.xyz_mm]
    ideal_mm = frame.to_inner(np.array([point.xyz_mm for point in points], float).reshape(-1, 3))
    warnings = list(result.doubts)
    warnings += [f"{p.name} lacks a coordinate and is left out" for p in ideal if None in p.xyz_mm]
    entries: list[Document] = []
    for name in stations or result.stations:
        station = result.stations[name]
        pose = station.pose(name, frame)
        if not np.isfinite(pose.xyz_mm).all():
            warnings.append(f"station {name} lacks a coordinate and is left out")
            continue
        for entry in _entries(
            name, points, set_out(pose, ideal_mm, station.instrument_height), frame
        ):
            if np.isnan(entry["hz"]):
                warnings.append(f"{entry['target']} is on the standing axis of {name}: no hz")
            entries.append(entry)
    return {"setout": entries, "warnings": warnings}


def _entries(
    station: str, points: Sequence[ControlPoint], setout: Setout, frame: Frame
) -> Iterator[Document]:
    columns = zip(
        points,
        _as_read(setout.face_one, frame),
        _as_read(setout.face_two, frame),
        (setout.sigma * _READING_UNITS).tolist(),
        setout.sigma_across_mm.tolist(),
        strict=True,
    )
    for point, one, two, sigma, across in columns:
        yield {
            "station": station,
            "target": point.name,
            **dict(zip(("hz", "zenith", "distance"), one, strict=True)),
            "hz_face2": two[0],
            "zenith_face2": two[1],
            **dict(zip(("sigma_hz", "sigma_zenith", "sigma_distance"), sigma, strict=True)),
            "sigma_across": across,
        }


def _as_read(readings: FloatArray, frame: Frame) -> Any:
    shown = readings * _READING_UNITS
    # Twice, because a rounding error just below zero first lands on exactly 400.
    shown[:, 0] = frame.angle_sign * shown[:, 0] % 400 % 400
    return shown.tolist()
