"""A kind of instrument that nothing has heard of, built from docs/architecture.md alone."""

import json
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from simulators.daemon import Daemon

ROOT = Path(__file__).parents[3]
UNION = "AnyReading: TypeAlias = "


@pytest.fixture
def extended_source(tmp_path, monkeypatch):
    """A copy of the source with the example's files, which commands then run from."""
    for package in ("daq", "processing", "simulators"):
        shutil.copytree(ROOT / package, tmp_path / package)
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    files = dict(re.findall(r"```python\n# (\S+\.py)\n(.*?)```", page, re.DOTALL))
    assert len(files) == 5
    records = (tmp_path / "daq/job/records.py").read_text(encoding="utf-8")
    model = files["daq/job/records.py"]
    files["daq/job/records.py"] = records.replace(UNION, f"{model}\n{UNION}DepthRecord | ")
    for name, source in files.items():
        (tmp_path / name).write_text(source, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))


@pytest.fixture
def gauge(extended_source):
    command = [sys.executable, "-m", "daq", "simulate", "sump", "--tcp=0", "--option=depth_mm=87.5"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, bufsize=1, **pipes) as process:
        try:
            process.address = process.stdout.readline().split()[1]
            yield process
        finally:
            process.terminate()


@pytest.fixture
def daemon(gauge, tmp_path):
    table = {"name": "G1", "protocol": "sump", "address": gauge.address, "wire_log": "wire.jsonl"}
    table["heartbeat"] = 600
    config = {"job": {"directory": "job"}, "web": {"listen": "127.0.0.1:0"}, "instrument": [table]}
    running = Daemon(tmp_path, config)
    try:
        running.start()
        running.wait_until_connected()
        yield running
    finally:
        running.close()


def daq(*arguments):
    done = subprocess.run([sys.executable, "-m", "daq", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_five_files_are_enough(gauge, daemon, screen):
    record = daemon.http.post("instruments/G1/measure").json()
    assert (record["kind"], record["depth"]) == ("depth", 87.5)
    assert "depth 87.5 mm" in daq("measure", "G1", "--url", daemon.url)

    screen.open(daemon.url)
    expect(screen.card("Last reading")).to_contain_text("depth 87.5 mm")
    screen.tap("Measure")
    screen.go("Network")
    expect(screen.page.locator(".dock")).to_contain_text("depth 87.5 mm")
    screen.tap("Measure")
    screen.go("Measure")
    readings = screen.card("Readings").get_by_role("listitem")
    expect(readings).to_contain_text(["depth 87.5"] * 4)
    screen.tap("Undo")
    expect(readings.first).to_contain_text("Excluded")
    time.sleep(1.1)  # Any sooner, the same bytes again would count as a doubled reply.
    gauge.stdin.write("rec\n")
    expect(readings).to_have_count(5)
    screen.go("Job")
    expect(screen.card("Excluded")).to_contain_text("undone")

    screen.page.close()
    daemon.stop()
    assert "Depth" in daq("replay-wire", "wire.jsonl", "--json")
    report = json.loads(daq("selftest", gauge.address, "--json"))  # The doctor finds its protocol.
    assert (report["settings"]["protocol"], report["passed"]) == ("sump", True)
