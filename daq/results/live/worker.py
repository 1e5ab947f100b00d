"""The processing worker. In a process of its own, no crash or hang here can cost a reading.

Each byte on standard input asks for a pass over the journal. Standard output carries a pickled
(name, seq, JSON or None if unchanged) for each result, and None to end the pass.
"""

import gc
import logging
import os
import pickle
import sys
import threading
from pathlib import Path
from typing import BinaryIO

from threadpoolctl import threadpool_limits

from daq.job.state import JobState
from daq.journal.reader import JournalReader
from daq.jsontext import to_json
from daq.results.live.engine import Engine


def main(directory: Path) -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A library that prints must not break into the replies.
    logging.basicConfig(format="processing: %(message)s")
    threadpool_limits(1)  # The blocks are small, and acquisition needs the other core.
    # Each pass makes and frees thousands of dicts. Searching them for cycles triples its time.
    gc.freeze()
    gc.set_threshold(100_000)
    wanted = threading.Semaphore(0)
    threading.Thread(target=_listen, args=(wanted,), daemon=True).start()
    engine = Engine(JobState())
    with JournalReader(directory) as reader:
        while wanted.acquire():
            engine.state.extend(reader.entries(engine.state.position))
            for name, document in engine.changes():
                body = None if document is None else to_json(document)
                _send(replies, (name, engine.state.position, body))
            _send(replies, None)


def _listen(wanted: threading.Semaphore) -> None:
    while os.read(0, 1):
        wanted.release()
    os._exit(0)  # The daemon is gone, however it ended.


def _send(replies: BinaryIO, message: object) -> None:
    try:
        pickle.dump(message, replies)
        replies.flush()
    except BrokenPipeError:
        os._exit(0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
