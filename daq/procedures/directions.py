"""Where targets lie from an instrument's present set-up, free of its axis errors and of face."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Self

from daq.acquisition.theodolite_post import TheodolitePost
from daq.job.calibration import axis_errors_of
from daq.journal.reader import JournalReader
from daq.jsontext import Document
from daq.procedures.current import current_result
from daq.runtime import Runtime
from daq.units import RAD_PER_GON
from processing.theodolite import AxisErrors

_KINDS = ("pointing", "exclude", "include", "rename")
_RECORDS_SEARCHED = 50_000


@dataclass(frozen=True, slots=True)
class Direction:
    """As a perfect instrument would read it in face I."""

    hz_rad: float
    zenith_rad: float

    @classmethod
    def read_as(cls, hz_rad: float, zenith_rad: float, errors: AxisErrors) -> Self:
        hz, zenith = map(float, errors.correct(hz_rad, zenith_rad))
        return cls(*_other_face(hz, zenith)) if zenith > math.pi else cls(hz, zenith)

    @classmethod
    def of(cls, pointing: Document, errors: AxisErrors) -> Self:
        return cls.read_as(pointing["hz"] * RAD_PER_GON, pointing["zenith"] * RAD_PER_GON, errors)

    def reading(self, face: int, errors: AxisErrors) -> tuple[float, float]:
        """What the circles of an instrument with these errors show on the target."""
        hz, zenith = self.hz_rad, self.zenith_rad
        if face == 2:
            hz, zenith = _other_face(hz, zenith)
        zenith += errors.index.value_rad
        return (2 * hz - float(errors.correct(hz, zenith)[0])) % math.tau, zenith

    def angle_to(self, other: "Direction") -> float:
        return 2 * math.asin(min(1.0, math.dist(self._vector(), other._vector()) / 2))

    def _vector(self) -> tuple[float, float, float]:
        level = math.sin(self.zenith_rad)
        return (
            level * math.sin(self.hz_rad),
            level * math.cos(self.hz_rad),
            math.cos(self.zenith_rad),
        )


def face_of(pointing: Document) -> int:
    return 2 if pointing["zenith"] > 200 else 1


async def sighted_directions(post: TheodolitePost) -> dict[str, Direction]:
    """By each target's last pointing that still counts."""
    errors = axis_errors_of(post.calibration)
    return await post.journal.query(partial(_sighted, post.name, post.set_up_at, errors))


async def ideal_directions(
    runtime: Runtime, post: TheodolitePost
) -> tuple[dict[str, Direction], list[str]]:
    """By the live setout, with its warnings."""
    setout = await current_result(runtime, "setout")
    stations = (post.station, f"{runtime.journal.node}/{post.station}")
    directions = {
        entry["target"]: Direction(entry["hz"] * RAD_PER_GON, entry["zenith"] * RAD_PER_GON)
        for entry in setout["setout"]
        if entry["station"] in stations and entry["hz"] is not None
    }
    return directions, setout["warnings"]


def _other_face(hz_rad: float, zenith_rad: float) -> tuple[float, float]:
    return (hz_rad + math.pi) % math.tau, math.tau - zenith_rad


def _sighted(
    instrument: str, since: int, errors: AxisErrors, reader: JournalReader
) -> dict[str, Direction]:
    records = (entry.record() for entry in reader.of_kinds(_KINDS, _RECORDS_SEARCHED))
    own = (r for r in records if (r.get("of_job") or r["job"]) == reader.job)
    last = {pointing["target"]: pointing for pointing in _counting(own, instrument, since)}
    return {target: Direction.of(pointing, errors) for target, pointing in last.items()}


def _counting(records: Iterator[Document], instrument: str, since: int) -> list[Document]:
    pointings: dict[int, Document] = {}
    excluded: set[int] = set()
    for record in records:
        match record["kind"]:
            case "pointing" if record["instrument"] == instrument and record["seq"] >= since:
                pointings[record["seq"]] = record
            case "exclude":
                excluded.update(record["records"])
            case "include":
                excluded.difference_update(record["records"])
            case "rename":
                for seq in pointings.keys() & record["records"]:
                    pointings[seq]["target"] = record["name"]
    return [pointing for seq, pointing in pointings.items() if seq not in excluded]
