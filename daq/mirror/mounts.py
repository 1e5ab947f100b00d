"""Telling a share from the empty folder that it leaves behind when it is not mounted."""

import os
from pathlib import Path

from daq.errors import DaqError

FSTAB = Path("/etc/fstab")


class NotMounted(DaqError):
    """Writing here would fill the local disk with a copy that nobody finds."""


def require_mounted(directory: Path, node: str, *, used_before: bool) -> None:
    if not directory.is_dir():
        raise NotMounted(f"{directory} is not there or is no folder; mount the share, or create it")
    if (directory / node).is_dir() or os.path.ismount(directory):
        return
    if directory.resolve() in _mount_points():
        raise NotMounted(f"{directory} is listed in {FSTAB} but not mounted; mount the share")
    if used_before and not any(path.is_dir() for path in directory.iterdir()):
        raise NotMounted(
            f"{directory} is empty although this job was copied there, so the share seems not to "
            f"be mounted; mount it. If it was wiped, create the folder {directory / node}"
        )


def _mount_points() -> set[Path]:
    try:
        rows = [line.split() for line in FSTAB.read_text(errors="replace").splitlines()]
    except OSError:
        return set()
    return {Path(row[1].replace("\\040", " ")) for row in rows if row[1:] and row[0][0] != "#"}
