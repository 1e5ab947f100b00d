"""A record in one line, as `daq measure` and `daq watch` print it.

The daemon sends this line with the record, which spares those commands loading the models.
"""

from collections.abc import Mapping

from daq.job.records import InstrumentRecord, Record
from daq.job.storing import MalformedRecord, parse_record


def record_line(record: Record) -> str:
    source = record.instrument if isinstance(record, InstrumentRecord) else record.node
    stated = getattr(record, "warnings", None)  # A kind of a later release may have them too.
    texts = stated if isinstance(stated, list | tuple) else ()
    warnings = (f"WARNING: {text}" for text in texts)
    clock = record.time[11:19]
    return "  ".join([f"{record.seq:>6}", clock, source, record.describe(), *warnings])


def stored_record_line(fields: Mapping[str, object]) -> str:
    """For a record as the journal holds it. Another cart's may hold anything."""
    try:
        return record_line(parse_record(fields))
    except MalformedRecord:
        return f"{fields.get('seq')!s:>6}  a malformed {fields['kind']}"
