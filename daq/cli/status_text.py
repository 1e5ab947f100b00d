"""A daemon's status and records in words."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Final

from daq.results.printing import print_table, printable

if TYPE_CHECKING:  # Their models are slow to import.
    from daq.acquisition.daemon_status import DaemonStatus
    from daq.acquisition.status import InstrumentStatus

_CURSORS: Final = ("processing", "mirror", "mqtt")


def print_status(status: "DaemonStatus") -> None:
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


def network_lines(status: "DaemonStatus") -> Iterator[str]:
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


def problem_lines(status: "DaemonStatus") -> Iterator[str]:
    if problem := status["journal"]["problem"]:
        yield f"journal: {problem}"
    for name in _CURSORS:
        if name in status and (problem := status[name]["problem"]):
            yield f"{name}: {problem}"


def link_lines(status: "DaemonStatus") -> Iterator[str]:
    return (f"{each['name']}: {_link_state(each)}" for each in status["instruments"])


def line_of(record: Mapping[str, object]) -> str:
    """For a record that came without its line, from a daemon of an earlier release."""
    from daq.job.record_text import stored_record_line

    return stored_record_line(record)


def _link_state(instrument: "InstrumentStatus") -> str:
    state = "connected" if instrument["connected"] else "NOT CONNECTED"
    return f"{state}: {instrument['problem']}" if instrument["problem"] else state
