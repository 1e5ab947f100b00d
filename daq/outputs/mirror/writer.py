"""Bringing one copy up to the journal. Every method blocks on the share.

The segments' bytes are a function of the journal alone. So catching up, filling a hole and
finishing a torn line are one operation: compare what is there, and add what is not.
"""

import errno
import os
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from daq.journal.copy import MANIFEST_NAME, Manifest, first_position, segment_name, segments_in
from daq.journal.drafts import replace_file
from daq.journal.records import Damage, Entry

SEGMENT_BYTES = 8 << 20  # A segment ends with the record that reaches this. Part of the format.


class NotOurs(Exception):
    """The folder holds something that this journal does not. It is left as it is."""


class Changed(Exception):
    """The copy is not as we left it, and has to be looked at afresh."""


def manifest_in(folder: Path) -> Manifest | None:
    try:
        return Manifest.read(folder)
    except (Damage, PermissionError, IsADirectoryError):  # Then the records must speak.
        return None


class CopyWriter:
    def __init__(self, folder: Path, job: str, manifest: Manifest | None) -> None:
        """Resume at the first segment that is not as the manifest says, or else at the last."""
        self.folder, self._manifest = folder, manifest
        self._published: dict[str, bytes] = {}
        self.unwritten: dict[str, str] = {}  # Why, by the name of each file that is out of date.
        stated, found = manifest or Manifest(job), self._sizes()
        listed = stated.segments
        names = sorted(name for name in listed if 0 < first_position(name) <= stated.records)
        doubtful = next((n for n in names if found.get(n) != listed[n] or n == names[-1]), None)
        self._segment = doubtful or segment_name(1)
        sound = {name: listed[name] for name in names if name < self._segment}
        self._known = Manifest(job, first_position(self._segment) - 1, "", sound)

    @property
    def position(self) -> int:
        """The last record known to be on the share."""
        return self._known.records

    @property
    def counted(self) -> int:
        """The records that the manifest on the share counts."""
        return self._manifest.records if self._manifest else 0

    def extend(self, entries: Sequence[Entry]) -> None:
        """See to it that these records, which follow `position`, are on the share."""
        self._require_our_manifest()
        sizes, added = dict(self._known.segments), False
        for name, data in self._by_segment(entries):
            added |= _complete(self.folder / name, sizes.get(name, 0), data)
            sizes[name], self._segment = sizes.get(name, 0) + len(data), name
        last = entries[-1]
        self._known = replace(
            self._known, records=last.position, hash=last.record()["hash"], segments=sizes
        )
        if added:
            self._write_manifest()

    def inspect(self) -> None:
        """Once caught up: notice a share that went, came back older, or has another writer."""
        self._require_our_manifest()
        found = self._sizes()
        if any(found.get(name, -1) < size for name, size in self._known.segments.items()):
            raise Changed
        for name, data in list(self._published.items()):
            if not _has_size(self.folder / name, len(data)):
                del self._published[name]
        for name, size in found.items():
            if size > self._known.segments.get(name, 0):
                _drop_torn_end(self.folder / name, self._known.segments.get(name, 0))
        self._write_manifest()

    def outdated(self, files: Mapping[str, bytes]) -> list[str]:
        """The names of those that `publish` has yet to write. This asks nothing of the share."""
        return [name for name, data in files.items() if self._published.get(name) != data]

    def publish(self, files: Mapping[str, bytes]) -> None:
        self._require_our_manifest()
        for name in self.outdated(files):
            self._published.pop(name, None)
            if self._replace(name, files[name]):
                self._published[name] = files[name]

    def _replace(self, name: str, data: bytes) -> bool:
        """A file that somebody holds open must hold up no other."""
        try:
            replace_file(self.folder / name, data)
        except OSError as error:
            if not self.folder.is_dir():
                raise Changed from None
            self.unwritten = self.unwritten | {name: error.strerror or str(error)}
            return False
        self.unwritten = {key: why for key, why in self.unwritten.items() if key != name}
        return True

    def _by_segment(self, entries: Sequence[Entry]) -> Iterator[tuple[str, bytes]]:
        name, data = self._segment, bytearray()
        size = self._known.segments.get(name, 0)
        for entry in entries:
            if size + len(data) >= SEGMENT_BYTES:
                yield name, bytes(data)
                name, size, data = segment_name(entry.position), 0, bytearray()
            data += entry.line + b"\n"
        yield name, bytes(data)

    def _sizes(self) -> dict[str, int]:
        return {path.name: path.stat().st_size for path in segments_in(self.folder)}

    def _require_our_manifest(self) -> None:
        if manifest_in(self.folder) != self._manifest or not self.folder.is_dir():
            raise Changed

    def _write_manifest(self) -> None:
        """Never a lower count: while a hole is being filled, the copy must not pass as whole."""
        is_due = self._known != self._manifest and self.position >= self.counted
        if is_due and self._replace(MANIFEST_NAME, self._known.json()):
            self._manifest = self._known


def _complete(path: Path, offset: int, data: bytes) -> bool:
    """Make the file hold `data` from `offset` on. True if any of it had to be written."""
    with _opened(path, offset) as file:
        found = file.read(len(data))
        if not data.startswith(found):
            found = _whole_lines(found + file.read())
            if not data.startswith(found):
                raise NotOurs(f"{path.name} has other records than this job, or altered ones")
            file.truncate(offset + len(found))
        file.seek(offset + len(found))  # Not append mode, in which a late write would be doubled.
        file.write(data[len(found) :])
    return len(found) < len(data)


def _drop_torn_end(path: Path, offset: int) -> None:
    with _opened(path, offset) as file:
        if _whole_lines(file.read()):
            raise NotOurs(f"{path.name} has records that this job lacks")
        file.truncate(offset)


def _has_size(path: Path, size: int) -> bool:
    return path.exists() and path.stat().st_size == size


def _whole_lines(data: bytes) -> bytes:
    return data[: data.rfind(b"\n") + 1]


@contextmanager
def _opened(path: Path, offset: int) -> Iterator[BinaryIO]:
    with open(path, "r+b", opener=_creating) as file:
        status = os.fstat(file.fileno())
        if not stat.S_ISREG(status.st_mode):
            raise OSError(errno.EINVAL, "not a plain file", str(path))
        if status.st_size < offset:
            raise Changed
        file.seek(offset)
        yield file
        file.flush()
        os.fsync(file.fileno())


def _creating(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_CREAT, 0o666)
