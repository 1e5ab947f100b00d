"""Durable writes that work alike on local disks, NFS and SMB."""

import os
from pathlib import Path


def replace_file(path: Path, data: bytes) -> None:
    """A reader finds the old contents or the new, never a part."""
    draft = path.with_name(f".{path.name}.part")
    with draft.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
