"""The names under which stations and targets enter the network."""

import re
from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter

from daq.job.records import MovedRecord, Record
from daq.job.state import Cart, JobState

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
        self._moves: dict[str, list[MovedRecord]] = defaultdict(list)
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

    def place(self, name: str, record: Record) -> str:
        """Where a target was just before that record. An earlier place still ties stations."""
        mark = self.mark(record.job, name)
        for number, move in enumerate(self._moves.get(name, ()), start=1):
            # Only a clock can order the records of two carts.
            if record.seq <= move.seq if move.job == record.job else record.time <= move.time:
                return f"{mark} (before move {number})"
        return mark


def _carried(state: JobState, move: MovedRecord) -> set[str]:
    """A fiducial went along even if the component's file only came to list it later."""
    component = state.components.get(move.name)
    return {*move.targets, *(component.targets if component else ())}


def moves_in_order(state: JobState) -> list[MovedRecord]:
    """Each with the `seq` and `time` at which it happened, which may be before it was recorded."""
    moves: list[MovedRecord] = []
    for move in state.history(MovedRecord):
        if move.since:
            last_before = move.since - 1
            # The same move may have been announced late, and is only being dated now.
            same = (each for each in moves if (each.job, each.name) == (move.job, move.name))
            if late := next((each for each in same if each.seq >= last_before), None):
                moves.remove(late)
            position = state.carts[move.job].positions[last_before]
            time = state.pointings.get(position, move).time
            moves.append(move.adding(seq=last_before, time=time))
        else:
            moves.append(move)
    of_one_cart = len({move.job for move in moves}) == 1
    return sorted(moves, key=attrgetter("seq" if of_one_cart else "time"))


def _qualified_stations(state: JobState) -> Iterable[tuple[tuple[str, str], str]]:
    def is_used(job: str, name: str) -> bool:
        return bool(state.stations.get((job, name)) or state.targets.get((job, name)))

    labels = {job: cart_label(state, cart) for job, cart in state.carts.items()}
    for job, station in +state.stations:
        qualified = f"{labels[job]}/{station}"
        shared = any(is_used(other, station) for other in labels if other != job)
        if shared or any(is_used(each, qualified) for each in labels):
            yield (job, station), qualified


def cart_label(state: JobState, cart: Cart) -> str:
    namesakes = sum(other.node == cart.node for other in state.carts.values())
    return cart.node if namesakes == 1 else f"{cart.node}.{cart.job[:4]}"
