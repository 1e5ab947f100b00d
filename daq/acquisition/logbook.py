"""What the instruments of one daemon share: the journal, and the set-ups made so far."""

import asyncio
from collections.abc import Collection
from itertools import count

from daq.job.records import SetupRecord
from daq.journal.journal import Journal


class Logbook:
    def __init__(self, journal: Journal, instruments: Collection[str]) -> None:
        self.journal = journal
        self.amending = asyncio.Lock()  # Held from reading what the job has until it is changed.
        self.setups: list[SetupRecord] = []
        self._instruments = instruments

    def setups_of(self, instrument: str) -> list[SetupRecord]:
        return [setup for setup in self.setups if setup.instrument == instrument]

    def has_station(self, station: str) -> bool:
        return any(setup.station == station for setup in self.setups)

    def spare_station(self, former: str) -> str:
        """S1-2 after S1."""
        names = (f"{former}-{number}" for number in count(2))
        return next(name for name in names if not self.has_station(name))

    def vacated_stations(self) -> set[str]:
        """Where instruments stood that have left the configuration, as by being renamed."""
        last = {setup.instrument: setup.station for setup in self.setups}
        return {station for name, station in last.items() if name not in self._instruments}
