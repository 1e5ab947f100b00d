"""What a daemon may meet before it serves."""

import shutil
import signal
import subprocess
import sys

import pytest

from daq.daemon.config import WebConfig
from daq.daemon.listener import TOKEN_VARIABLE, find_token
from daq.journal.copy import MANIFEST_NAME, Manifest, segment_name
from daq.journal.records import JournalError
from daq.journal.store import JournalStore

SIGNAL_WHILE_LOADING = """
import signal, sys
from daq.cli import main

number = int(sys.argv.pop())
sys.addaudithook(
    lambda event, details: event == "import"
    and details[0] == "daq.daemon.lifecycle"
    and signal.raise_signal(number)
)
main()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_loading_is_a_clean_stop(tmp_path, number):
    config = tmp_path / "daq.toml"
    config.write_text('[web]\nlisten = "127.0.0.1:0"\n')
    command = [sys.executable, "-c", SIGNAL_WHILE_LOADING, "run", config, str(int(number))]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "", "")
    assert list(tmp_path.iterdir()) == [config]


@pytest.mark.parametrize("name", [MANIFEST_NAME, segment_name(1), "journal.sqlite-wal"])
def test_no_new_job_is_begun_over_what_is_left_of_another(tmp_path, name):
    (tmp_path / name).touch()
    with pytest.raises(JournalError, match="daq restore"):
        JournalStore(tmp_path, "cart-1")
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_no_job_is_restored_into_a_copy(tmp_path, daq):
    with JournalStore(tmp_path / "job", "cart-1") as store:
        store.append([{"kind": "job"}])
    (tmp_path / "copy").mkdir()
    (tmp_path / "copy" / MANIFEST_NAME).write_bytes(Manifest("another").json())
    assert daq("restore", tmp_path / "job", tmp_path / "copy").status == 2
    shutil.rmtree(tmp_path / "copy")
    assert daq("restore", tmp_path / "job", tmp_path / "copy").status == 0


def test_a_token_file_that_a_crash_left_empty_is_filled_and_then_kept(tmp_path, monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    (tmp_path / "web-token").touch()
    web = WebConfig(listen="0.0.0.0:0")
    token = find_token(web, tmp_path)
    assert token == find_token(web, tmp_path) == (tmp_path / "web-token").read_text()
