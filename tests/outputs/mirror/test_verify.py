import hashlib
import json
import sqlite3
from contextlib import closing

import pytest

from daq.journal.copy import Manifest
from tests.outputs.mirror.cart import lines_of, mirrored, segments, snapshot


@pytest.fixture(autouse=True)
async def twelve_records(job, share, copy, small_and_quick):
    async with mirrored(job, share, 12) as cart:
        await cart.caught_up(copy)


def edit(path, change):
    path.write_bytes(b"".join(change(path.read_bytes().splitlines(keepends=True))))


def resealed(lines):
    """The last record, changed by one who knows how hashes are made."""
    body = lines[-1][:-76].replace(b"note", b"nose")
    digest = hashlib.sha256(json.loads(lines[-2])["hash"].encode() + body + b"}").hexdigest()
    return [*lines[:-1], b'%b,"hash":"%b"}\n' % (body, digest.encode())]


DAMAGE = {  # The segment, what happens to its lines, and the line and record to be named.
    "altered": (1, lambda rows: [rows[0], rows[1].replace(b"T1", b"T2"), *rows[2:]], 2, 7),
    "missing": (1, lambda rows: rows[:2] + rows[3:], 3, 8),
    "repeated": (0, lambda rows: rows[:2] + rows[1:], 3, 3),
    "swapped": (0, lambda rows: [rows[1], rows[0], *rows[2:]], 1, 1),
    "blank line": (0, lambda rows: [rows[0], b"\n", *rows[1:]], 2, 2),
    "saved by Notepad": (0, lambda rows: [row[:-1] + b"\r\n" for row in rows], 1, 1),
    "torn": (2, lambda rows: [rows[0], rows[1][:50]], 2, 12),
    "cut at a line end": (2, lambda rows: rows[:1], 2, 12),
    "cut within the job": (1, lambda rows: rows[:3], 4, 9),
    "resealed": (2, resealed, 2, 12),
    "first segment lost": (0, None, 1, 1),
    "middle segment lost": (1, None, 1, 6),
    "last segment lost": (2, None, 1, 11),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_is_named_and_never_read_past(daq, job, copy, tmp_path, kind):
    segment, change, line, record = DAMAGE[kind]
    path = segments(copy)[segment]
    edit(path, change) if change else path.unlink()
    place = f"{path}, line {line}, record {record}: "

    verdict = daq("verify", copy)
    assert (verdict.status, place in verdict.stdout) == (1, True), verdict
    for command in (["export", copy], ["adjust", copy], ["restore", copy, tmp_path / "new"]):
        outcome = daq(*command)
        assert (outcome.status, place in outcome.stderr) == (2, True), outcome
    assert sorted(path.name for path in tmp_path.iterdir()) == ["job", "share"]

    salvaged = daq("restore", copy, tmp_path / "new", "--salvage")
    assert place in salvaged.stderr
    if record > 1:
        assert lines_of(tmp_path / "new").splitlines() == lines_of(job).splitlines()[: record - 1]


def test_a_sound_job_and_its_copy_say_the_same(daq, job, copy):
    found = daq("verify", copy, "--json")
    last = json.loads(lines_of(job).splitlines()[-1])
    assert (found.status, found.json["records"], found.json["hash"]) == (0, 12, last["hash"])
    assert found.json == daq("verify", job, "--json").json
    assert daq("export", copy).stdout == daq("export", job).stdout


def test_a_copy_without_its_manifest_cannot_be_vouched_for(daq, copy):
    (copy / "copy.json").unlink()
    found = daq("verify", copy, "--json")
    assert (found.status, found.json["damage"]["file"]) == (1, str(copy / "copy.json"))
    assert daq("export", copy).status == 2


def test_an_unfinished_last_line_is_damage_but_withholds_nothing(daq, daq_process, job, copy):
    edit(segments(copy)[-1], lambda rows: [*rows, b'{"node":"cart","jo'])
    assert daq("verify", copy, "--json").json["damage"]["record"] == 13
    exported = daq_process("export", copy)
    assert (exported.status, exported.stdout.encode()) == (0, lines_of(job))
    assert "record 13" in exported.stderr


def test_records_that_the_manifest_has_yet_to_count_are_sound(daq, job, copy):
    tenth = json.loads(lines_of(job).splitlines()[9])
    (copy / "copy.json").write_bytes(Manifest(tenth["job"], 10, tenth["hash"]).json())
    found = daq("verify", copy, "--json").json
    assert (found["sound"], found["records"]) == (True, 12)


@pytest.mark.parametrize(
    ("statement", "record"),
    [
        ("UPDATE records SET line = replace(line, 'T1', 'T2') WHERE seq = 4", 4),
        ("DELETE FROM records WHERE seq = 5", 5),
        ("DELETE FROM records WHERE seq > 10", 11),
    ],
)
def test_an_edited_journal_is_found_out(daq, job, statement, record):
    with closing(sqlite3.connect(job / "journal.sqlite")) as database, database:
        database.execute(statement)
    found = daq("verify", job, "--json")
    assert (found.status, found.json["damage"]["record"]) == (1, record)
    assert f"record {record}" in daq("export", job).stderr


def test_a_truncated_journal_is_damaged(daq, job):
    (job / "journal.sqlite").write_bytes((job / "journal.sqlite").read_bytes()[:9000])
    assert daq("verify", job).status == 1


def test_a_newer_copy_is_refused_untouched(daq, copy, tmp_path):
    (copy / "copy.json").write_text('{"format": 2}')
    before = snapshot(tmp_path)
    for command in (["verify"], ["export"], ["adjust"], ["restore", tmp_path / "new"]):
        outcome = daq(command[0], copy, *command[1:])
        assert (outcome.status, outcome.stdout, "newer release" in outcome.stderr) == (2, "", True)
    assert snapshot(tmp_path) == before


def test_naming_the_share_suggests_the_copy(daq, share, copy):
    outcome = daq("verify", share)
    assert (outcome.status, f"did you mean {copy}?" in outcome.stderr) == (2, True)


def test_a_restore_replaces_no_job(daq, job, copy):
    before = snapshot(job)
    assert "holds a job already" in daq("restore", copy, job).stderr
    assert "inside the copy" in daq("restore", copy, copy).stderr
    assert snapshot(job) == before
