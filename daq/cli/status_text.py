"""A daemon's status and records in words."""

from collections.abc import Iterator, Mapping

from daq.jsontext import Document
from daq.results.printing import print_table, printable

_CURSORS = ("processing", "mirror", "mqtt")


def print_status(status: Document) -> None:
    print(printable(f"Job {status['job']} on {status['node']}, at record {status['seq']}"))
    print_table(
        "Instruments",
        ["name", "protocol", "station", "next", "state"],
        [
            [i["name"], i["protocol"], i.get("station", ""), i["next"] or "", _link_state(i)]
            for i in status["instruments"]
        ],
    )
    print()
    lags = (
        f"{name}: {status[name]['behind']} records behind" for name in _CURSORS if name in status
    )
    for line in (*network_lines(status), *lags, *problem_lines(status)):
        print(printable(line))


def network_lines(status: Document) -> Iterator[str]:
    network = status["network"]
    if not network or "solved" not in network:
        return
    if network["solved"]:
        size = f"{network['points']} points, {network['stations']} stations"
        checks = "sigma0 {sigma0:.2f}, dof {dof}, {flagged} flagged".format_map(network)
        yield f"network: {size}, {checks if network['dof'] else 'nothing checks them yet'}"
    yield from (f"missing: {text}" for text in network["missing"])
    warnings = (*network["left_out"], *network.get("warnings", ()))
    yield from (f"warning: {text}" for text in warnings)
    yield from (f"hint: {text}" for text in network["hints"])


def problem_lines(status: Document) -> Iterator[str]:
    for name in ("journal", *_CURSORS):
        if problem := status.get(name, {}).get("problem"):
            yield f"{name}: {problem}"


def link_lines(status: Document) -> Iterator[str]:
    return (f"{each['name']}: {_link_state(each)}" for each in status["instruments"])


def record_line(fields: Mapping[str, object]) -> str:
    """One line for a record as the daemon sent it."""
    from daq.job.records import InstrumentRecord
    from daq.job.storing import MalformedRecord, parse_record

    try:
        record = parse_record(fields)
    except MalformedRecord:  # Another cart's may hold anything.
        return printable(f"{fields.get('seq')!s:>6}  a malformed {fields['kind']}")
    source = record.instrument if isinstance(record, InstrumentRecord) else record.node
    stated = fields.get("warnings")
    warnings = (f"WARNING: {text}" for text in (stated if isinstance(stated, list) else ()))
    words = [f"{record.seq:>6}", record.time[11:19], source, record.describe(), *warnings]
    return printable("  ".join(words))


def _link_state(instrument: Document) -> str:
    state = "connected" if instrument["connected"] else "NOT CONNECTED"
    return f"{state}: {instrument['problem']}" if instrument["problem"] else state
