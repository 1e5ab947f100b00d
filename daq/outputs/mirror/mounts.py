"""Telling a share from the folder that it leaves behind when unmounted, and from another share."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from daq.errors import DaqError
from daq.outputs.mirror.memory import Memory

FSTAB = Path("/etc/fstab")
MARKER_NAME = "daq-share.txt"
_MARKER_TEXT = "Alignment DAQ knows this share by the id above. Leave this file as it is."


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


def is_another_share(directory: Path, memory: Memory, copied_records: int | None) -> bool:
    """Whether `directory` is known not to be where the job was last copied.

    A place that the job has never seen passes: it may be the share, mounted at last, or wiped.

    Args:
        copied_records: How many this job's copy there has, or None if it has none.
    """
    found = share_id(directory)
    if found and found == memory.share:
        return False
    if memory.mount_point:
        mount_point = mount_point_of(directory)
        if mount_point in memory.mount_point.parents:  # What was mounted then is gone.
            return True
        if memory.mount_point in mount_point.parents:  # The earlier copy was the stray one.
            return False
    if not memory.share:  # It had no marker to be known by.
        return found in memory.former_shares
    left_behind = copied_records is not None and 0 < copied_records <= memory.outdated_up_to
    return left_behind or found in memory.former_shares


def share_id(directory: Path) -> str:
    """Empty if the share has no marker."""
    try:
        return (directory / MARKER_NAME).read_text(errors="replace").partition("\n")[0].strip()
    except (FileNotFoundError, PermissionError, IsADirectoryError):
        return ""


def mark_share(directory: Path) -> str:
    """Its id. Of two carts only the first makes one, and it may be allowed to neither."""
    with suppress(OSError), (directory / MARKER_NAME).open("x") as file:
        file.write(f"{secrets.token_hex(8)}\n{_MARKER_TEXT}\n")
        file.flush()
        os.fsync(file.fileno())
    return share_id(directory)


def mount_point_of(directory: Path) -> Path:
    resolved = directory.resolve()
    mounted = (path for path in (resolved, *resolved.parents) if os.path.ismount(path))
    return next(mounted, Path(resolved.anchor))


def _mount_points() -> set[Path]:
    try:
        rows = [line.split() for line in FSTAB.read_text(errors="replace").splitlines()]
    except OSError:
        return set()
    return {Path(row[1].replace("\\040", " ")) for row in rows if row[1:] and row[0][0] != "#"}
