"""What a reader of the results should know about how they came to be."""

from itertools import groupby

from daq.job.state import JobState
from daq.job.survey import job_settings
from daq.jsontext import Document

_FILE_KINDS = ("control", "distances", "ideal", "plan", "component")
_LISTED_KINDS = {
    "instruments": "instrument",
    "setups": "setup",
    "moves": "moved",
    "calibrations": "calibration",
    "corrections": "correction",
}
_LISTED_NOTICES = 100


def overview_revision(state: JobState) -> int:
    kinds = (kind for kind in state.history if kind not in ("select", "agenda"))
    return state.revision(*kinds) + len(state.malformed)


def overview(state: JobState) -> Document:
    history = state.history
    opening = next(iter(history.get("job", ())), {})
    return {
        "node": state.own.node,
        "job": state.own.latest.get("job", {}).get("name"),
        "began": opening.get("time"),
        "settings": job_settings(state).model_dump(),
        "files": [_file(state, each) for kind in _FILE_KINDS for each in history.get(kind, ())],
        "distances": state.own.latest.get("distances", {}).get("distances", []),
        **{key: history.get(kind, []) for key, kind in _LISTED_KINDS.items()},
        "notices": history.get("notice", [])[-_LISTED_NOTICES:],
        "excluded": _excluded(state),
        "malformed": list(state.malformed.values()),
        "renamed": [
            {"records": state.referred(record), "name": record["name"], "time": record["time"]}
            for record in history.get("rename", ())
        ],
    }


def chains(state: JobState) -> list[Document]:
    """The end of each cart's hash chain, which vouches for all its records."""
    keys = ("node", "job", "seq", "time", "hash")
    return [{key: cart.last[key] for key in keys} for cart in state.ordered_carts() if cart.last]


def _file(state: JobState, record: Document) -> Document:
    if record["kind"] == "component":
        name = record["component"]["name"]
        in_force = state.components.get(name) is record["component"]
    else:
        name, in_force = None, state.carts[record["job"]].latest.get(record["kind"]) is record
    stated = {key: record.get(key) for key in ("kind", "file", "node", "seq", "time")}
    return stated | {"name": name, "in_force": in_force}


def _excluded(state: JobState) -> list[Document]:
    """Pointings one by one; probe points by feature and reason, since a scan has thousands."""
    listed = [
        {
            "records": [position],
            "reason": reason,
            "station": state.pointings[position]["station"],
            "target": state.pointings[position]["target"],
        }
        for position, reason in sorted(state.excluded.items())
        if position in state.pointings
    ]
    for feature in state.probes.revisions():
        for reason, records in groupby(state.probes.excluded(feature), state.excluded.get):
            listed.append({"records": list(records), "reason": reason, "feature": feature or None})
    return listed
