"""Whether a job's folder or its copy holds every record, unaltered."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from daq.journal.copy import Unfinished
from daq.journal.folder import checked_entries, has_journal
from daq.journal.reader import JournalReader
from daq.journal.records import Damage, Entry

_WRITE_UNDER_WAY_S = 0.2
_LOOKS = 3


class DamageFound(TypedDict):
    file: str
    line: int | None
    record: int | None
    cause: str


class VerifyResult(TypedDict):
    """As `daq verify --json` gives it."""

    sound: bool
    records: int  # The sound ones, before any damage.
    time: str | None  # Of the last of them, as is the hash.
    hash: str | None
    damage: DamageFound | None


@dataclass(frozen=True, slots=True)
class Verification:
    last: Entry | None  # The last sound record.
    damage: Damage | None

    @property
    def records(self) -> int:
        return self.last.position if self.last else 0

    def result(self) -> VerifyResult:
        last = self.last.record() if self.last else None
        return VerifyResult(
            sound=self.damage is None,
            records=self.records,
            time=last["time"] if last else None,
            hash=last["hash"] if last else None,
            damage=_described(self.damage) if self.damage else None,
        )


def verify(directory: Path) -> Verification:
    """A line that a running daemon is just writing is not torn, so it gets another look."""
    found = _verify_once(directory)
    for _ in range(_LOOKS):
        if not isinstance(found.damage, Unfinished):
            break
        time.sleep(_WRITE_UNDER_WAY_S)
        earlier, found = found, _verify_once(directory)
        if found.records == earlier.records:
            break
    return found


def _described(damage: Damage) -> DamageFound:
    return DamageFound(
        file=str(damage.file), line=damage.line, record=damage.record, cause=damage.cause
    )


def _verify_once(directory: Path) -> Verification:
    last = None
    try:
        for entry in checked_entries(directory):
            last = entry
        if has_journal(directory):
            with JournalReader(directory) as reader:
                reader.check_structure()
    except Damage as damage:
        return Verification(last, damage)
    return Verification(last, None)
