"""Drafts, and the paths that SQLite is given."""

import sqlite3
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from daq.journal.drafts import replace_file
from daq.journal.reader import JOURNAL_NAME, sqlite_uri
from daq.journal.records import JournalError
from daq.journal.store import JournalStore, require_local_disk


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    def chunks():
        yield b"half"
        raise OSError("no room")

    path = tmp_path / ("long" * 62)
    replace_file(path, [b"o", b"ld"])
    with pytest.raises(OSError, match="no room"):
        replace_file(path, chunks())
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"old")


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\job\j.sqlite"), "file:////server/share/job/j.sqlite"),
        (PureWindowsPath(r"\\nas\a b\50%#\j.sqlite"), "file:////nas/a%20b/50%25%23/j.sqlite"),
        (PureWindowsPath(r"C:\job\j.sqlite"), "file:///C:/job/j.sqlite"),
        (PurePosixPath("/job?/j.sqlite"), "file:///job%3F/j.sqlite"),
    ],
)
def test_a_uri_has_no_authority(path, uri):
    assert sqlite_uri(path) == uri


def test_sqlite_opens_the_uri_of_a_unc_path(tmp_path):
    """On POSIX, //tmp/job is /tmp/job, so a local folder can pose as a server's."""
    with JournalStore(tmp_path / "job", "cart") as store:
        store.append([{"kind": "notice"}])
    unc = PureWindowsPath(f"/{tmp_path}/job/{JOURNAL_NAME}")
    with closing(sqlite3.connect(f"{sqlite_uri(unc)}?mode=ro", uri=True)) as database:
        assert database.execute("SELECT kind FROM records").fetchall() == [("notice",)]


def test_a_job_is_not_run_on_a_unc_path():
    for local in (r"C:\job", r"\\?\C:\job"):
        require_local_disk(PureWindowsPath(local))
    for remote in (r"\\server\share\job", r"\\?\UNC\server\share\job"):
        with pytest.raises(JournalError, match="needs a local disk"):
            require_local_disk(PureWindowsPath(remote))
