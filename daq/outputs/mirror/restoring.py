"""Rebuilding a job's folder from its copy, or from the records that a follower has of it."""

import tempfile
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TypedDict

from daq import __version__
from daq.errors import DaqError
from daq.journal.copy import Unfinished, is_copy
from daq.journal.drafts import move_into_place, sync_names
from daq.journal.folder import checked_entries
from daq.journal.reader import JOURNAL_NAME
from daq.journal.records import FORMAT_VERSION, Content, Damage, Entry, StoredFields
from daq.journal.store import JournalStore
from daq.outputs.mirror.memory import Memory, plain
from daq.outputs.mirror.mounts import share_id

_BATCH_RECORDS = 2000


class RestoreResult(TypedDict):
    """As `daq restore --json` gives it."""

    job: str
    records: int
    time: str  # Of the last record.
    damage: str | None  # Where and why the source ended early.


class _Source:
    """The sound records, of all carts or of one."""

    def __init__(self, directory: Path, *, salvage: bool) -> None:
        self.directory, self._salvage = directory, salvage
        self.damage: Damage | None = None

    def entries(self) -> Iterator[Entry]:
        try:
            yield from checked_entries(self.directory)
        except Damage as damage:
            if not (self._salvage or isinstance(damage, Unfinished)):
                raise DaqError(
                    f"{damage}. Nothing was restored; --salvage takes the records before this place"
                ) from None
            self.damage = damage

    def entries_of(self, cart: str) -> Iterator[Entry]:
        job = self._job_of(cart)
        for entry in self.entries():
            record = entry.record()
            if record["job"] != job:
                continue
            if record.get("of_job") not in (None, job):
                raise DaqError(f"{cart} edited another cart's records, and cannot stand alone")
            yield entry

    def _job_of(self, cart: str) -> str:
        nodes = {r["job"]: r["node"] for r in map(Entry.record, self.entries())}
        found = [job for job, node in nodes.items() if cart in (job, node)]
        if len(found) != 1:
            held = ", ".join(f"{node} (id {job})" for job, node in nodes.items())
            raise DaqError(f"--cart must name one of the jobs in {self.directory}: {held}")
        return found[0]


def restore(
    copy: Path,
    target: Path,
    *,
    cart: str | None = None,
    new_id: bool = False,
    salvage: bool = False,
) -> RestoreResult:
    """The journal is built aside, and appears in `target` whole or not at all."""
    _require_vacant(copy, target)
    source = _Source(copy, salvage=salvage)
    entries = source.entries_of(cart) if cart else source.entries()
    first = next(entries, None)
    if first is None:
        raise DaqError(f"{source.damage or copy}; there is no record to restore")
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".restoring-", dir=_nearest(target)) as draft:
        origin = first.record()
        with JournalStore(
            Path(draft), origin["node"], job=None if new_id else origin["job"]
        ) as new:
            if new_id:  # A journal's first record says whose it is.
                new.append([_opening(origin, target)])
            last = _adopt(new, chain([first], entries))
        target.mkdir(exist_ok=True)
        move_into_place(new.path, target / JOURNAL_NAME)
    sync_names(target.parent)
    if is_copy(copy):
        folder = plain(copy)
        share = share_id(folder.parent.parent)
        Memory(copy=folder, share=share, outdated_up_to=last.position - 1).save(target)
    damage = str(source.damage) if source.damage else None
    return RestoreResult(job=new.job, records=new.head, time=last.record()["time"], damage=damage)


def _adopt(store: JournalStore, entries: Iterator[Entry]) -> Entry:
    while batch := list(islice(entries, _BATCH_RECORDS)):
        last = store.adopt(entry.line for entry in batch)[-1]
    return last


def _opening(origin: StoredFields, target: Path) -> Content:
    return {
        "kind": "job",
        "name": target.resolve().name,
        "format": FORMAT_VERSION,
        "software": __version__,
        "restored_from": origin["job"],
    }


def _nearest(target: Path) -> Path:
    """A folder on the target's disk."""
    return target if target.is_dir() else target.parent


def _require_vacant(copy: Path, target: Path) -> None:
    if target.resolve().is_relative_to(copy.resolve()):
        raise DaqError(f"{target} is inside the copy; restore to a folder on a local disk")
    if target.exists() and not target.is_dir():
        raise DaqError(f"{target} is a file; name a new folder")
    if is_copy(target) or any(target.glob(f"{JOURNAL_NAME}*")):
        raise DaqError(f"{target} holds a job already; move that aside, or name a new folder")
