"""The self-test's report: all that a maintainer needs to judge a driver without the instrument."""

import json
import platform
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

from daq import __version__
from daq.cli.diagnostics.selftest import run_selftest
from daq.drivers.settings import InstrumentSettings
from daq.jsontext import Document


async def selftest_report(
    settings: InstrumentSettings, wait_s: float, prompt: Callable[[str], object]
) -> Document:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "wire.jsonl"
        log.touch()
        findings = await run_selftest(settings.model_copy(update={"wire_log": log}), wait_s, prompt)
        wire = [json.loads(line) for line in log.read_text().splitlines()]
    identity = findings.identity
    return {
        "passed": findings.passed,
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "software": {
            "daq": __version__,
            "python": platform.python_version(),
            "system": platform.platform(),
        },
        "settings": settings.model_dump(mode="json", exclude={"wire_log"}, exclude_none=True),
        "identity": identity and asdict(identity) | {"capabilities": sorted(identity.capabilities)},
        "checks": [asdict(outcome) for outcome in findings.outcomes],
        "notices": findings.notices,
        "wire": wire,
    }
