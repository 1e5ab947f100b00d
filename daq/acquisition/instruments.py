"""All the instruments of one daemon, and the changes to a job that concern several of them."""

import asyncio
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import TypeVar

from daq.acquisition.logbook import Logbook
from daq.acquisition.refusals import NotFound, NotNow
from daq.acquisition.session import InstrumentSession
from daq.acquisition.sessions import create_session
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.acquisition.status import InstrumentStatus
from daq.drivers.settings import InstrumentSettings
from daq.job.records import (
    CalibrationRecord,
    ClearRecord,
    EditRecord,
    FeatureRecord,
    IdentityRecord,
    InstrumentRecord,
    PlanRecord,
    PointingRecord,
    ProcedureRecord,
    Reading,
    Record,
    SelectRecord,
    SetupRecord,
    StaffRecord,
    TargetListRecord,
    kinds_of,
)
from daq.job.storing import R, commit, sound_records
from daq.journal.journal import Journal
from daq.journal.reader import JournalReader
from daq.journal.records import Entry

S = TypeVar("S", bound=InstrumentSession)

_JOB_WIDE = (EditRecord, ClearRecord, PlanRecord, FeatureRecord)  # Every instrument hears of them.
_STANDING = (
    SetupRecord,
    TargetListRecord,
    SelectRecord,
    IdentityRecord,
    CalibrationRecord,
    ProcedureRecord,
)
_TAIL_RECORDS = 2000
_MAX_RESUMED_POINTINGS = 50_000  # Far more than one target list takes, and quick to read.


class Instruments:
    def __init__(self, configured: Sequence[InstrumentSettings], journal: Journal) -> None:
        self.journal = journal
        self._logbook = Logbook(journal, {settings.name for settings in configured})
        self._sessions = {each.name: create_session(each, self._logbook) for each in configured}
        self.amending = self._logbook.amending

    def __iter__(self) -> Iterator[InstrumentSession]:
        return iter(self._sessions.values())

    def __len__(self) -> int:
        return len(self._sessions)

    def status(self) -> list[InstrumentStatus]:
        return [session.status() for session in self]

    def session(self, name: str) -> InstrumentSession:
        if name not in self._sessions:
            known = ", ".join(self._sessions) or "none"
            raise NotFound(f"no instrument is named {name}; this daemon has {known}")
        return self._sessions[name]

    def session_of_kind(self, name: str, kind: type[S]) -> S:
        """An instrument to give a command to, which it cannot be while a procedure drives it."""
        session = self.session(name)
        if not isinstance(session, kind):
            raise NotNow(f"{name} is a {session.kind}, and this needs a {kind.kind}")
        if session.running and session.running.driving:
            session.require_free()
        return session

    async def resume(self) -> None:
        """Put every instrument back where the journal left it, or at its configured station."""
        for record in await self.journal.query(_records_to_resume):
            self._apply(record)
            if isinstance(record, SetupRecord):
                self._logbook.setups.append(record)
        for session in self:
            await session.resume()

    async def own_pointing_seq(self, session: TheodoliteSession, position: int) -> int:
        """The seq of a pointing from this instrument's present station, given its position."""
        record = await self.journal.query(partial(_reading, position))
        if (record.job, record.instrument) != (self.journal.job, session.name):
            raise NotNow(f"record {position} is not a pointing of {session.name}")
        if record.seq < session.set_up_at:
            raise NotNow(f"record {position} is older than the set-up {session.station}")
        return record.seq

    async def own_seq(self, position: int) -> int:
        """The seq of a reading that this cart took, given its position."""
        record = await self.journal.query(partial(_reading, position))
        if record.job != self.journal.job:
            raise NotNow(f"record {position} was taken by {record.node}; say this on that cart")
        return record.seq

    async def edit(self, positions: Collection[int], make: Callable[..., R]) -> list[R]:
        """Exclude, include or rename readings, given their positions in this journal.

        `make` is called for each job's share of them, with `records` and `of_job`.
        """
        by_job = await self.journal.query(partial(_readings_by_job, positions))
        edits = [
            make(records=seqs, of_job=None if job == self.journal.job else job)
            for job, seqs in by_job.items()
        ]
        return await self._commit(edits)

    async def record(self, new: R) -> R:
        """Commit a record that belongs to the whole job."""
        return (await self._commit([new]))[0]

    async def halt_moving(self) -> list[str]:
        """Stop every instrument at once. Returns why any could not be told to."""
        stops = (session.stop() for session in self)
        outcomes = await asyncio.gather(*stops, return_exceptions=True)
        return [str(error) for error in outcomes if error]

    async def _commit(self, new: Sequence[R]) -> list[R]:
        records = await commit(self.journal, *new)
        for record in records:
            self._apply(record)
        return records

    def _apply(self, record: Record) -> None:
        if isinstance(record, _JOB_WIDE):
            for session in self:
                session.apply(record)
        elif isinstance(record, InstrumentRecord) and record.instrument in self._sessions:
            self._sessions[record.instrument].apply(record)


def _records_to_resume(reader: JournalReader) -> list[Record]:
    """What decides each instrument's station, next target and undo, without reading everything."""
    lines = dict(reader.of_kinds(kinds_of(*_STANDING, *_JOB_WIDE)))
    lines.update(
        reader.of_kinds(kinds_of(PointingRecord, StaffRecord), last=_MAX_RESUMED_POINTINGS)
    )
    lines.update(reader.entries(max(0, reader.head() - _TAIL_RECORDS)))
    records = sound_records(Entry(*each) for each in sorted(lines.items()))
    own = (record for record in records if record.job == reader.job)
    return [record.brief() if isinstance(record, Reading) else record for record in own]


def _reading(position: int, reader: JournalReader) -> Reading:
    for record in sound_records(reader.read(position - 1, 1)):
        if isinstance(record, Reading):
            return record
    raise NotFound(f"record {position} is not a reading of this job")


def _readings_by_job(positions: Collection[int], reader: JournalReader) -> dict[str, list[int]]:
    by_job: dict[str, list[int]] = {}
    for position in sorted(set(positions)):
        record = _reading(position, reader)
        by_job.setdefault(record.job, []).append(record.seq)
    return by_job
