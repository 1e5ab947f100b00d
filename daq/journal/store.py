"""The one connection that writes a journal."""

import secrets
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path, PurePath
from typing import Self

import filelock
import orjson

from daq.journal.copy import is_copy
from daq.journal.drafts import drafted, remove_drafts, sync_names
from daq.journal.reader import (
    APPLICATION_ID,
    JOURNAL_NAME,
    JournalReader,
    check_format,
    read_header,
)
from daq.journal.records import FORMAT_VERSION, Content, Entry, JournalError, Link, follow, seal

_SCHEMA = f"""
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE records (
    position INTEGER PRIMARY KEY,
    job TEXT NOT NULL,
    seq INTEGER NOT NULL,
    kind TEXT NOT NULL,
    line TEXT NOT NULL
);
CREATE UNIQUE INDEX by_job ON records (job, seq);
CREATE INDEX by_kind ON records (kind);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
"""
_NOTE_STOP = """
INSERT INTO meta VALUES ('stopped at', ?1)
ON CONFLICT DO UPDATE SET value = ?1 WHERE CAST(value AS INTEGER) < ?1
"""


class JournalStore:
    """Blocking, durable writes, for one thread at a time. Holds the job's lock until closed."""

    def __init__(self, directory: Path, node: str, *, job: str | None = None) -> None:
        """Open the journal in `directory`, or begin one whose own records stand under `job`."""
        self.directory, self.node = directory, node
        self.path = directory / JOURNAL_NAME
        self._links: dict[str, Link] = {}
        with ExitStack() as resources, self._explained("opened"):
            require_local_disk(directory.resolve())
            if self.path.exists():
                check_format(self.path, *read_header(self.path))
            else:
                _require_no_remains(self.path)
            directory.mkdir(parents=True, exist_ok=True)
            resources.enter_context(_job_lock(directory))
            if not self.path.exists():
                _create(self.path, job or secrets.token_hex(8))
            with JournalReader(directory) as reader:  # Sees a version that is still in the log.
                self.job, self.head = reader.job, reader.head()
            self._connection = resources.enter_context(closing(_connect(self.path)))
            resources.callback(self._note_stop)
            self._resources = resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def link(self, job: str) -> Link:
        """The end of that job's chain in this journal."""
        if job not in self._links:
            select = "SELECT seq, line FROM records WHERE job = ? ORDER BY seq DESC LIMIT 1"
            row = self._connection.execute(select, (job,)).fetchone()
            self._links[job] = Link(row[0], orjson.loads(row[1])["hash"]) if row else Link()
        return self._links[job]

    def append(self, contents: Iterable[Content]) -> list[Entry]:
        """Seal and commit new records of this job: all of them, or none."""
        entries = []
        with self._transaction():
            for content in contents:
                line, link = seal(self.node, self.job, self.link(self.job), content)
                entries.append(self._insert(self.job, link, str(content["kind"]), line))
        return entries

    def adopt(self, lines: Iterable[bytes]) -> list[Entry]:
        """Commit records sealed elsewhere, byte for byte. Each must continue its job's chain."""
        entries = []
        with self._transaction():
            for line in lines:
                record = orjson.loads(line)
                link = follow(self.link(record["job"]), line)
                entries.append(self._insert(record["job"], link, record["kind"], line))
        return entries

    def _note_stop(self) -> None:
        """A chain cannot show that its own end is gone. A full disk must not hinder the stop."""
        with suppress(sqlite3.Error):
            self._connection.execute(_NOTE_STOP, (self.head,))

    def _insert(self, job: str, link: Link, kind: str, line: bytes) -> Entry:
        insert = "INSERT INTO records VALUES (NULL, ?, ?, ?, CAST(? AS TEXT))"
        position = self._connection.execute(insert, (job, link.seq, kind, line)).lastrowid
        assert position is not None
        self._links[job] = link
        return Entry(position, line)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._explained("written"), self._connection:
                self._connection.execute("BEGIN IMMEDIATE")
                yield
                [(head,)] = self._connection.execute("SELECT max(position) FROM records")
        except BaseException:
            self._links.clear()  # Whatever the disk now holds is the truth.
            raise
        self.head = head or 0

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise JournalError(
                f"{self.path} cannot be {verb} ({error}); check that its disk has room "
                "and is writable"
            ) from error


@contextmanager
def _job_lock(directory: Path) -> Iterator[None]:
    lock = filelock.FileLock(directory / "journal.lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise JournalError(
            f"another daemon is already running the job in {directory}; stop it, or choose "
            "another job directory"
        ) from None
    try:
        yield
    finally:
        lock.release()


def require_local_disk(directory: PurePath) -> None:
    """SQLite's write-ahead log needs shared memory, which a network does not give.

    On Windows, the resolved path of a mapped drive is its UNC path too.
    """
    drive = directory.drive
    if drive.startswith("\\\\") and not drive.endswith(":"):
        raise JournalError(
            f"{directory} is on a network share, and a running job needs a local disk. Choose a "
            "local job folder, and name the share under [mirror]"
        )


def _require_no_remains(path: Path) -> None:
    """A new journal would hide a copy's records, and SQLite would mix an old log into it."""
    if is_copy(path.parent):
        raise JournalError(
            f"{path.parent} is a job's copy. To go on measuring, make a job folder from it with "
            "`daq restore`, and name that in the configuration"
        )
    if Path(f"{path}-wal").exists():
        raise JournalError(
            f"{path} is missing, though its log {path.name}-wal is there. Put it back, or use "
            "`daq restore` or a new job folder"
        )


def _create(path: Path, job: str) -> None:
    """Build the empty journal aside, so that a crash never leaves half of one in its place."""
    remove_drafts(path.parent)
    with drafted(path) as draft, closing(_connect(draft)) as connection:
        connection.executescript(f"BEGIN; {_SCHEMA}")
        connection.execute("INSERT INTO meta VALUES ('job', ?)", (job,))
        connection.commit()
    sync_names(path.parent.parent)  # The job's folder may be new too.


def _connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    return connection
