"""Which share this is, whose records it holds, and files on it that cannot be replaced."""

import json
import shutil
from contextlib import contextmanager

import pytest

from daq.outputs.mirror import mounts, rendering
from daq.outputs.mirror.restoring import restore
from tests.daemon.in_process import ask, serving, until
from tests.outputs.mirror.cart import copied_bytes, lines_of, mirrored, snapshot

ANOTHER = "is not the share that this job was last copied to"
LATER = "holds later records of this very job"


@pytest.fixture(params=["mount", "link"])
def mounted(request, share, tmp_path, monkeypatch):
    """Put the server's files in the mount point's place, which the system may or may not show."""
    server, hidden = tmp_path / "server", tmp_path / "hidden"
    (server / "another cart").mkdir(parents=True)
    if request.param == "mount":
        monkeypatch.setattr("os.path.ismount", lambda path: path == share and hidden.exists())

    @contextmanager
    def mount():
        share.rename(hidden)
        server.rename(share)
        yield
        share.rename(server)
        hidden.rename(share)

    return mount


async def shift(job, share, records=3):
    async with mirrored(job, share, records) as cart:
        await cart.caught_up(share / "cart" / job.name)


def as_released(job, share):
    """Leave only what a release without markers would have written."""
    (share / mounts.MARKER_NAME).unlink()
    (job / "mirror.json").write_text(json.dumps({"copy": str(share / "cart" / "job")}))


@pytest.mark.parametrize("released_shifts", [0, 1, 2])
async def test_a_start_before_the_mount_does_not_defeat_the_guard(
    job, share, copy, mounted, released_shifts
):
    await shift(job, share)
    if released_shifts:
        as_released(job, share)
    with mounted():
        await shift(job, share)
        if released_shifts == 2:
            as_released(job, share)
            await shift(job, share, 0)
    stray = snapshot(share)
    async with mirrored(job, share, 3) as cart:
        assert ANOTHER in await cart.problem()
        assert (cart.mirror.status()["behind"], snapshot(share)) == (9, stray)
        with mounted():
            await cart.caught_up(copy)
        await cart.record()
        await until(lambda: ANOTHER in str(cart.mirror.status()["problem"]))
        assert snapshot(share) == stray
        (job / "mirror.json").unlink()
        await cart.caught_up(copy)


@pytest.mark.parametrize("mounted", ["mount"], indirect=True)
async def test_nor_does_the_stray_copy_of_an_earlier_job(job, share, tmp_path, mounted):
    await shift(tmp_path / "earlier", share)
    with mounted():
        await shift(job, share)
    async with mirrored(job, share, 1) as cart:
        assert ANOTHER in await cart.problem()


async def test_a_share_that_has_lost_its_marker_is_known_by_its_copy(job, share):
    await shift(job, share)
    await shift(job, share)
    (share / mounts.MARKER_NAME).unlink()
    await shift(job, share)


@pytest.mark.parametrize("way", ["put back", "renamed", "restored", "without a manifest"])
async def test_later_records_on_the_share_are_reported_until_resolved(
    job, share, copy, tmp_path, way
):
    await shift(job, share)
    old = tmp_path / "old" / ("job-monday" if way == "renamed" else "job")
    if way == "restored":
        restore(shutil.copytree(copy, tmp_path / "backup"), old)
    else:
        shutil.copytree(job, old)
    await shift(job, share)
    if way == "without a manifest":
        (copy / "copy.json").unlink()
    for further in (0, 2, 9):
        async with mirrored(old, share, further) as cart:
            assert f"{copy} {LATER}" in await cart.problem()
    share.rename(tmp_path / "away")
    async with mirrored(old, share) as cart:
        await until(lambda: "mount the share" in str(cart.mirror.status()["problem"]))
        assert LATER in cart.mirror.status()["problem"]
        (tmp_path / "away").rename(share)
        await until(lambda: cart.mirror.status()["behind"] == 0)
        assert LATER in cart.mirror.status()["problem"]
        copy.rename(tmp_path / "aside")
        await until(lambda: cart.mirror.status()["problem"] is None)


async def test_going_on_with_the_newer_folder_resolves_a_fork(job, share, tmp_path):
    await shift(job, share)
    old = shutil.copytree(job, tmp_path / "old" / "job")
    await shift(job, share)
    async with mirrored(old, share, 1) as cart:
        await cart.problem()
    await shift(job, share)


async def test_a_held_file_is_named_and_holds_up_no_other(
    tmp_path, job, share, copy, daq_simulator
):
    instruments = {"T1": daq_simulator("geocom", "S1")}
    async with serving(tmp_path, instruments, node="cart", mirror={"directory": share}) as client:

        def status():
            return client.runtime.status()["mirror"]

        await until(lambda: status()["results_seq"])
        held = [copy / name for name in ("README.txt", "coordinates.csv", "copy.json")]
        for path in held:
            path.unlink()
            (path / "in use").mkdir(parents=True)
        last = await ask(client, "POST", "instruments/T1/measure", {"target": "P1"})
        await until(lambda: last["hash"] in (copy / "report.html").read_text())
        assert json.loads((copy / "checks.json").read_bytes())["seq"] == last["seq"]
        assert copied_bytes(copy) == lines_of(job)
        await until(lambda: all(str(path) in str(status()["problem"]) for path in held))
        assert (await ask(client, "GET", "health"))["status"] == "degraded"
        for path in held:
            shutil.rmtree(path)
        await until(lambda: (status()["problem"], status()["results_seq"]) == (None, last["seq"]))
        assert all(path.is_file() for path in held)


def test_a_file_that_cannot_be_rendered_is_named_and_holds_up_no_other():
    files, faults = rendering.render_files({"adjustment": {"seq": 1}})
    assert files["coordinates.csv"].count(b"\n") == 1
    assert "checks.json" in faults[0] and faults[0] == json.loads(files["checks.json"])["problem"]
