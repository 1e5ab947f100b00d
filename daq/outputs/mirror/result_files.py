"""Keeping the files for people as fresh as the live results, at a bounded cost."""

import asyncio
import pickle
import subprocess
import sys
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

from daq.changes import Changes
from daq.results.live.store import LiveResults

_REST_FACTOR = 5  # Times the work, so that a long scan leaves most of a core to others.
_LONGEST_REST_S = 5.0
_PATIENCE_S = 120.0
_UNEVEN_AFTER_S = 30.0  # Readings may come faster than the large results are made.


class ResultFiles:
    def __init__(self, live: LiveResults, changes: Changes) -> None:
        self._live, self._changes = live, changes
        self._hurried = False
        self.seq = 0
        self.files: Mapping[str, bytes] = {}
        self.faults: list[str] = []  # Of single files.
        self.problem: str | None = None

    def hurry(self) -> None:
        self._hurried = True
        self._changes.announce()

    async def run(self) -> None:
        while True:
            await self._live.changes.until(lambda: self._live.seq > self.seq)
            await self._live.changes.until(self._are_level, _UNEVEN_AFTER_S)
            seq, began_s = self._live.seq, time.monotonic()
            try:
                bodies = {name: result.json() for name, result in self._live.results.items()}
                self.files, self.faults = await _render(bodies)
                self.seq, self.problem = seq, None
            except (OSError, subprocess.SubprocessError) as error:
                self.problem = f"the copy's coordinates and report are out of date: {error}"
                await asyncio.sleep(_LONGEST_REST_S)
            self._changes.announce()
            rest_s = min(_REST_FACTOR * (time.monotonic() - began_s), _LONGEST_REST_S)
            await self._changes.until(lambda: self._hurried, rest_s)

    def _are_level(self) -> bool:
        """Only between two passes do all the results speak of the same record."""
        return all(each.seq == self._live.seq for each in self._live.results.values())


async def _render(bodies: Mapping[str, bytes]) -> tuple[dict[str, bytes], list[str]]:
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "daq.outputs.mirror.rendering"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,  # It has the last results to write after a Ctrl-C.
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    with process, ThreadPoolExecutor(1, "render") as thread:
        try:
            exchange = thread.submit(process.communicate, pickle.dumps(bodies), _PATIENCE_S)
            output, _ = await asyncio.wrap_future(exchange)
        finally:
            process.kill()
    if process.returncode or not output:
        raise subprocess.SubprocessError(f"rendering ended with status {process.returncode}")
    files, faults = pickle.loads(output)
    return files, faults
