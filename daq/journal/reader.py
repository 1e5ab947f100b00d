"""Reading a journal, also while a daemon writes to it."""

import sqlite3
import struct
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any, Self

from daq.journal.records import FORMAT_VERSION, Damage, Entry, JournalError

JOURNAL_NAME = "journal.sqlite"
APPLICATION_ID = 0x41444151  # "ADAQ"
PAGE_BYTES = 1 << 20
_RESTORE = "rebuild the job from its copy with `daq restore`"


def read_header(path: Path) -> tuple[int, int]:
    """The application id and the format, without SQLite, which would make files beside it.

    Not for a process that is writing the journal: closing the file would drop its locks.
    """
    with path.open("rb") as file:
        version, application_id = struct.unpack(">60xI4xI", file.read(72).ljust(72, b"\0"))
    return application_id, version


def check_format(path: Path, application_id: int, version: int) -> None:
    if application_id != APPLICATION_ID:
        raise JournalError(f"{path} is not a journal of this program; choose another job folder")
    if version > FORMAT_VERSION:
        raise JournalError(
            f"{path} has journal format {version}, and this release reads up to "
            f"{FORMAT_VERSION}; open it with a newer release. It was left untouched"
        )


class JournalReader:
    """A read-only connection, for one thread at a time."""

    def __init__(self, directory: Path) -> None:
        self.path = directory / JOURNAL_NAME
        if not self.path.is_file():
            raise JournalError(f"{directory} is not a job folder: it has no {JOURNAL_NAME}")
        with self._explained():
            self._connection = _connect_read_only(self.path)
        try:
            [(application_id,)] = self._query("PRAGMA application_id")
            [(version,)] = self._query("PRAGMA user_version")
            check_format(self.path, application_id, version)
            [(job,)] = self._query("SELECT value FROM meta WHERE key = 'job'")
        except JournalError:
            self.close()
            raise
        self.job: str = job  # The id under which this journal's own records stand.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def head(self) -> int:
        """The position of the last record."""
        return int(self._query("SELECT coalesce(max(position), 0) FROM records")[0][0])

    def head_at_last_stop(self) -> int:
        """The journal never has fewer records than this, unless some were taken out."""
        rows = self._query("SELECT value FROM meta WHERE key = 'stopped at'")
        return int(rows[0][0]) if rows else 0

    def check_structure(self) -> None:
        """Raise `Damage` if SQLite finds a fault in its pages or indexes."""
        [(verdict,)] = self._query("PRAGMA integrity_check(1)")
        if verdict != "ok":
            raise Damage(self.path, f"it is damaged ({verdict}); {_RESTORE}")

    def read(self, after: int, limit: int = 1000) -> list[Entry]:
        """The next page of records, bounded in bytes as well as in number."""
        return self._page("position > ? ORDER BY position LIMIT ?", after, limit)

    def read_job(self, job: str, after_seq: int, limit: int = 1000) -> list[Entry]:
        """The next page of one job's records, by that job's own numbering."""
        return self._page("job = ? AND seq > ? ORDER BY seq LIMIT ?", job, after_seq, limit)

    def entries(self, after: int = 0) -> Iterator[Entry]:
        """Every record up to the present head. Paged, so that checkpoints are never held up."""
        head = self.head()
        while after < head and (page := self.read(after, min(1000, head - after))):
            yield from page
            after = page[-1].position

    def of_kinds(self, kinds: Collection[str], last: int = -1) -> list[Entry]:
        """All records of some kinds, or the `last` few, found by index however long the job is."""
        marks = ",".join("?" * len(kinds))
        rows = self._query(
            "SELECT position, CAST(line AS BLOB) FROM records INDEXED BY by_kind "
            f"WHERE kind IN ({marks}) ORDER BY position DESC LIMIT ?",
            *kinds,
            last,
        )
        return [Entry(*row) for row in reversed(rows)]

    def _page(self, condition: str, *values: object) -> list[Entry]:
        page, size = [], 0
        select = f"SELECT position, CAST(line AS BLOB) FROM records WHERE {condition}"
        with self._explained():
            cursor = self._connection.execute(select, values)
            for position, line in cursor:
                page.append(Entry(position, line))
                size += len(line)
                if size > PAGE_BYTES:
                    break
            cursor.close()
        return page

    def _query(self, sql: str, *values: object) -> list[Any]:
        """Rows as SQLite gives them: only the query knows their columns' types."""
        with self._explained():
            return self._connection.execute(sql, values).fetchall()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise JournalError(f"{self.path} cannot be read ({error})") from error
        except sqlite3.Error as error:
            raise Damage(self.path, f"it is damaged ({error}); {_RESTORE}") from error


def sqlite_uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so the server of a UNC path must be part of the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{rest}" if rest.startswith("/") else f"file:////{rest}"


def _connect_read_only(path: Path) -> sqlite3.Connection:
    uri = f"{sqlite_uri(path.resolve())}?mode=ro"
    connection = sqlite3.connect(uri, uri=True, check_same_thread=False)
    try:
        connection.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        connection.close()
        if not isinstance(error, sqlite3.OperationalError) or Path(f"{path}-wal").exists():
            raise
        # On read-only media SQLite cannot make its index file; with no log it needs none.
        return sqlite3.connect(f"{uri}&immutable=1", uri=True, check_same_thread=False)
    return connection
