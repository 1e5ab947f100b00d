"""Files to take away: the report, and the job's tables."""

import asyncio
import subprocess
import sys
from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Response

from daq.acquisition.runtime import Runtime
from daq.errors import DaqError
from daq.formats.choices import ExportFormat, JobTable
from daq.outputs.report.render import render_report
from daq.outputs.report.sources import SOURCES, from_json
from daq.web.common import API, Running

router = APIRouter(prefix=API, tags=["downloads"])

_CATCH_UP_S = 30.0
_EXPORT_S = 600.0


@router.get("/report", response_class=Response)
async def report(runtime: Running) -> Response:
    """The report as one self-contained HTML file, with every record so far."""
    live = runtime.live
    if not await live.catch_up(_CATCH_UP_S):
        raise HTTPException(503, live.problem or "the results are behind the journal; try again")
    results = {name: live.results[name] for name in SOURCES}
    text = await asyncio.to_thread(
        lambda: render_report({name: from_json(result.json()) for name, result in results.items()})
    )
    return _download(runtime, text.encode(), "report.html", "text/html")


@router.get("/export", response_class=Response)
async def export(
    runtime: Running, format: ExportFormat = "csv", table: JobTable | None = None
) -> Response:
    """What `daq export` gives. It runs as a process of its own, so measuring is not slowed."""
    options = ["--format", format, *(["--table", table] if table else [])]
    command = [
        sys.executable,
        "-P",
        "-m",
        "daq",
        "export",
        *options,
        str(runtime.journal.directory),
    ]
    done = await asyncio.to_thread(
        lambda: subprocess.run(command, capture_output=True, timeout=_EXPORT_S)
    )
    if done.returncode:
        raise DaqError(done.stderr.decode(errors="replace").removeprefix("daq: ").strip())
    name = f"{table or 'export'}.{format.removesuffix('8')}"
    return _download(runtime, done.stdout, name, "application/octet-stream")


def _download(runtime: Runtime, data: bytes, name: str, media_type: str) -> Response:
    filename = quote(f"{runtime.journal.directory.name}-{name}", safe="")
    disposition = {"Content-Disposition": f"attachment; filename*=UTF-8''{filename}"}
    return Response(data, media_type=media_type, headers=disposition)
