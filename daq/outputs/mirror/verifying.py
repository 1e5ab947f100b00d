"""Whether a job's folder or its copy holds every record, unaltered."""

import time
from dataclasses import dataclass
from pathlib import Path

from daq.journal.copy import Unfinished
from daq.journal.folder import checked_entries, has_journal
from daq.journal.reader import JournalReader
from daq.journal.records import Damage, Entry
from daq.jsontext import Document

_WRITE_UNDER_WAY_S = 0.2
_LOOKS = 3


@dataclass(frozen=True, slots=True)
class Verdict:
    last: Entry | None  # The last sound record.
    damage: Damage | None

    @property
    def records(self) -> int:
        return self.last.position if self.last else 0

    def document(self) -> Document:
        last, damage = self.last.record() if self.last else {}, self.damage
        return {
            "sound": damage is None,
            "records": self.records,
            "time": last.get("time"),
            "hash": last.get("hash"),
            "damage": damage and _place(damage),
        }


def verify(directory: Path) -> Verdict:
    """A line that a running daemon is just writing is not torn, so it gets another look."""
    verdict = _verify_once(directory)
    for _ in range(_LOOKS):
        if not isinstance(verdict.damage, Unfinished):
            break
        time.sleep(_WRITE_UNDER_WAY_S)
        earlier, verdict = verdict, _verify_once(directory)
        if verdict.records == earlier.records:
            break
    return verdict


def _place(damage: Damage) -> Document:
    where = {"file": str(damage.file), "line": damage.line, "record": damage.record}
    return where | {"cause": damage.cause}


def _verify_once(directory: Path) -> Verdict:
    last = None
    try:
        for entry in checked_entries(directory):
            last = entry
        if has_journal(directory):
            with JournalReader(directory) as reader:
                reader.check_structure()
    except Damage as damage:
        return Verdict(last, damage)
    return Verdict(last, None)
