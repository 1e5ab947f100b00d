"""What a daemon that runs unattended has to stand."""

import configparser
import logging
import resource
import time
from datetime import datetime, timedelta
from pathlib import Path

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.kills import survive
from daq.daemon import logs
from daq.journal import records
from daq.journal.folder import read_entries
from daq.outputs.mirror.service import FLUSH_RECORDS_S, FLUSH_RESULTS_S
from tests.daemon.in_process import ask, records_of, serving
from tests.outputs.mqtt.broker import ABSENT, MOSQUITTO


@pytest.mark.skipif(MOSQUITTO is None, reason=ABSENT)
def test_kills_lose_and_double_no_acknowledged_reading():
    for place, tally in survive(kills=2).items():
        assert (tally.acknowledged > 1, tally.lost, tally.doubled) == (True, 0, 0), place


def figures(daemon):
    text = httpx.get(f"{daemon.url}/metrics", trust_env=False).text
    samples = (each for family in text_string_to_metric_families(text) for each in family.samples)
    return {(each.name, *each.labels.values()): each.value for each in samples}


def test_a_full_disk_refuses_readings_loudly_and_recovers(daq_simulator, daq_daemon, daq):
    daemon = daq_daemon({'T"1': daq_simulator("geocom")})
    before = daemon.measure('T"1', "before")
    assert httpx.get(f"{daemon.url}/health", trust_env=False).json()["status"] == "ok"

    room = (daemon.job_directory / "journal.sqlite-wal").stat().st_size + 100
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
    for _ in range(2):
        refused = daemon.http.post('instruments/T"1/measure', json={"target": "refused"})
        assert (refused.status_code, "has room" in refused.json()["detail"]) == (507, True)
    health = daemon.http.get("health")
    assert (health.status_code, list(health.json()["problems"])) == (503, ["journal"])
    assert "NOT RECORDED" in daemon.log.read_text()
    shown = figures(daemon)
    assert (shown["daq_problem", "journal"], shown[("daq_records_total",)]) == (1, before["seq"])
    assert shown["daq_instrument_connected", 'T"1'] == 1

    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    after = daemon.measure('T"1', "after")
    assert (daemon.get("health")["status"], figures(daemon)["daq_problem", "journal"]) == ("ok", 0)
    assert daemon.stop() == 0
    assert not (daemon.job_directory / "journal.sqlite-wal").exists()
    assert [entry.record() for entry in read_entries(daemon.job_directory)][-2:] == [before, after]
    assert daq("verify", daemon.job_directory).status == 0


async def test_a_step_of_the_clock_reorders_nothing(tmp_path, daq_simulator, monkeypatch):
    step, true_time = timedelta(), time.time

    class SteppedClock(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + step

    monkeypatch.setattr(records, "datetime", SteppedClock)
    monkeypatch.setattr(time, "time", lambda: true_time() + step.total_seconds())
    (tmp_path / "share").mkdir()
    start = {"instruments": {"T1": daq_simulator("geocom")}}
    async with serving(tmp_path, **start, mirror={"directory": tmp_path / "share"}) as client:
        for target, days in (("P1", 0), ("P2", 400), ("P3", -400)):
            step = timedelta(days)
            await ask(
                client, "POST", "instruments/T1/measure", {"target": target, "distance": True}
            )
        assert (await ask(client, "POST", "instruments/T1/undo"))["target"] == "P3"
        assert set((await ask(client, "GET", "adjustment?wait=60"))["points"]) == {"P1", "P2"}
        served = await records_of(client, "pointing")
    copied = (entry.record() for entry in read_entries(tmp_path / "share" / "test" / "job"))
    assert [record for record in copied if record["kind"] == "pointing"] == served
    assert [record["target"] for record in served] == ["P1", "P2", "P3"]
    assert [r["target"] for r in sorted(served, key=lambda r: r["time"])] == ["P3", "P1", "P2"]


def test_the_log_rotates_and_keeps_the_newest(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "LOG_BYTES", 1000)
    with logs.log_to_file(tmp_path):
        for number in range(500):
            logging.getLogger("daq.test").info("line %d", number)
    sizes = {path.name: path.stat().st_size for path in tmp_path.iterdir()}
    assert sorted(sizes) == ["daq.log", *(f"daq.log.{n}" for n in range(1, 5))]
    assert max(sizes.values()) <= 1000
    assert (tmp_path / "daq.log").read_text().endswith("line 499\n")


def test_systemd_leaves_time_and_the_worker_for_the_last_flush():
    unit = configparser.ConfigParser()
    unit.read(Path(__file__).parents[2] / "config" / "daq.service")
    assert unit["Service"]["KillMode"] == "mixed"
    assert unit.getfloat("Service", "TimeoutStopSec") > FLUSH_RECORDS_S + FLUSH_RESULTS_S + 5
