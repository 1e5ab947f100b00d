"""The contract that every driver keeps, checked against a simulator or a real instrument."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from daq.cli.diagnostics import selftest_checks as checks
from daq.cli.diagnostics.selftest_rig import Broken, Rig, Skipped
from daq.drivers.interfaces import Identity, InstrumentError, Notice, NotSupported
from daq.drivers.link import now
from daq.drivers.settings import InstrumentSettings

_Check = Callable[[Rig], Awaitable[str]]
_GREETING_TIMEOUTS = 3  # A greeting may wait out a request or two that this model ignores.


@dataclass(frozen=True, slots=True)
class Outcome:
    check: str
    verdict: Literal["passed", "failed", "skipped"]
    detail: str


@dataclass
class Findings:
    outcomes: list[Outcome] = field(default_factory=list)
    identity: Identity | None = None  # None if it never connected.
    notices: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return all(outcome.verdict != "failed" for outcome in self.outcomes)


async def run_selftest(
    settings: InstrumentSettings, wait_s: float = 0.0, prompt: Callable[[str], object] = print
) -> Findings:
    """Move the instrument only if the settings allow it.

    With `wait_s`, prompt the observer to send a reading from the instrument, and wait so long.
    """
    findings = Findings()
    at_rest = settings.model_copy(update={"allow_motion": False})
    async with _running(at_rest, findings) as rig:
        if not await _check(findings, rig, "connects", _connects):
            return findings
        findings.identity = rig.driver.identity
        for name, check in checks.AT_REST.items():
            await _check(findings, rig, name, check)
        pushed = partial(checks.takes_a_pushed_reading, wait_s=wait_s, prompt=prompt)
        await _check(findings, rig, "takes a pushed reading", pushed)
    async with _running(settings, findings) as rig:
        if await _check(findings, rig, "connects again", _connects):
            await _check(findings, rig, "moves and comes back", checks.moves)
    return findings


async def _connects(rig: Rig) -> str:
    driver = rig.driver
    give_up = now() + _GREETING_TIMEOUTS * rig.settings.timeout
    while not (driver.connected and driver.identity):
        if now() > give_up or (driver.problem or "").startswith("cannot open"):
            raise Broken(driver.problem)
        await asyncio.sleep(0.005)
    identity = driver.identity
    return " ".join(filter(None, (identity.model, identity.serial, identity.firmware)))


async def _check(findings: Findings, rig: Rig, name: str, check: _Check) -> bool:
    try:
        outcome = Outcome(name, "passed", await check(rig))
    except (Skipped, NotSupported) as reason:
        outcome = Outcome(name, "skipped", str(reason))
    except (Broken, InstrumentError) as reason:
        outcome = Outcome(name, "failed", str(reason))
    findings.outcomes.append(outcome)
    return outcome.verdict == "passed"


@contextlib.asynccontextmanager
async def _running(settings: InstrumentSettings, findings: Findings) -> AsyncIterator[Rig]:
    rig = Rig(settings)
    task = asyncio.create_task(rig.driver.run(rig.store))
    try:
        yield rig
    finally:
        task.cancel()
        await asyncio.wait([task])
        findings.notices += [event.text for event in rig.events if isinstance(event, Notice)]
