"""Where targets lie from an instrument's present set-up, free of its axis errors and of face."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Self

from daq.acquisition.procedures.current import current_result
from daq.acquisition.runtime import Runtime
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.job.calibration import axis_errors_of
from daq.job.records import (
    EditRecord,
    ExcludeRecord,
    IncludeRecord,
    PointingRecord,
    Record,
    RenameRecord,
    kinds_of,
)
from daq.job.storing import sound_records
from daq.journal.reader import JournalReader
from daq.results.live.catalogue import SETOUT
from daq.units import RAD_PER_GON
from processing.theodolite import AxisErrors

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
    def of(cls, pointing: PointingRecord, errors: AxisErrors) -> Self:
        return cls.read_as(pointing.hz * RAD_PER_GON, pointing.zenith * RAD_PER_GON, errors)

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


async def sighted_directions(session: TheodoliteSession) -> dict[str, Direction]:
    """By each target's last pointing that still counts."""
    errors = axis_errors_of(session.calibration)
    last = await last_pointings(session, since=session.set_up_at)
    return {target: Direction.of(pointing, errors) for target, pointing in last.items()}


async def last_pointings(session: TheodoliteSession, since: int) -> dict[str, PointingRecord]:
    """By target, of this instrument's pointings that still count, from the seq `since` on."""
    return await session.journal.query(partial(_last_pointings, session.name, since))


async def ideal_directions(
    runtime: Runtime, session: TheodoliteSession
) -> tuple[dict[str, Direction], list[str]]:
    """By the live setout, with its warnings."""
    setout = await current_result(runtime, SETOUT)
    stations = (session.station, f"{runtime.journal.node}/{session.station}")
    directions = {
        entry["target"]: Direction(entry["hz"] * RAD_PER_GON, entry["zenith"] * RAD_PER_GON)
        for entry in setout["setout"]
        if entry["station"] in stations and entry["hz"] is not None and entry["zenith"] is not None
    }
    return directions, setout["warnings"]


def _other_face(hz_rad: float, zenith_rad: float) -> tuple[float, float]:
    return (hz_rad + math.pi) % math.tau, math.tau - zenith_rad


def _last_pointings(
    instrument: str, since: int, reader: JournalReader
) -> dict[str, PointingRecord]:
    entries = reader.of_kinds(kinds_of(PointingRecord, EditRecord), _RECORDS_SEARCHED)
    own = (record for record in sound_records(entries) if _concerns(record) == reader.job)
    return {pointing.target: pointing for pointing in _counting(own, instrument, since)}


def _concerns(record: Record) -> str:
    """The job whose readings a record holds or edits."""
    return record.of_job if isinstance(record, EditRecord) and record.of_job else record.job


def _counting(records: Iterable[Record], instrument: str, since: int) -> list[PointingRecord]:
    pointings: dict[int, PointingRecord] = {}
    excluded: set[int] = set()
    for record in records:
        match record:
            case PointingRecord() if record.instrument == instrument and record.seq >= since:
                pointings[record.seq] = record
            case ExcludeRecord():
                excluded.update(record.records)
            case IncludeRecord():
                excluded.difference_update(record.records)
            case RenameRecord():
                for seq in pointings.keys() & record.records:
                    pointings[seq] = pointings[seq].renamed(record.name)
    return [pointing for seq, pointing in pointings.items() if seq not in excluded]
