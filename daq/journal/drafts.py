"""Replacing a file through a draft, in a way that works alike on local disks, NFS and SMB."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def replace_file(path: Path, data: bytes | Iterable[bytes]) -> None:
    """A reader finds the old contents or the new, never a part, also after a power cut."""
    with drafted(path) as draft, draft.open("xb") as file:
        file.writelines([data] if isinstance(data, bytes) else data)


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """Yield a name beside `path`. The file that the block makes there is synced and replaces it.

    The name is new each time, so a call that hung and wakes cannot write into another's draft.
    """
    draft = path.with_name(f".{path.name:.50}.{secrets.token_hex(4)}.part")
    try:
        yield draft
        move_into_place(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def move_into_place(draft: Path, path: Path) -> None:
    """Sync the contents before the name changes, or a power cut could leave an empty file."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    draft.replace(path)
    sync_names(path.parent)


def sync_names(directory: Path) -> None:
    """Make the names in a folder outlive a power cut, where its file system can be asked to."""
    with suppress(OSError):  # Windows and some shares cannot sync a folder.
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove_drafts(folder: Path) -> None:
    """Those that a crash or a hang has left, with any files that SQLite made beside them."""
    for draft in folder.glob(".*.????????.part*"):
        with suppress(OSError):  # One that is held open is in nobody's way.
            draft.unlink()
