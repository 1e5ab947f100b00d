"""Whether a copy holds records of this very job that its journal lacks."""

import os
from functools import partial
from pathlib import Path

import orjson

from daq.journal.copy import Manifest, segments_in
from daq.journal.journal import Journal
from daq.journal.records import JournalError, Link
from daq.outputs.mirror.share import Share
from daq.outputs.mirror.writer import manifest_in

_TAIL_BYTES = 1 << 20


def fork_problem(folder: Path) -> str:
    return (
        f"{folder} holds later records of this very job: the job's folder went back to an older "
        "copy, and what it records is a fork. Stop, and go on with the newer folder or with "
        f"`daq restore {folder} NEW_JOB`. To keep this history instead, move that copy aside"
    )


async def has_lost_records(folder: Path, journal: Journal, share: Share) -> bool:
    """The manifest may be missing or lag behind, so the last record is looked at too."""
    if not await share.call(folder.is_dir):
        return False
    manifest = await share.call(partial(readable_manifest, folder))
    if manifest and manifest.job == journal.job and not await is_part_of(journal, manifest):
        return True
    end = await share.call(partial(_last_link, folder, journal.job))
    if end is None:
        return False
    found = await journal.query(lambda reader: reader.read_job(journal.job, end.seq - 1, 1))
    return not found or found[0].record()["hash"] != end.hash


async def is_part_of(journal: Journal, manifest: Manifest) -> bool:
    """Whether the journal begins with the records that the manifest counts."""
    if manifest.records < 1:
        return manifest.job == journal.job
    if manifest.records > journal.head:
        return False
    [entry] = await journal.query(lambda reader: reader.read(manifest.records - 1, 1))
    return entry.record()["hash"] == manifest.hash


def readable_manifest(folder: Path) -> Manifest | None:
    try:
        return manifest_in(folder)
    except (JournalError, NotADirectoryError):  # A newer format, or no copy at all.
        return None


def _last_link(folder: Path, job: str) -> Link | None:
    """Of the copy's last whole line, if that is a record of this job."""
    try:
        with segments_in(folder)[-1].open("rb") as file:
            file.seek(max(0, os.fstat(file.fileno()).st_size - _TAIL_BYTES))
            *whole_lines, _ = file.read().split(b"\n")
        record = orjson.loads(whole_lines[-1])
        return Link(int(record["seq"]), record["hash"]) if record["job"] == job else None
    except (LookupError, ValueError, TypeError, PermissionError, IsADirectoryError):
        return None
