"""Fixtures for every test: outside data, the `daq` command, and seeded property tests."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from daq.cli import main

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the outside test data, ../shared/data, is absent")
    return SHARED_DATA


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Under CI a skip is a failure, so that missing data or tools cannot hide a test."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"no test may skip under CI: {report.longrepr}"
    return report


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        assert self.status in (0, 1), self.stderr
        return json.loads(self.stdout)


@pytest.fixture
def daq(monkeypatch, capfd):
    """Run a command in this process, which spares the start-up of numpy."""

    def run(*arguments):
        capfd.readouterr()
        monkeypatch.setattr(sys, "argv", ["daq", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture(scope="session")
def daq_process():
    """Run a command as its own process, as a user does."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "daq", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=110, **options)
        return Outcome(done.returncode, done.stdout, done.stderr)

    return run
