"""Records with their line of text beside them, for `daq measure` and `daq watch`."""

from urllib.parse import quote

from daq.job.record_text import record_line, stored_record_line
from daq.job.records import Record
from daq.journal.records import Entry
from daq.jsontext import to_json
from daq.web.common import Json


def with_line(record: Record) -> Json:
    """The body stays the bare record. A header holds only ASCII, hence the percent-encoding."""
    return Json(record, headers={"Daq-Line": quote(record_line(record))})


def record_events(page: list[Entry], *, lines: bool) -> bytes:
    """Server-sent events. With `lines`, a `line` event of JSON text stands for each record."""
    if not lines:
        return b"".join(b"event: record\nid: %d\ndata: %b\n\n" % entry for entry in page)
    texts = ((entry.position, to_json(stored_record_line(entry.record()))) for entry in page)
    return b"".join(b"event: line\nid: %d\ndata: %b\n\n" % each for each in texts)
