"""Running the demo: simulators on, daemon up, the shift worked, the results shown."""

import asyncio
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.cli.demo.equipment import MAGNET_FILE, Equipment, configure, switched_on
from daq.cli.demo.hall import Hall
from daq.cli.demo.outcome import DemoOutcome, print_outcome, truth_of
from daq.cli.demo.story import Shift
from daq.cli.terminal import print_json
from daq.daemon.announce import announce
from daq.daemon.lifecycle import Daemon, running
from daq.errors import DaqError
from daq.formats.source import Source
from daq.formats.toml import load_toml
from daq.job.definitions.component import Component
from daq.journal.reader import JOURNAL_NAME
from daq.results.live.catalogue import ADJUSTMENT, COMPONENTS, FEATURES, SETOUT

_PAUSE_S = 0.25  # Between pointings, so that a person can follow on the page.


@dataclass(frozen=True, slots=True, kw_only=True)
class Demo:
    headless: bool
    job: Path | None
    json: bool
    listen: str
    seed: int

    async def play_until(self, stop: asyncio.Event) -> None:
        playing, stopped = asyncio.create_task(self._play()), asyncio.create_task(stop.wait())
        stopped.add_done_callback(lambda _: playing.cancel())
        await asyncio.wait([playing])
        stopped.cancel()
        if not playing.cancelled():
            playing.result()

    async def _play(self) -> None:
        if self.job and (self.job / JOURNAL_NAME).exists():
            raise DaqError(f"{self.job} holds a job already; give the demo a new folder")
        hall = Hall(load_toml(Source.from_path(MAGNET_FILE), Component), self.seed)
        with TemporaryDirectory() as folder, switched_on(hall.scene) as equipment:
            scratch = Path(folder)
            config = configure(hall, equipment, scratch, self.job or scratch / "demo", self.listen)
            async with running(config) as daemon:
                if not self.headless:
                    announce(daemon.listener, sys.stderr if self.json else sys.stdout)
                    self._say("Open that address in a browser to watch the shift.")
                await self._work(daemon, hall, equipment)
                if not self.headless:
                    self._say(
                        f"\nThe instruments are yours, at {daemon.listener.url} (Ctrl-C ends)"
                    )
                    await asyncio.Future()

    async def _work(self, daemon: Daemon, hall: Hall, equipment: Equipment) -> None:
        for name, observer in equipment.observers.items():
            session = daemon.runtime.instruments.session_of_kind(name, TheodoliteSession)
            observer.wanted = partial(getattr, session, "sighting")
        listener = daemon.listener
        async with httpx.AsyncClient(
            base_url=f"{listener.local_url}/api/v1",
            headers={"Authorization": f"Bearer {listener.token}"},
            timeout=120,
            trust_env=False,
        ) as client:
            shift = Shift(client, hall, equipment, self._say, 0 if self.headless else _PAUSE_S)
            await shift.work()
            outcome = DemoOutcome(
                adjustment=await shift.result(ADJUSTMENT),
                features=await shift.result(FEATURES),
                components=await shift.result(COMPONENTS),
                setout=await shift.result(SETOUT),
                truth=truth_of(hall),
            )
        (print_json if self.json else print_outcome)(outcome)
        sys.stdout.flush()

    def _say(self, text: str) -> None:
        print(text, file=sys.stderr if self.json else sys.stdout, flush=True)
