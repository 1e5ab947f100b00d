"""What a job's folder remembers of its copy, from one start to the next."""

import os
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from daq.journal.drafts import replace_file

MEMORY_NAME = "mirror.json"


class Memory(BaseModel):
    """Any field but `copy` may be missing from the file."""

    model_config = ConfigDict(frozen=True)

    folder: Path | None = Field(default=None, alias="copy")
    share: str = ""  # The id in the share's marker; empty if it has none.
    mount_point: Path | None = None  # Of the file system that the share was on.
    former_shares: tuple[str, ...] = ()  # Those that stood under the same path before.
    outdated_up_to: int = 0  # A copy of no more records was left behind on another share.
    forks: tuple[Path, ...] = ()  # Copies with records of this job that its journal lacks.

    @classmethod
    def recall(cls, job_directory: Path) -> Self:
        try:
            return cls.model_validate_json((job_directory / MEMORY_NAME).read_bytes())
        except (OSError, ValidationError):
            return cls()

    def save(self, job_directory: Path) -> bool:
        """False if it failed. With the local disk full, the copy matters the more."""
        try:
            replace_file(job_directory / MEMORY_NAME, self.model_dump_json(by_alias=True).encode())
        except OSError:
            return False
        return True


def plain(path: Path) -> Path:
    """Absolute, but without resolving links, which would ask the share."""
    return Path(os.path.normpath(path.absolute()))
