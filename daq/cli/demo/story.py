"""The shift itself. The scripted crew uses the HTTP API, as the page or any script would."""

import asyncio
from collections.abc import Callable, Mapping, Sequence

import httpx

from daq.acquisition.status import InstrumentList, InstrumentStatus
from daq.cli.demo.equipment import CMM, Equipment
from daq.cli.demo.hall import FIDUCIALS, Hall
from daq.errors import DaqError
from daq.results.alignment.types import LiveAlignment
from daq.results.live.catalogue import (
    ADJUSTMENT,
    COMPONENTS,
    FEATURES,
    SUMMARY,
    Content,
    ResultKind,
)
from daq.results.live.store import has_failed
from daq.results.live.types import Failure, Summary

_POLL_S = 0.05


class Shift:
    def __init__(
        self,
        client: httpx.AsyncClient,
        hall: Hall,
        equipment: Equipment,
        say: Callable[[str], None],
        pause_s: float,
    ) -> None:
        self._client, self._hall, self._observers = client, hall, equipment.observers
        self._say, self._pause_s = say, pause_s

    async def work(self) -> None:
        await self._wait_for(lambda instruments: all(each["connected"] for each in instruments))
        await self._fiducialise()
        await self._survey()
        await self._mend_the_slip()
        await self._align()

    async def result(self, kind: ResultKind[Content]) -> Content:
        response = await self._ask("GET", f"{kind.name}?wait=60")
        content: Content | Failure = response.json()
        if has_failed(content):
            raise DaqError(f"the demo has no {kind.name}: {content['problem']}")
        return content

    async def _fiducialise(self) -> None:
        self._say("\nThe CMM probes magnet Q1: base plane, end face, bore and four fiducials")
        await self._ask("POST", f"instruments/{CMM}/home")
        await self._ask("POST", f"instruments/{CMM}/procedures/inspection", {})
        *_, cmm = await self._wait_for(lambda instruments: not any(map(_is_running, instruments)))
        if cmm["procedure"] and (problem := cmm["procedure"]["problem"]):
            raise DaqError(f"the demo's inspection failed: {problem}")
        inspection = (await self.result(FEATURES))["inspection"]
        for name, feature in inspection["features"].items() if inspection else ():
            if feature["checks"]:
                self._say(f"  {name}: {feature['points']} points, {feature['verdict']}")

    async def _survey(self) -> None:
        self._say("\nFour theodolites (T4 over VISA) sight control, a scale bar and the fiducials")
        self._observers["T4"].mistakes["M3"] = "M2"
        for instrument in self._observers:
            await self._sight(instrument, list(self._hall.scene.targets))
            self._say(f"  {instrument} is done: {_state_of(await self.result(SUMMARY))}")

    async def _mend_the_slip(self) -> None:
        for hint in (await self.result(ADJUSTMENT))["hints"]:
            if hint["kind"] != "misnamed":
                continue
            self._say(f"\nAn observer slipped: {hint['message']}")
            await asyncio.sleep(20 * self._pause_s)
            renaming = {"records": [hint["record"]], "name": hint["suggested"]}
            await self._ask("POST", "records/rename", renaming)
            self._say(f"  Renamed: {_state_of(await self.result(SUMMARY))}")

    async def _align(self) -> None:
        found = await self._magnet()
        self._say(f"\nQ1 as found: {_offsets_of(found)}")
        for adjuster in found["adjusters"]:
            self._say(f"  {adjuster['name']}: move {adjuster['move']:+.3f} mm")
        await asyncio.sleep(40 * self._pause_s)
        self._hall.turn_adjusters({each["name"]: each["move"] for each in found["adjusters"]})
        await self._ask("POST", "components/Q1/moved")
        for instrument in self._observers:
            await self._sight(instrument, list(FIDUCIALS))
        left = await self._magnet()
        self._say(f"Q1 as left: {_offsets_of(left)}")
        for instrument in self._observers:  # For whoever takes over at the page.
            await self._load_list(instrument, list(self._hall.scene.targets))

    async def _magnet(self) -> LiveAlignment:
        [magnet] = (await self.result(COMPONENTS))["components"]
        if magnet["now"] is None:
            raise DaqError(f"the demo's magnet has no place: {magnet['problem']}")
        return magnet["now"]

    async def _sight(self, instrument: str, targets: Sequence[str]) -> None:
        await self._load_list(instrument, targets)
        for target in targets:
            await asyncio.sleep(self._pause_s)
            await self._ask("POST", f"instruments/{instrument}/measure", {"target": target})

    async def _load_list(self, instrument: str, targets: Sequence[str]) -> None:
        await self._ask("PUT", f"instruments/{instrument}/agenda", {"names": targets})

    async def _wait_for(
        self, condition: Callable[[list[InstrumentStatus]], bool]
    ) -> list[InstrumentStatus]:
        while True:
            listed: InstrumentList = (await self._ask("GET", "instruments")).json()
            if condition(listed["instruments"]):
                return listed["instruments"]
            await asyncio.sleep(_POLL_S)

    async def _ask(
        self, method: str, path: str, body: Mapping[str, object] | None = None
    ) -> httpx.Response:
        response = await self._client.request(method, path, json=body)
        if response.is_error:
            raise DaqError(f"the demo's {method} {path} was refused: {response.json()['detail']}")
        return response


def _is_running(instrument: InstrumentStatus) -> bool:
    return instrument["procedure"] is not None and instrument["procedure"]["state"] == "running"


def _state_of(summary: Summary) -> str:
    if not summary["solved"]:
        return str(summary["problem"])
    state = f"{summary['points']} points, sigma0 {summary['sigma0']:.2f}, dof {summary['dof']}"
    state += f", {summary['unsolved']} waiting for another ray" if summary["unsolved"] else ""
    return state + (f", {summary['flagged']} suspect" if summary["flagged"] else "")


def _offsets_of(alignment: LiveAlignment) -> str:
    offsets = alignment["offsets"]
    if offsets is None:
        return alignment["problem"] or f"it needs {alignment['needed']} more fiducials"
    shifts = ", ".join(
        f"{name} {offsets[name]['value']:+.3f}" for name in ("along", "across", "up")
    )
    return f"{shifts} mm: {alignment['verdict']}"
