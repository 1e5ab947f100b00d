"""Durable writes that work alike on local disks, NFS and SMB."""

import os
import secrets
from pathlib import Path


def replace_file(path: Path, data: bytes) -> None:
    """A reader finds the old contents or the new, never a part.

    The draft's name is new each time, so a call that hung and wakes cannot write into another's.
    """
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(folder: Path) -> None:
    """Those that a crash or a hang has left."""
    for draft in folder.glob(".*.????????.part"):
        draft.unlink(missing_ok=True)
