"""The mirror in a daemon that is a process of its own."""

import csv
import ctypes
import json
import os
import resource
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from benchmarks.site import wait_for
from daq.journal.store import JournalStore
from tests.outputs.mirror.cart import copied_bytes, lines_of, segments

PR_CAPBSET_DROP, CAP_DAC_OVERRIDE = 24, 1


@pytest.fixture
def start(daq_simulator, daq_daemon, share):
    def start_cart(**tables):
        host = daq_simulator("geocom", "S1")
        return host, daq_daemon({"T1": host}, node="cart", mirror={"directory": share}, **tables)

    return start_cart


def mirror_of(daemon):
    return daemon.get("status")["mirror"]


def wait_until_copied(daemon, copy):
    wait_for(lambda: (status := mirror_of(daemon))["behind"] == 0 and not status["problem"])
    assert copied_bytes(copy) == lines_of(daemon.job_directory)


def test_the_copy_alone_gives_the_results_and_a_job_to_go_on_with(start, daq, daq_scene, copy):
    daq_scene.noise = 0.0
    host, daemon = start()
    for target in ("P1", "P2", "P3"):
        host.aim(target)
        last = daemon.measure("T1", target, distance=True)
    assert daemon.stop() == 0

    with (copy / "coordinates.csv").open() as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    adjusted = daq("adjust", copy, "--json").json["points"]
    for target in ("P1", "P2", "P3"):
        truth = pytest.approx(daq_scene.targets[target], abs=0.01)
        assert [float(rows[target][axis]) for axis in "xyz"] == truth == adjusted[target]["xyz"]
        assert int(rows[target]["seq"]) == last["seq"]
    assert json.loads((copy / "checks.json").read_bytes())["seq"] == last["seq"]
    assert last["hash"] in (copy / "report.html").read_text()
    assert "daq verify" in (copy / "README.txt").read_text()

    before = lines_of(daemon.job_directory)
    shutil.rmtree(daemon.job_directory)
    assert daq("restore", copy, daemon.job_directory).status == 0
    assert lines_of(daemon.job_directory) == before
    daemon.start()
    following = daemon.measure("T1", "P4")
    assert (following["seq"], following["station"]) == (last["seq"] + 1, "S1")
    wait_until_copied(daemon, copy)
    daemon.kill()


def test_a_hung_share_hinders_neither_measuring_nor_ctrl_c(start, copy):
    copy.mkdir(parents=True)
    os.mkfifo(copy / "copy.json")
    _, daemon = start()
    assert daemon.measure("T1", "P1")["seq"] == mirror_of(daemon)["behind"]
    assert daemon.get("adjustment?wait=60")["seq"] == daemon.get("status")["seq"]
    process = psutil.Process(daemon.pid)
    children = process.children()
    process.send_signal(signal.SIGINT)
    wait_for(lambda: process.status() == psutil.STATUS_ZOMBIE)
    assert daemon.stop() == 0
    assert not any(child.is_running() for child in children)
    [message] = daemon.log.read_text().splitlines()[-1:]
    assert message.startswith("daq: the copy lacks")


def test_a_read_only_share_is_reported_and_caught_up(start, share, copy):
    def start_bound_by_permissions():
        """Processes that this thread starts lack root's right to ignore them."""
        if os.geteuid() == 0:
            assert ctypes.CDLL(None).prctl(PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0) == 0
        return start()

    share.chmod(0o555)
    with ThreadPoolExecutor(1) as thread:
        _, daemon = thread.submit(start_bound_by_permissions).result()
    record = daemon.measure("T1", "P1")
    wait_for(lambda: "Permission denied" in str(mirror_of(daemon)["problem"]))
    assert mirror_of(daemon)["behind"] == record["seq"]
    assert daemon.get("health")["status"] == "degraded"
    share.chmod(0o755)
    wait_until_copied(daemon, copy)
    daemon.kill()


def test_a_share_that_fills_up_in_mid_record_is_caught_up(start, job, copy):
    """The limit on a file's size bites the long segment, and not yet the journal's short log."""
    with JournalStore(job, "cart") as store:
        store.append([{"kind": "notice", "instrument": "T1", "text": "x" * 10**6, "fault": False}])
    _, daemon = start(job={"directory": job})
    wait_until_copied(daemon, copy)
    room = segments(copy)[0].stat().st_size + 100
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    for target in ("P1", "P2"):
        daemon.measure("T1", target)
    wait_for(lambda: "too large" in str(mirror_of(daemon)["problem"]))
    assert (mirror_of(daemon)["behind"], segments(copy)[0].stat().st_size) == (2, room)
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    wait_until_copied(daemon, copy)
    daemon.kill()
