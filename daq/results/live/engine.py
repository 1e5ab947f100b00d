"""Which results a job's new records have outdated, and their new JSON."""

import contextlib
import logging
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from daq.errors import DaqError
from daq.job.state import JobState
from daq.jsontext import to_json
from daq.results.live.catalogue import RESULTS, Deferred, Prompt, ResultKind, Turn
from daq.results.live.job import LiveJob
from daq.results.live.types import Failure
from daq.results.network.live import GivingWay
from daq.results.network.snapshot import NetworkRevision, NetworkSnapshot
from processing import Refusal

log = logging.getLogger(__name__)

AnyDeferred = Deferred[Mapping[str, object]]


class Update(NamedTuple):
    name: str
    seq: int  # The last record that the result includes.
    body: bytes | None  # JSON, or None if the result is as last given.


class Engine(LiveJob):
    def __init__(self, state: JobState, giving_way: GivingWay = contextlib.nullcontext) -> None:
        super().__init__(state, giving_way)
        self._giving_way = giving_way
        self._given: dict[str, object] = {}  # The revision of each result.

    def result(self, name: str) -> Mapping[str, object]:
        """One result. If it fails, it holds only the `problem`, and the others are unharmed."""
        kind = RESULTS[name]
        if isinstance(kind, Prompt):
            return self._guarded(name, partial(kind.compute, self))
        return self._guarded(name, lambda: kind.compute(self.network.snapshot()))

    def prompt_updates(self) -> Iterator[Update]:
        """Each prompt result as soon as it is ready, and each deferred one that still holds."""
        self._solve()
        for name, kind in RESULTS.items():
            if not self._is_outdated(kind):
                yield Update(name, self.state.position, None)
            elif isinstance(kind, Prompt):
                self._given[name] = self._revision(kind)
                yield Update(name, self.state.position, to_json(self.result(name)))

    def outdated(self, turn: Turn) -> list[AnyDeferred]:
        deferred = (kind for kind in RESULTS.values() if isinstance(kind, Deferred))
        return [kind for kind in deferred if kind.turn == turn and self._is_outdated(kind)]

    def awaits_diagnosis(self) -> bool:
        return self.network.diagnosed() < self.state.position

    def deferred_update(self, kind: AnyDeferred, snapshot: NetworkSnapshot) -> Update:
        with self._giving_way():
            body = to_json(self._guarded(kind.name, partial(kind.compute, snapshot)))
        self._given[kind.name] = _revision_of(kind, snapshot.revision)
        return Update(kind.name, snapshot.seq, body)

    def _solve(self) -> None:
        try:
            self.network.solved()
        except Exception:  # Every result that needs the network then says that it failed.
            log.exception("the adjustment failed at record %d", self.state.position)

    def _is_outdated(self, kind: ResultKind[Mapping[str, object]]) -> bool:
        return kind.name not in self._given or self._given[kind.name] != self._revision(kind)

    def _revision(self, kind: ResultKind[Mapping[str, object]]) -> object:
        if isinstance(kind, Deferred):
            return _revision_of(kind, self.network.revision())
        assert isinstance(kind, Prompt)
        return kind.revision(self)

    def _guarded(
        self, name: str, compute: Callable[[], Mapping[str, object]]
    ) -> Mapping[str, object]:
        try:
            return compute()
        except (DaqError, Refusal) as refusal:
            return Failure(problem=str(refusal))
        except Exception as error:
            log.exception("the %s failed at record %d", name, self.state.position)
            return Failure(problem=f"a fault in the program stopped this result: {error!r}")


def _revision_of(kind: AnyDeferred, network: NetworkRevision) -> object:
    """A result that waits for the diagnosis is not outdated by it."""
    return network if kind.turn == "next" else network.records
