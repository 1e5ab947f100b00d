"""The names under which stations and targets enter the network."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

from daq.job.state import Cart, JobState
from daq.jsontext import Document

_EARLIER_PLACE = re.compile(r" \(before move [0-9]+\)\Z")


def is_earlier_place(name: str) -> bool:
    return _EARLIER_PLACE.search(name) is not None


def target_of(mark: str) -> str:
    """The name under which a mark of the network is measured."""
    return _EARLIER_PLACE.sub("", mark)


class Naming:
    """Keeps apart what only shares a name: two carts' stations, a target before and after a move.

    A station whose name another cart also uses becomes `node/name`.
    """

    def __init__(self, state: JobState) -> None:
        self._moves: dict[str, list[Document]] = defaultdict(list)
        for move in moves_in_order(state):
            for target in _carried(state, move):
                self._moves[target].append(move)
        self._qualified = dict(_qualified_stations(state)) if len(state.carts) > 1 else {}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Naming) and vars(self) == vars(other)

    def mark(self, job: str, name: str) -> str:
        name = self._qualified.get((job, name), name)
        return f"{name} as typed" if is_earlier_place(name) else name

    def has_moved(self, name: str) -> bool:
        return name in self._moves

    def place(self, name: str, record: Document) -> str:
        """Where a target was just before that record. An earlier place still ties stations."""
        mark = self.mark(record["job"], name)
        for number, move in enumerate(self._moves.get(name, ()), start=1):
            # Only a clock can order the records of two carts.
            key = "seq" if move["job"] == record["job"] else "time"
            if record[key] <= move[key]:
                return f"{mark} (before move {number})"
        return mark


def _carried(state: JobState, move: Document) -> set[str]:
    """A fiducial went along even if the component's file only came to list it later."""
    fiducials = state.components.get(move["name"], {}).get("fiducial", ())
    return {*move["targets"], *(fiducial["name"] for fiducial in fiducials)}


def moves_in_order(state: JobState) -> list[Document]:
    """Each with the `seq` and `time` at which it happened, which may be before it was recorded."""
    moves: list[Document] = []
    for move in state.history.get("moved", ()):
        if since := move.get("since"):
            if late := next((each for each in moves if _is_told_late(each, move)), None):
                moves.remove(late)
            position = state.carts[move["job"]].positions[since - 1]
            time = state.pointings.get(position, move)["time"]
            moves.append(move | {"seq": since - 1, "time": time})
        else:
            moves.append(move)
    key = "seq" if len({move["job"] for move in moves}) == 1 else "time"
    return sorted(moves, key=lambda move: move[key])


def _is_told_late(move: Document, dated: Document) -> bool:
    """Whether `dated` says when `move` really happened, rather than telling of a further one."""
    same = all(move[key] == dated[key] for key in ("job", "name"))
    return same and move["seq"] >= dated["since"] - 1


def _qualified_stations(state: JobState) -> Iterable[tuple[tuple[str, str], str]]:
    used = {(p["job"], p[key]) for p in state.pointings.values() for key in ("station", "target")}
    users = Counter(name for _, name in used)
    stations = {(p["job"], p["station"]) for p in state.pointings.values()}
    for job, station in stations:
        qualified = f"{cart_label(state, state.carts[job])}/{station}"
        if users[station] > 1 or users[qualified]:
            yield (job, station), qualified


def cart_label(state: JobState, cart: Cart) -> str:
    namesakes = sum(other.node == cart.node for other in state.carts.values())
    return cart.node if namesakes == 1 else f"{cart.node}.{cart.job[:4]}"
