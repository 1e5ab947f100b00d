import asyncio
import hashlib
import json
import sqlite3
from contextlib import closing

import pytest

from daq.journal.journal import Journal
from daq.journal.reader import JournalReader
from daq.journal.records import BrokenChain, JournalError
from daq.journal.store import JournalStore


def note(text):
    return {"kind": "notice", "text": text}


def records(directory):
    with JournalReader(directory) as reader:
        return [entry.record() for entry in reader.entries()]


def test_reopening_continues_the_numbering_and_the_chain(tmp_path):
    for text in ("first", "zweite Schicht, Tür"):
        with JournalStore(tmp_path, "cart") as store:
            store.append([note(text)])
    previous = ""
    for seq, record in enumerate(records(tmp_path), start=1):
        sealed = record.pop("hash")
        body = json.dumps(record, separators=(",", ":"), ensure_ascii=False)
        assert record["seq"] == seq
        assert sealed == hashlib.sha256((previous + body).encode()).hexdigest()
        previous = sealed
    assert seq == 2


def test_a_second_writer_is_refused(tmp_path):
    with JournalStore(tmp_path, "cart"), pytest.raises(JournalError, match="another daemon"):
        JournalStore(tmp_path, "cart")


def test_a_newer_format_is_refused_untouched(tmp_path):
    JournalStore(tmp_path, "cart").close()
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 2")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(JournalError, match="newer release"):
        JournalStore(tmp_path, "cart")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("opener", [JournalReader, lambda path: JournalStore(path, "cart")])
def test_a_foreign_file_is_refused_untouched(tmp_path, opener):
    (tmp_path / "journal.sqlite").write_text("a shopping list " * 20)
    with pytest.raises(JournalError, match=r"journal\.sqlite"):
        opener(tmp_path)
    assert (tmp_path / "journal.sqlite").read_text() == "a shopping list " * 20


def test_adopted_records_keep_their_bytes_and_must_continue_their_chain(tmp_path):
    with JournalStore(tmp_path / "cart", "cart") as cart:
        one, two, three = (entry.line for entry in cart.append(map(note, "abc")))
    with JournalStore(tmp_path / "office", "office") as office:
        office.append([note("own")])
        for wrong in ([one, three], [one, one], [one.replace(b'"a"', b'"x"')]):
            with pytest.raises(BrokenChain):
                office.adopt(wrong)
        assert office.adopt([one, two, three]) == [(2, one), (3, two), (4, three)]


async def test_writers_at_once_each_get_their_own_records(tmp_path):
    async with Journal(tmp_path, "cart") as journal:
        groups = await asyncio.gather(*(journal.append(note(n), note(-n)) for n in range(50)))
    texts = [[entry.record()["text"] for entry in group] for group in groups]
    assert texts == [[n, -n] for n in range(50)]
    assert [record["seq"] for record in records(tmp_path)] == list(range(1, 101))


async def test_a_full_disk_refuses_the_reading_and_leaves_no_gap(tmp_path, caplog):
    async with Journal(tmp_path, "cart") as journal:
        await journal.append(note("before"))
        journal._store._connection.execute("PRAGMA max_page_count = 1")  # SQLite's own ENOSPC.
        with pytest.raises(JournalError, match="disk has room"):
            await journal.append(note("x" * 20_000))
        assert "full" in journal.problem
        assert "NOT RECORDED" in caplog.text
        journal._store._connection.execute("PRAGMA max_page_count = 100000")
        await journal.append(note("after"))
        assert journal.problem is None
    assert [(r["seq"], r["text"]) for r in records(tmp_path)] == [(1, "before"), (2, "after")]
