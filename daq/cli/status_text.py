"""A daemon's status and records in words."""

from collections.abc import Iterator

from daq.jsontext import Document
from daq.terminal import print_table, printable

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


def record_line(record: Document) -> str:
    try:
        return _record_line(record)
    except (LookupError, TypeError, ValueError):  # Another cart's may hold anything.
        return printable(f"{record.get('seq')!s:>6}  a malformed {record['kind']}")


def _record_line(record: Document) -> str:
    words = [
        f"{record['seq']:>6}",
        record["time"][11:19],
        record.get("instrument") or record["node"],
    ]
    words += [_content(record), *(f"WARNING: {text}" for text in record.get("warnings", ()))]
    return printable("  ".join(words))


def _content(record: Document) -> str:
    match record["kind"]:
        case "pointing":
            slope = "" if record["distance"] is None else f"  distance {record['distance']:.2f}"
            angles = f"hz {record['hz']:.5f}  zenith {record['zenith']:.5f}"
            return f"{record['station']} to {record['target']}  {angles}{slope}"
        case "probe":
            xyz = "  ".join(f"{value:z.4f}" for value in record["xyz"])
            return f"{record['feature'] or 'no feature'}  {xyz}"
        case "scan":
            return f"{record['feature'] or 'no feature'}  {len(record['points'])} points"
    details = (record.get(key) for key in ("text", "station", "name", "file", "reason"))
    return " ".join([record["kind"], *(str(each) for each in details if each)])


def _link_state(instrument: Document) -> str:
    state = "connected" if instrument["connected"] else "NOT CONNECTED"
    return f"{state}: {instrument['problem']}" if instrument["problem"] else state
