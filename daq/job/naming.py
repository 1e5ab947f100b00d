"""The names under which stations and targets enter the network."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from daq.job.state import Cart, JobState
from daq.jsontext import Document

_EARLIER = " (before move "


def before_move(target: str, move: int) -> str:
    """Where a target was before its component's nth move. That place still ties stations."""
    return f"{target}{_EARLIER}{move})"


def is_earlier_place(name: str) -> bool:
    return _EARLIER in name


class Naming:
    """Keeps apart what only shares a name: two carts' stations, a target before and after a move.

    A station whose name another cart also uses becomes `node/name`.
    """

    def __init__(self, state: JobState) -> None:
        self._moves: dict[str, list[Document]] = defaultdict(list)
        for move in _moves_in_order(state):
            for target in move["targets"]:
                self._moves[target].append(move)
        self._qualified = dict(_qualified_stations(state)) if len(state.carts) > 1 else {}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Naming) and vars(self) == vars(other)

    def mark(self, job: str, name: str) -> str:
        return self._qualified.get((job, name), name)

    def target(self, pointing: Document) -> str:
        name = self.mark(pointing["job"], pointing["target"])
        for number, move in enumerate(self._moves.get(name, ()), start=1):
            # Only a clock can order the records of two carts.
            key = "seq" if move["job"] == pointing["job"] else "time"
            if pointing[key] < move[key]:
                return before_move(name, number)
        return name


def _moves_in_order(state: JobState) -> list[Document]:
    moves = state.history.get("moved", [])
    one_cart = len({move["job"] for move in moves}) == 1
    return moves if one_cart else sorted(moves, key=lambda move: move["time"])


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
