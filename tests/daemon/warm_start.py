"""A fresh daemon for each test, without paying each time for what is the same in all of them.

The worker's imports and the routes' schemas are most of what a short-lived daemon costs. So the
real worker is forked from a process that has done its imports, and the web application is built
once. Journal, instruments, worker process and port are still each test's own.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
from types import SimpleNamespace

import pytest

from daq.daemon import lifecycle
from daq.results.live import store
from daq.web.app import create_app

WORKER = "daq.results.live.worker"

_context = multiprocessing.get_context("forkserver")
# A child imports the main module anew, and with it pytest.
_context.set_forkserver_preload([WORKER, __name__, "pytest", "scipy.linalg", "scipy.special"])


def _run(arguments, requests, replies):
    os.dup2(requests.fileno(), 0)
    os.dup2(replies.fileno(), 1)
    sys.argv[1:] = arguments
    del sys.modules[WORKER]  # What it imports stays loaded.
    runpy.run_module(WORKER, run_name="__main__")


class ForkedWorker:
    """As much of `subprocess.Popen` as the daemon uses."""

    def __init__(self, command, **_):
        arguments = command[command.index(WORKER) + 1 :]
        requests, to_worker = _context.Pipe(duplex=False)
        from_worker, replies = _context.Pipe(duplex=False)
        with requests, to_worker, from_worker, replies:
            self._process = _context.Process(target=_run, args=(arguments, requests, replies))
            self._process.start()
            self.stdin = os.fdopen(os.dup(to_worker.fileno()), "wb")
            self.stdout = os.fdopen(os.dup(from_worker.fileno()), "rb")
        self.pid, self.kill = self._process.pid, self._process.kill

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self.stdin, self.stdout:
            self._process.join()


_guards = {}


def _reused_app(runtime, *, token, hosts):
    """So it serves one daemon at a time."""
    key = token, tuple(hosts)
    if key not in _guards:
        _guards[key] = create_app(runtime, token=token, hosts=hosts)
    _guards[key]._app.state.runtime = runtime
    return _guards[key]


@pytest.fixture(autouse=True)
def warm_start(monkeypatch):
    """Importing this into a test module applies it to every daemon there."""
    forking = SimpleNamespace(**vars(subprocess) | {"Popen": ForkedWorker})
    monkeypatch.setattr(store, "subprocess", forking)
    monkeypatch.setattr(lifecycle, "create_app", _reused_app)
