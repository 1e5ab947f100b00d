"""Choosing the folder of a job's copy, so that it never overwrites anything else."""

import contextlib
import logging
import os
import shutil
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import orjson

from daq.journal.copy import MANIFEST_NAME, Manifest, segments_in
from daq.journal.drafts import remove_drafts, replace_file
from daq.journal.journal import Journal
from daq.journal.records import JournalError
from daq.jsontext import to_json
from daq.mirror.mounts import require_mounted
from daq.mirror.share import Share
from daq.mirror.writer import CopyWriter, NotOurs, manifest_in

log = logging.getLogger(__name__)

MEMORY_NAME = "mirror.json"


class Place:
    """The job's folder remembers its copy's, which is how a bare mount point is recognised."""

    def __init__(self, directory: Path, journal: Journal, share: Share) -> None:
        self._directory, self._journal, self._share = _plain(directory), journal, share
        self._usual = self._directory / journal.node / journal.directory.resolve().name
        self._last = _recall(journal.directory)
        self._given_up: set[Path] = set()

    @property
    def folder(self) -> Path:
        """The last one used, unless the share, the node or the job has been renamed since."""
        if self._last and f"{self._last}~".startswith(f"{self._usual}~"):
            return self._last
        return self._usual

    @property
    def note(self) -> str | None:
        if self.folder == self._usual:
            return None
        return f"{self._usual} holds other records, so this job is copied to {self.folder}"

    async def attach(self) -> CopyWriter:
        used_before = self._last is not None and self._last.parent.parent == self._directory
        check = partial(require_mounted, self._directory, self._journal.node)
        await self._share.call(partial(check, used_before=used_before))
        folders = self._candidates()
        while True:
            folder = next(folders)
            try:
                return await self._attach_to(folder)
            except NotOurs as reason:
                self.give_up(folder, reason)

    def give_up(self, folder: Path, reason: NotOurs) -> None:
        log.warning("%s is left as it is, and the copy is made beside it: %s", folder, reason)
        self._given_up.add(folder)

    def _candidates(self) -> Iterator[Path]:
        beside = f"{self._usual}~{self._journal.job[:8]}"
        for number in count(-1):
            first = {-1: self.folder, 0: self._usual, 1: Path(beside)}
            if (folder := first.get(number, Path(f"{beside}-{number}"))) not in self._given_up:
                yield folder

    async def _attach_to(self, folder: Path) -> CopyWriter:
        job = self._journal.job
        manifest = await self._share.call(partial(_enter, folder, job, folder == self._last))
        if manifest and not await self._is_ours(manifest):
            raise NotOurs("it is the copy of another job, or has records that this job lacks")
        await self._share.call(partial(remove_drafts, folder))
        writer = await self._share.call(partial(CopyWriter, folder, job, manifest))
        await self._remember(folder)
        return writer

    async def _is_ours(self, manifest: Manifest) -> bool:
        if manifest.records < 1:
            return manifest.job == self._journal.job
        if manifest.records > self._journal.head:
            return False
        [entry] = await self._journal.query(lambda reader: reader.read(manifest.records - 1, 1))
        return bool(entry.record()["hash"] == manifest.hash)

    async def _remember(self, folder: Path) -> None:
        if folder != self._last:
            self._last = folder
            await self._share.call(partial(remember, self._journal.directory, folder))


def remember(job_directory: Path, copy: Path) -> None:
    with contextlib.suppress(OSError):  # With the local disk full, the copy matters the more.
        replace_file(job_directory / MEMORY_NAME, to_json({"copy": str(_plain(copy))}))


def _recall(job_directory: Path) -> Path | None:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        return Path(orjson.loads((job_directory / MEMORY_NAME).read_bytes())["copy"])
    return None


def _plain(path: Path) -> Path:
    """Without resolving links, which would ask the share."""
    return Path(os.path.normpath(path.absolute()))


def _enter(folder: Path, job: str, ours_before: bool) -> Manifest | None:
    """The folder's manifest, after making the folder if it is free."""
    folder.parent.mkdir(exist_ok=True)  # Never its parents: the share may have just gone.
    if folder.exists() and not folder.is_dir():
        raise OSError(f"{folder} is in the way: it is not a folder")
    if not folder.exists() or not any(folder.iterdir()):
        _claim(folder, job)
    try:
        manifest = manifest_in(folder)
    except JournalError as newer:
        raise NotOurs(newer) from None
    if not (manifest or ours_before or segments_in(folder)):
        raise NotOurs("it holds files that are no job's copy")
    return manifest


def _claim(folder: Path, job: str) -> None:
    """A folder cannot be renamed over one with files in it, so of two carts only one succeeds."""
    draft = folder.with_name(f".{job}.part")
    draft.mkdir(exist_ok=True)
    replace_file(draft / MANIFEST_NAME, Manifest(job).json())
    try:
        with contextlib.suppress(FileNotFoundError):
            folder.rmdir()
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
