"""The state of a job: its records folded together, one at a time and in order."""

from array import array
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Self

from daq.job.contents import READING_KINDS
from daq.job.probes import ProbeLog
from daq.job.schema import fault_of
from daq.journal.records import Entry
from daq.jsontext import Document
from daq.network.doubts import NAMED_OUT_OF_TURN


@dataclass(slots=True)
class Cart:
    """What one daemon has contributed. A journal holds several where it follows other carts."""

    job: str
    node: str
    positions: "array[int]" = field(default_factory=lambda: array("q"))  # By seq - 1.
    last: Document = field(default_factory=dict)
    latest: dict[str, Document] = field(default_factory=dict)  # Of kinds that replace themselves.
    setups: dict[str, Document] = field(default_factory=dict)  # By station.
    stations: dict[str, str] = field(default_factory=dict)  # Where each instrument stands now.
    calibrations: dict[str, Document] = field(default_factory=dict)  # By instrument.


class JobState:
    """Records are known here by their position in this journal."""

    def __init__(self) -> None:
        self.position = 0
        self.carts: dict[str, Cart] = {}
        self.counts: Counter[str] = Counter()  # By kind; a cheap sign of what has changed.
        self.pointings: dict[int, Document] = {}  # As renamed.
        self.test_readings: dict[int, Document] = {}  # They test an instrument, and place nothing.
        self.excluded: dict[int, str] = {}  # With the reason.
        self.malformed: dict[int, str] = {}  # Passed over, each with a sentence that says why.
        self.probes = ProbeLog(self.excluded)
        self.shapes: dict[str, str] = {}  # Of features that were given one outside any plan.
        self.components: dict[str, Document] = {}
        self.of_earlier_parts: set[str] = set()  # Components loaded before the present part's plan.
        self.history: dict[str, list[Document]] = {}  # By kind, every record that is no reading.

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> Self:
        state = cls()
        state.extend(entries)
        return state

    @property
    def own(self) -> Cart:
        """The cart whose journal this is."""
        return next(iter(self.carts.values()), None) or Cart("", "")

    def ordered_carts(self) -> list[Cart]:
        """Our own, then the others in an order that does not depend on who was heard first."""
        carts = list(self.carts.values())
        return carts[:1] + sorted(carts[1:], key=lambda cart: (cart.node, cart.job))

    def latest(self, kind: str) -> Document | None:
        """Our own latest record of a kind, or else the first that another cart has."""
        return next((c.latest[kind] for c in self.ordered_carts() if kind in c.latest), None)

    def revision(self, *kinds: str) -> int:
        return sum(self.counts[kind] for kind in kinds)

    def extend(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            record = entry.record()
            if record["job"] not in self.carts:
                self.carts[record["job"]] = Cart(record["job"], str(record.get("node")))
            cart = self.carts[record["job"]]
            cart.positions.append(entry.position)
            self.position = entry.position
            if fault := fault_of(record) or self._dangling(record):
                self._pass_over(cart, record, fault)
            else:
                cart.last = record
                self.counts[record["kind"]] += 1
                self._apply(cart, record)

    def referred(self, record: Document) -> list[int]:
        """The positions of the records that an edit names by their own job's numbers."""
        positions = self.carts[record.get("of_job") or record["job"]].positions
        return [positions[seq - 1] for seq in record["records"]]

    def _dangling(self, record: Document) -> str | None:
        if record["kind"] in ("exclude", "include", "rename"):
            job, seq = record.get("of_job") or record["job"], max(record["records"], default=0)
        elif record["kind"] == "moved":
            job, seq = record["job"], record.get("since") or 0
        else:
            return None
        known = job in self.carts and seq <= len(self.carts[job].positions)
        return None if known else "it names a record that this journal lacks"

    def _pass_over(self, cart: Cart, record: Document, fault: str) -> None:
        self.malformed[self.position] = (
            f"record {self.position} ({record['kind']}, from {cart.node}) is malformed and "
            f"counts for nothing: {fault}"
        )

    def _apply(self, cart: Cart, record: Document) -> None:
        kind = record["kind"]
        if kind in READING_KINDS and record.get("test"):
            self.test_readings[self.position] = record
        elif kind == "pointing":
            self.pointings[self.position] = record
        elif kind in ("probe", "scan"):
            self.probes.add(self.position, record)
        else:
            self.history.setdefault(kind, []).append(record)
            cart.latest[kind] = record
            if handler := _HANDLERS.get(kind):
                handler(self, cart, record)


def _setup(state: JobState, cart: Cart, record: Document) -> None:
    former = cart.stations.get(record["instrument"])
    cart.stations[record["instrument"]] = record["station"]
    cart.setups[record["station"]] = record
    if since := record.get("since"):  # The tripod was knocked before anyone noticed.
        for position in cart.positions[since - 1 :]:
            pointing = state.pointings.get(position)
            if pointing and pointing["station"] == former:
                state.pointings[position] = pointing | {"station": record["station"]}


def _rename(state: JobState, _: Cart, record: Document) -> None:
    positions = set(state.referred(record))
    for position in positions & state.pointings.keys():
        pointing = state.pointings[position]
        standing = [text for text in pointing.get("warnings", ()) if NAMED_OUT_OF_TURN not in text]
        state.pointings[position] = pointing | {"target": record["name"], "warnings": standing}
    for position in positions & state.test_readings.keys():
        reading = state.test_readings[position]
        key = "target" if "target" in reading else "feature"
        state.test_readings[position] = reading | {key: record["name"]}
    if probes := positions - state.pointings.keys():
        state.probes.reassign(probes, record["name"])


def _exclude(state: JobState, _: Cart, record: Document) -> None:
    _leave_out(state, state.referred(record), record["reason"])


def _leave_out(state: JobState, positions: Collection[int], reason: str) -> None:
    state.excluded.update(dict.fromkeys(positions, reason))
    state.probes.reconsider(positions)


def _include(state: JobState, _: Cart, record: Document) -> None:
    positions = state.referred(record)
    for position in positions:
        state.excluded.pop(position, None)
    state.probes.reconsider(positions)


def _clear(state: JobState, _: Cart, record: Document) -> None:
    _exclude_features(state, record["features"], record["reason"])


def _plan(state: JobState, cart: Cart, _: Document) -> None:
    """A plan of another name is for another part, which must not pass on the last one's points."""
    plans = [each["plan"] for each in state.history["plan"] if each["job"] == cart.job]
    former, new = plans[-2:][0], plans[-1]
    if former.get("name") != new.get("name"):
        features = [feature["name"] for feature in former["feature"]]
        _exclude_features(state, features, f"measured for the plan {former.get('name')}")
        state.of_earlier_parts.update(state.components)


def _exclude_features(state: JobState, features: Iterable[str], reason: str) -> None:
    for feature in features:
        _leave_out(state, set(state.probes.points(feature).records.tolist()), reason)


def _unload(state: JobState, cart: Cart, record: Document) -> None:
    state.counts[record["what"]] += 1  # So that whatever rested on it is computed again.
    cart.latest.pop(record["what"], None)
    if record["what"] == "component":
        state.components.pop(record["name"], None)


def _feature(state: JobState, _: Cart, record: Document) -> None:
    state.shapes[record["name"]] = record["shape"]


def _component(state: JobState, _: Cart, record: Document) -> None:
    state.components[record["component"]["name"]] = record["component"]
    state.of_earlier_parts.discard(record["component"]["name"])


def _calibration(_: JobState, cart: Cart, record: Document) -> None:
    cart.calibrations[record["instrument"]] = record


def _correction(state: JobState, _: Cart, record: Document) -> None:
    state.probes.correct(record)


_HANDLERS: dict[str, Callable[[JobState, Cart, Document], None]] = {
    "setup": _setup,
    "rename": _rename,
    "exclude": _exclude,
    "include": _include,
    "clear": _clear,
    "plan": _plan,
    "unload": _unload,
    "feature": _feature,
    "component": _component,
    "calibration": _calibration,
    "correction": _correction,
}
