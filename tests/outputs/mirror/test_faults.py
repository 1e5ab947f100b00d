"""The share goes away, comes back otherwise, hangs, or is used by somebody else."""

import asyncio
import os
import shutil

import pytest

from daq.outputs.mirror import mounts
from daq.outputs.mirror import share as share_calls
from tests.outputs.mirror.cart import copied_bytes, lines_of, mirrored, segments, snapshot


async def test_the_copy_is_the_journal_in_segments_and_the_stop_flushes_it(job, share, copy):
    async with mirrored(job, share, 7) as cart:
        await cart.caught_up(copy)
        await cart.record(5)
    assert [path.name[8:-6] for path in segments(copy)] == [f"{n:012}" for n in (1, 6, 11)]
    assert copied_bytes(copy) == lines_of(job)


async def test_a_missing_share_is_not_made_and_is_caught_up_when_it_comes(job, share, copy):
    share.rmdir()
    async with mirrored(job, share, 3) as cart:
        assert "mount the share" in await cart.problem()
        assert (cart.mirror.status()["behind"], share.exists()) == (3, False)
        share.mkdir()
        await cart.caught_up(copy)


async def test_an_empty_mount_point_is_never_written_into(job, share, copy, tmp_path):
    async with mirrored(job, share, 3) as cart:
        await cart.caught_up(copy)
        share.rename(tmp_path / "server")
        share.mkdir()
        await cart.record(4)
        await cart.problem()
        assert cart.mirror.status()["behind"] == 4
    async with mirrored(job, share) as cart:
        assert "seems not to be mounted" in await cart.problem()
        assert list(share.iterdir()) == []
        (tmp_path / "server").replace(share)
        await cart.caught_up(copy)


async def test_nor_after_a_restore_or_under_a_new_node_name(daq, job, share, copy, tmp_path):
    async with mirrored(job, share, 3) as cart:
        await cart.caught_up(copy)
    assert daq("restore", copy, tmp_path / "restored").status == 0
    share.rename(tmp_path / "server")
    share.mkdir()
    for folder, node in ((tmp_path / "restored", "cart"), (job, "renamed")):
        async with mirrored(folder, share, node=node) as cart:
            assert "seems not to be mounted" in await cart.problem()
    assert list(share.iterdir()) == []


async def test_a_new_job_keeps_out_of_a_listed_mount_point(job, share, tmp_path, monkeypatch):
    (tmp_path / "fstab").write_text(f"# shares\n\nserver:/survey {share} nfs defaults 0 0\n")
    monkeypatch.setattr(mounts, "FSTAB", tmp_path / "fstab")
    async with mirrored(job, share, 1) as cart:
        assert "not mounted" in await cart.problem()
    assert list(share.iterdir()) == []


async def test_a_wiped_share_is_filled_once_its_instruction_is_followed(job, share, copy):
    async with mirrored(job, share, 12) as cart:
        await cart.caught_up(copy)
    shutil.rmtree(share / "cart")
    async with mirrored(job, share) as cart:
        assert (await cart.problem()).endswith(f"create the folder {share / 'cart'}")
        (share / "cart").mkdir()
        await cart.caught_up(copy)


def cut(path, count):
    path.write_bytes(path.read_bytes()[:-count])


def add(path, data):
    path.write_bytes(path.read_bytes() + data)


MISHAPS = {
    "removed": lambda copy: copy.rename(copy.with_name("elsewhere")),
    "without its manifest": lambda copy: (copy / "copy.json").unlink(),
    "with half a manifest": lambda copy: cut(copy / "copy.json", 40),
    "without its first segment": lambda copy: segments(copy)[0].unlink(),
    "without its last segment": lambda copy: segments(copy)[-1].unlink(),
    "torn in the middle": lambda copy: cut(segments(copy)[1], 300),
    "torn at the end": lambda copy: cut(segments(copy)[-1], 30),
    "with a draft left": lambda copy: (copy / ".copy.json.0badcafe.part").touch(),
    "ending in zeros": lambda copy: add(segments(copy)[-1], bytes(500)),
    "ending in part of a line": lambda copy: add(segments(copy)[-1], b'{"node":"ca'),
}


@pytest.mark.parametrize("mishap", MISHAPS)
async def test_a_copy_is_made_whole_while_running_and_at_the_start(job, share, copy, mishap):
    async with mirrored(job, share, 12) as cart:
        await cart.caught_up(copy)
        MISHAPS[mishap](copy)
        await cart.caught_up(copy)
    shutil.rmtree(copy.with_name("elsewhere"), ignore_errors=True)
    MISHAPS[mishap](copy)
    async with mirrored(job, share, 1) as cart:
        await cart.caught_up(copy)
    assert sorted(copy.iterdir()) == [copy / "copy.json", *segments(copy)]


