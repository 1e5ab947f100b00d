"""The self-test's report: all that a maintainer needs to judge a driver without the instrument."""

import json
import platform
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import JsonValue
from typing_extensions import TypedDict

from daq import __version__
from daq.cli.diagnostics.selftest import run_selftest
from daq.drivers.interfaces import Identity
from daq.drivers.settings import InstrumentSettings


class Software(TypedDict):
    daq: str
    python: str
    system: str


class TestedUnit(TypedDict):
    model: str
    serial: str
    firmware: str
    capabilities: list[str]


class CheckRow(TypedDict):
    check: str
    verdict: Literal["passed", "failed", "skipped"]
    detail: str


class SelftestReport(TypedDict):
    passed: bool
    time: str
    software: Software
    settings: dict[str, JsonValue]  # The [[instrument]] table that was used.
    identity: TestedUnit | None  # None if it never connected.
    checks: list[CheckRow]
    notices: list[str]
    wire: list[JsonValue]  # The entries of the wire log.


async def selftest_report(
    settings: InstrumentSettings, wait_s: float, prompt: Callable[[str], object]
) -> SelftestReport:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "wire.jsonl"
        log.touch()
        findings = await run_selftest(settings.model_copy(update={"wire_log": log}), wait_s, prompt)
        wire = [json.loads(line) for line in log.read_text().splitlines()]
    return SelftestReport(
        passed=findings.passed,
        time=datetime.now(UTC).isoformat(timespec="seconds"),
        software=Software(
            daq=__version__, python=platform.python_version(), system=platform.platform()
        ),
        settings=settings.model_dump(mode="json", exclude={"wire_log"}, exclude_none=True),
        identity=_tested_unit(findings.identity) if findings.identity else None,
        checks=[
            CheckRow(check=each.check, verdict=each.verdict, detail=each.detail)
            for each in findings.outcomes
        ],
        notices=findings.notices,
        wire=wire,
    )


def _tested_unit(identity: Identity) -> TestedUnit:
    return TestedUnit(
        model=identity.model,
        serial=identity.serial,
        firmware=identity.firmware,
        capabilities=sorted(identity.capabilities),
    )
