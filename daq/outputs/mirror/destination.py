"""Choosing the folder of a job's copy, so that it never overwrites anything else."""

import asyncio
import contextlib
import logging
import shutil
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

from daq.journal.copy import MANIFEST_NAME, Manifest, segments_in
from daq.journal.drafts import remove_drafts, replace_file
from daq.journal.journal import Journal
from daq.journal.records import JournalError
from daq.outputs.mirror import mounts
from daq.outputs.mirror.forks import fork_problem, has_lost_records, is_part_of, readable_manifest
from daq.outputs.mirror.memory import MEMORY_NAME, Memory, plain
from daq.outputs.mirror.share import Share
from daq.outputs.mirror.writer import CopyWriter, NotOurs, manifest_in

log = logging.getLogger(__name__)


class Destination:
    """The job's folder remembers its copy's, which is how a bare mount point is recognised."""

    def __init__(self, directory: Path, journal: Journal, share: Share) -> None:
        self._directory, self._journal, self._share = plain(directory), journal, share
        self._usual = self._directory / journal.node / journal.directory.resolve().name
        self._memory = self._saved = self._recall()
        self._given_up: set[Path] = set()

    @property
    def folder(self) -> Path:
        """The last one used, unless the share, the node or the job has been renamed since."""
        last = self._memory.folder
        if last and f"{last}~".startswith(f"{self._usual}~"):
            return last
        return self._usual

    @property
    def note(self) -> str | None:
        if self.folder == self._usual:
            return None
        return f"{self._usual} holds other records, so this job is copied to {self.folder}"

    def problems(self) -> list[str]:
        return [fork_problem(folder) for folder in self._memory.forks]

    async def attach(self) -> CopyWriter:
        await self._require_our_share()
        last = self._memory.folder
        folders = self._candidates()
        while True:
            folder = next(folders)
            try:
                writer = await self._attach_to(folder)
            except NotOurs as reason:
                self.give_up(folder, reason)
            else:
                break
        passed_over = {self._usual, last or self._usual, *self._given_up, *self._memory.forks}
        await self._find_forks(passed_over - {folder})
        await self._remember(writer)
        return writer

    async def inspect(self) -> None:
        """Notice that a fork was resolved, and catch up on a memory that could not be saved."""
        await self._find_forks(set(self._memory.forks))
        await self._save()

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
        manifest = await self._share.call(
            partial(_enter, folder, job, folder == self._memory.folder)
        )
        if manifest and not await is_part_of(self._journal, manifest):
            raise NotOurs("it is the copy of another job, or has records that this job lacks")
        await self._share.call(partial(remove_drafts, folder))
        return await self._share.call(partial(CopyWriter, folder, job, manifest))

    async def _require_our_share(self) -> None:
        directory, journal, call = self._directory, self._journal, self._share.call
        if self._memory == self._saved:  # Deleting the file is how the crew accepts another share.
            self._memory = self._saved = await asyncio.to_thread(self._recall)
        last = self._memory.folder
        await call(partial(mounts.require_mounted, directory, journal.node, used_before=bool(last)))
        if last is None:
            return
        records = await call(partial(_records_of, journal.job, [last, self._usual]))
        if await call(partial(mounts.is_another_share, directory, self._memory, records)):
            raise mounts.NotMounted(
                f"{directory} is not the share that this job was last copied to; mount that share. "
                f"To copy here all the same, delete {journal.directory / MEMORY_NAME}"
            )

    async def _find_forks(self, suspects: set[Path]) -> None:
        journal, share = self._journal, self._share
        forks = [each for each in sorted(suspects) if await has_lost_records(each, journal, share)]
        for folder in set(forks) - set(self._memory.forks):
            log.error("%s", fork_problem(folder))
        self._memory = self._memory.model_copy(update={"forks": tuple(forks)})

    async def _remember(self, writer: CopyWriter) -> None:
        before = self._memory
        share = await self._share.call(partial(mounts.mark_share, self._directory))
        former_shares = {*before.former_shares, before.share} - {share, ""}
        outdated_up_to = before.outdated_up_to
        if share != before.share:  # The copy that we found, if any, is not an outdated one.
            outdated_up_to = writer.counted - 1 if writer.counted else self._journal.head
        self._memory = Memory(
            copy=writer.folder,
            share=share,
            mount_point=await self._share.call(partial(mounts.mount_point_of, self._directory)),
            former_shares=tuple(sorted(former_shares)),
            outdated_up_to=outdated_up_to,
            forks=before.forks,
        )
        await self._save()

    async def _save(self) -> None:
        memory = self._memory
        if memory != self._saved and await asyncio.to_thread(memory.save, self._journal.directory):
            self._saved = memory

    def _recall(self) -> Memory:
        """What it says of another `directory` no longer counts."""
        memory = Memory.recall(self._journal.directory)
        applies = memory.folder and memory.folder.parent.parent == self._directory
        return memory if applies else Memory()


def _records_of(job: str, folders: list[Path]) -> int | None:
    """How many records the first of these that is the job's copy has."""
    manifests = map(readable_manifest, folders)
    return next((each.records for each in manifests if each and each.job == job), None)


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
