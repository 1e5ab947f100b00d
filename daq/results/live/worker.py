"""The processing worker. In a process of its own, no crash or hang here can cost a reading.

Each byte on standard input is a request: NEWS, or the number of a result that somebody waits for.
Standard output carries pickled lists of (name, seq, JSON or None if unchanged).
"""

import contextlib
import gc
import logging
import os
import pickle
import queue
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from threadpoolctl import threadpool_limits

from daq.job.state import JobState
from daq.journal.reader import JournalReader
from daq.results.live.catalogue import NEWS, RESULTS
from daq.results.live.engine import Engine, Update
from daq.results.live.preemption import Preemption

_SMALL_JOB = 300  # Pointings. Up to here the batch solution and its diagnosis are quick enough.
_PAUSE_PER_COST = 20  # A large result waits for a pause this many times as long as it takes.
_BATCH = "the batch solution"  # It waits for a pause too.
_SWITCH_S = 0.0005  # The listener gets its turn this soon, instead of after Python's 5 ms.


class Worker:
    """Prompt results come first, the map next, and then the diagnosis and what needs it."""

    def __init__(self, reader: JournalReader, replies: BinaryIO) -> None:
        self._reader, self._replies = reader, replies
        self._requests: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._arrival = threading.Event()
        self._preemption = Preemption(self._attend)
        self._engine = Engine(JobState(), self._preemption.allowed)
        self._engine.network.small_up_to = _SMALL_JOB
        self._awaited: set[str] = set()
        self._cost_s: dict[str, float] = defaultdict(float)
        self._changed_s = 0.0  # When the network last changed, by the monotonic clock.
        self._drawing = False

    def run(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        self._arrival.wait()
        while True:
            self._arrival.clear()
            self._attend()
            if not self._follow_up():
                waits_s = map(self._due_in_s, self._waiting_for_a_pause())
                self._arrival.wait(min(waits_s, default=None))

    def _listen(self) -> None:
        while requests := os.read(0, 64):
            for request in requests:
                self._requests.put(request)
            self._arrival.set()
            self._preemption.request()
        os._exit(0)  # The daemon is gone, however it ended.

    def _attend(self) -> None:
        """The urgent work. It interrupts the rest."""
        engine = self._engine
        while not self._requests.empty():
            self._take_requests()
            revision = engine.network.revision()
            engine.state.extend(self._reader.entries(engine.state.position))
            self._send(engine.prompt_updates())
            if engine.network.revision() != revision:
                self._changed_s = time.monotonic()
        if not self._drawing:
            self._drawing = True
            while outdated := engine.outdated("next"):
                self._send([engine.deferred_update(outdated[0], engine.network.snapshot())])
                self._send(engine.prompt_updates())
            self._drawing = False

    def _take_requests(self) -> None:
        while not self._requests.empty():
            if (request := self._requests.get()) != NEWS:
                self._awaited.add(list(RESULTS)[request])

    def _follow_up(self) -> bool:
        """One round of the slow work. False if none was due."""
        engine = self._engine
        self._awaited &= set(self._waiting_for_a_pause())
        large = [kind for kind in engine.outdated("idle") if self._due_in_s(kind.name) == 0]
        awaited_first = sorted(large, key=lambda kind: kind.name not in self._awaited)
        due = [*awaited_first, *engine.outdated("diagnosed")]
        if due or engine.awaits_diagnosis():
            self._awaited.clear()
            snapshot = engine.network.diagnosed_snapshot(in_cart_order=bool(large))
            self._send(engine.prompt_updates())
            self._attend()
            for kind in due:
                with self._timed(kind.name):
                    self._send([engine.deferred_update(kind, snapshot)])
                self._send(engine.prompt_updates())
            return True
        if not engine.network.is_settled() and self._due_in_s(_BATCH) == 0:
            with self._timed(_BATCH):
                engine.network.settle()
            self._send(engine.prompt_updates())
            return True
        return False

    def _waiting_for_a_pause(self) -> list[str]:
        names = [kind.name for kind in self._engine.outdated("idle")]
        return names if self._engine.network.is_settled() else [*names, _BATCH]

    def _due_in_s(self, name: str) -> float:
        if name in self._awaited:
            return 0.0
        due_s = self._changed_s + _PAUSE_PER_COST * self._cost_s[name]
        return max(due_s - time.monotonic(), 0.0)

    @contextlib.contextmanager
    def _timed(self, name: str) -> Iterator[None]:
        """By the processor's clock, so that a busy machine does not put the next time off."""
        began_s = time.process_time()
        yield
        self._cost_s[name] = time.process_time() - began_s

    def _send(self, updates: Iterable[Update]) -> None:
        """A new result goes out at once. Those that are unchanged travel with the next."""
        message: list[tuple[str, int, bytes | None]] = []
        for update in updates:
            message.append((update.name, update.seq, update.body))
            if update.body is not None:
                self._write(message)
                message = []
        if message:
            self._write(message)

    def _write(self, message: object) -> None:
        try:
            pickle.dump(message, self._replies)
            self._replies.flush()
        except BrokenPipeError:
            os._exit(0)


def main(directory: Path) -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A library that prints must not break into the replies.
    logging.basicConfig(format="processing: %(message)s")
    threadpool_limits(1)  # The blocks are small, and acquisition needs the other core.
    sys.setswitchinterval(_SWITCH_S)
    # Each pass makes and frees thousands of dicts. Searching them for cycles triples its time.
    gc.freeze()
    gc.set_threshold(100_000)
    with JournalReader(directory) as reader:
        Worker(reader, replies).run()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