async def test_a_share_that_comes_back_older_is_caught_up(job, share, copy, tmp_path):
    async with mirrored(job, share, 3) as cart:
        await cart.caught_up(copy)
        shutil.copytree(share, tmp_path / "backup")
        await cart.record(9)
        await cart.caught_up(copy)
        share.rename(tmp_path / "lost")
        (tmp_path / "backup").rename(share)
        await cart.caught_up(copy)


@pytest.mark.parametrize("answers", [True, False], ids=["slow", "hung for good"])
async def test_a_silent_share_holds_up_no_record(job, share, copy, tmp_path, monkeypatch, answers):
    monkeypatch.setattr(share_calls, "FIRST_PATIENCE_S", 60 if answers else 0.3)
    async with mirrored(job, share, 1) as cart:
        await cart.caught_up(copy)
        manifest = (copy / "copy.json").read_bytes()
        os.mkfifo(tmp_path / "fifo")  # Reading it blocks, as any call to a hung server does.
        os.link(tmp_path / "fifo", tmp_path / "link")
        (tmp_path / "link").replace(copy / "copy.json")
        with await asyncio.to_thread((tmp_path / "fifo").open, "wb") as server:  # It has asked.
            for _ in range(20):
                await cart.record()
            assert cart.mirror.status()["behind"] == 20
            (tmp_path / "link").write_bytes(manifest)
            if not answers:
                assert "answer" in await cart.problem()
            (tmp_path / "link").replace(copy / "copy.json")
            if not answers:
                await cart.caught_up(copy)
            server.write(manifest)
        await cart.record()
        await cart.caught_up(copy)


async def test_two_carts_of_one_name_each_keep_a_whole_copy(share, copy, tmp_path):
    jobs = [tmp_path / cart / "job" for cart in "ab"]
    for _ in range(2):
        async with mirrored(jobs[0], share, 3) as one, mirrored(jobs[1], share, 3) as two:
            await asyncio.gather(one.record(4), two.record(4))
    by_folder = {path.name: copied_bytes(path) for path in copy.parent.iterdir()}
    assert sorted(by_folder.values()) == sorted(map(lines_of, jobs))
    [second] = [cart for cart in (one, two) if cart.mirror.status()["note"]]
    assert by_folder[f"job~{second.journal.job[:8]}"] == lines_of(second.journal.directory)


@pytest.mark.parametrize("further", [0, 2, 9])
async def test_a_forked_job_leaves_the_other_history_alone(job, share, copy, tmp_path, further):
    async with mirrored(job, share, 3):
        await asyncio.sleep(0)
    shutil.copytree(job, tmp_path / "backup" / "job")
    async with mirrored(job, share, 4) as cart:
        await cart.caught_up(copy)
    before = snapshot(copy)
    async with mirrored(tmp_path / "backup" / "job", share, further) as fork:
        assert "later records of this very job" in await fork.problem()
    beside = copy.with_name(f"job~{fork.journal.job[:8]}")
    assert copied_bytes(beside) == lines_of(fork.journal.directory)
    assert snapshot(copy) == before


def alter(path, old, new):
    path.write_bytes(path.read_bytes().replace(old, new, 1))


NOT_OURS = {
    "altered": lambda copy: alter(segments(copy)[-1], b"note", b"nose"),
    "longer": lambda copy: add(segments(copy)[-1], b'{"seq":4}\n'),
    "newer": lambda copy: alter(copy / "copy.json", b'"format": 1', b'"format": 2'),
}


@pytest.mark.parametrize("kind", NOT_OURS)
async def test_what_the_journal_lacks_is_kept_and_a_copy_made_beside(job, share, copy, kind):
    async with mirrored(job, share, 3) as cart:
        await cart.caught_up(copy)
    NOT_OURS[kind](copy)
    before = snapshot(copy)
    async with mirrored(job, share) as cart:
        await cart.caught_up(copy.with_name(f"job~{cart.journal.job[:8]}"))
        assert str(copy) in cart.mirror.status()["note"]
    assert snapshot(copy) == before


async def test_a_folder_of_other_files_is_not_taken(job, share, copy):
    copy.mkdir(parents=True)
    (copy / "report.html").write_text("by hand")
    async with mirrored(job, share, 1) as cart:
        await cart.caught_up(copy.with_name(f"job~{cart.journal.job[:8]}"))
    assert [path.name for path in copy.iterdir()] == ["report.html"]
