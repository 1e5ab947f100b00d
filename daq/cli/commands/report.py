"""`daq report`: a job's report, for signing off."""

from pathlib import Path
from typing import Annotated, cast

import typer

from daq.cli.output import OutputOption, write_out

app = typer.Typer()


@app.command()
def report(
    job: Annotated[Path, typer.Argument(help="A job's folder, or its copy on shared storage.")],
    output: OutputOption = None,
) -> None:
    """Make the job's report: one self-contained HTML file that prints well."""
    from daq.outputs.report.render import render_report
    from daq.outputs.report.sources import SOURCES, StampedResult
    from daq.results.live.engine import Engine
    from daq.results.network.job_folder import load_state

    engine = Engine(load_state(job))
    seq = engine.state.position
    results = {name: cast(StampedResult, {"seq": seq, **engine.result(name)}) for name in SOURCES}
    write_out([render_report(results).encode()], output)
