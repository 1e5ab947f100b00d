"""What looks wrong in an adjustment. It is known at once, long before anything explains it."""

from collections.abc import Mapping
from dataclasses import dataclass

from daq.results.network.growing import StationBook
from daq.results.network.survey import Prepared
from processing.network.running import RunningAdjustment


@dataclass(frozen=True, slots=True)
class Suspects:
    observations: frozenset[tuple[int | None, str, str, str]]  # Record, station, target and kind.
    flagged: int  # How many there are.
    scattered: bool  # Sigma0 is above the range of the global test.
    last_record: int  # The newest pointing from any station that has a flagged one.
    # The next two leave aside what was rejected, since that no longer pulls on the solution.
    targets: frozenset[str]
    shaken: frozenset[str]  # A blunder turns its station, and so every target sighted from there.

    def __bool__(self) -> bool:
        return self.scattered or bool(self.flagged)

    def go_beyond(self, known: "Suspects") -> bool:
        """Whether there is a new suspect, or a new pointing from a suspect station."""
        newly_scattered = self.scattered and not known.scattered
        new_pointing = self.last_record > known.last_record
        return newly_scattered or new_pointing or not self.observations <= known.observations


NO_SUSPECTS = Suspects(frozenset(), 0, False, 0, frozenset(), frozenset())


def find_suspects(
    prepared: Prepared, running: RunningAdjustment, books: Mapping[str, StationBook]
) -> Suspects:
    flagged, adjustment = running.flagged(), running.adjustment
    test = adjustment.global_test
    records = [prepared.record_of(n) for n in flagged.id.tolist()]
    stations, targets = flagged.station, flagged.target
    pulling = ~flagged.rejected
    pulled = frozenset(targets[pulling].tolist())
    turned = (books[name] for name in set(stations[pulling].tolist()) if name in books)
    latest = (books[name].rows[-1].record or 0 for name in stations.tolist() if name in books)
    return Suspects(
        observations=frozenset(zip(records, stations, targets, flagged.kind, strict=True)),
        flagged=len(flagged),
        scattered=test is not None and adjustment.sigma0 > test.upper,
        last_record=max(latest, default=0),
        targets=pulled,
        shaken=pulled.union(*(book.last_to for book in turned)),
    )
