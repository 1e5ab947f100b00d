"""The daemon's log: warnings on the terminal, and everything in rotating files in the job."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import RotatingFileHandler
from pathlib import Path

LOG_BYTES, LOG_FILES = 5 << 20, 5


def log_to_terminal() -> None:
    logging.basicConfig(level=logging.WARNING, format="daq: %(message)s")
    logging.getLogger().handlers[0].setLevel(logging.WARNING)
    logging.raiseExceptions = False  # A full disk is reported once, not with every line.


@contextmanager
def log_to_file(job_directory: Path) -> Iterator[None]:
    handler = RotatingFileHandler(
        job_directory / "daq.log", maxBytes=LOG_BYTES, backupCount=LOG_FILES - 1, encoding="utf-8"
    )
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s"))
    logging.getLogger("daq").setLevel(logging.INFO)
    logging.getLogger().addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        handler.close()
