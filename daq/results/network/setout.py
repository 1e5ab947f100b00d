"""Setout readings from an adjustment's result, whether it is live or was saved earlier."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from daq.errors import DaqError
from daq.formats.frame import AXES, Frame
from daq.formats.result import read_json
from daq.formats.rows import ControlPoint
from daq.formats.source import Source
from daq.results.network.document import POSE_UNITS
from daq.results.network.part_temperature import Part
from daq.results.network.types import Geometry, MeaningOfZ, SetoutReading, SetoutResult
from daq.units import GON_PER_RAD, RAD_PER_GON
from processing.arrays import FloatArray
from processing.errors import listed
from processing.network import Earth, Pose, Setout, set_out
from processing.network.rotations import from_omega_phi_chi

_READING_UNITS = np.array([GON_PER_RAD, GON_PER_RAD, 1.0])
_Six = Annotated[list[float], Field(min_length=6, max_length=6)]


class _Station(BaseModel):
    xyz: tuple[float | None, float | None, float | None]
    omega_phi_chi: tuple[FiniteFloat, FiniteFloat, FiniteFloat]
    instrument_height: FiniteFloat = 0.0
    covariance: Annotated[list[_Six], Field(min_length=6, max_length=6)] | None = None

    def pose(self, name: str, frame: Frame, earth: Earth | None) -> Pose:
        """Without a covariance the sigmas come out NaN: the position's alone would flatter."""
        covariance = np.array(self.covariance) if self.covariance else np.full((6, 6), np.nan)
        return Pose(
            name,
            frame.to_inner(np.array(self.xyz, float)),
            from_omega_phi_chi(np.array(self.omega_phi_chi) * RAD_PER_GON),
            covariance / np.outer(POSE_UNITS, POSE_UNITS),
            earth,
        )


class _Frame(BaseModel):
    axes: Annotated[str, Field(pattern=f"^({'|'.join(AXES)})$")] = "en"
    clockwise: bool = True


class _Temperature(BaseModel):
    part: FiniteFloat
    expansion: FiniteFloat


class _Flat(BaseModel):
    model: Literal["flat"] = "flat"

    @property
    def z(self) -> MeaningOfZ:
        return "flat"

    def earth(self, frame: Frame) -> None:
        return None


class _Sphere(BaseModel):
    model: Literal["sphere"]
    radius: Annotated[FiniteFloat, Field(gt=0)]
    refraction: FiniteFloat
    origin: tuple[FiniteFloat, FiniteFloat]
    coordinates: Literal["cartesian", "grid"]

    @property
    def z(self) -> MeaningOfZ:
        return "height" if self.coordinates == "grid" else "cartesian"

    def earth(self, frame: Frame) -> Earth:
        east_mm, north_mm, _ = frame.to_inner(np.array([*self.origin, 0.0])).tolist()
        return Earth(
            radius_mm=self.radius,
            origin_mm=(east_mm, north_mm),
            coordinates=self.coordinates,
            refraction=self.refraction,
        )


class SavedAdjustment(BaseModel):
    """As much of `daq adjust --json` as setting out needs."""

    stations: Annotated[dict[str, _Station], Field(min_length=1)]
    frame: _Frame = _Frame()
    earth: Annotated[_Flat | _Sphere, Field(discriminator="model")] = _Flat()
    doubts: list[str] = []
    temperature: _Temperature | None = None

    def growth(self) -> float:
        """From its lengths, which may be those at 20 C, to those on the part."""
        stated = self.temperature
        return Part(stated.part, 1e-6 * stated.expansion).growth() if stated else 1.0


def read_result(source: Source) -> SavedAdjustment:
    saved = read_json(source)
    if saved.get("stations") == {} and saved.get("points"):
        raise source.error("holds no station to set out from, as with levelling alone")
    try:
        return SavedAdjustment.model_validate(saved)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}"
        raise source.error(f"{cause}; give the output of `daq adjust --json`") from None


def setout_document(
    adjustment: Geometry | SavedAdjustment,
    ideal: Sequence[ControlPoint],
    stations: Sequence[str] = (),
) -> SetoutResult:
    """The readings from each of `stations` (none: all) to each ideal point."""
    result = SavedAdjustment.model_validate(adjustment)
    if unknown := [name for name in stations if name not in result.stations]:
        raise DaqError(f"no station {listed(unknown)}; there are {listed(result.stations)}")
    frame = Frame(result.frame.axes, result.frame.clockwise)
    points = [point for point in ideal if None not in point.xyz_mm]
    own_mm = np.array([point.xyz_mm for point in points], float).reshape(-1, 3)
    ideal_mm = frame.to_inner(own_mm)
    warnings = list(result.doubts)
    warnings += [f"{p.name} lacks a coordinate and is left out" for p in ideal if None in p.xyz_mm]
    readings: list[SetoutReading] = []
    for name in stations or result.stations:
        station = result.stations[name]
        pose = station.pose(name, frame, result.earth.earth(frame))
        if not np.isfinite(pose.xyz_mm).all():
            warnings.append(f"station {name} lacks a coordinate and is left out")
            continue
        setout = set_out(pose, ideal_mm, station.instrument_height)
        readings += setout_readings(name, points, setout, frame, result.growth())
        for row in np.flatnonzero(np.isnan(setout.face_one[:, 0])):
            warnings.append(f"{points[row].name} is on the standing axis of {name}: no hz")
    return SetoutResult(z=result.earth.z, setout=readings, warnings=warnings)


def setout_readings(
    station: str, points: Sequence[ControlPoint], setout: Setout, frame: Frame, growth: float = 1.0
) -> Iterator[SetoutReading]:
    """`growth` takes a distance at 20 C to the part's own temperature."""
    columns = zip(
        points,
        _as_read(setout.face_one, frame).tolist(),
        _as_read(setout.face_two, frame).tolist(),
        (setout.sigma * _READING_UNITS).tolist(),
        setout.sigma_across_mm.tolist(),
        strict=True,
    )
    for point, face_one, face_two, sigma, sigma_across in columns:
        yield SetoutReading(
            station=station,
            target=point.name,
            hz=face_one[0],
            zenith=face_one[1],
            distance=face_one[2] * growth,
            hz_face2=face_two[0],
            zenith_face2=face_two[1],
            sigma_hz=sigma[0],
            sigma_zenith=sigma[1],
            sigma_distance=sigma[2],
            sigma_across=sigma_across,
        )


def _as_read(readings: FloatArray, frame: Frame) -> FloatArray:
    """(points, 3) hz, zenith and distance in gon and mm, with hz in the frame's sense."""
    shown: FloatArray = readings * _READING_UNITS
    # Twice, because a rounding error just below zero first lands on exactly 400.
    shown[:, 0] = frame.angle_sign * shown[:, 0] % 400 % 400
    return shown
