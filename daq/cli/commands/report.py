"""`daq report`: a job's report, for signing off."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli.output import OutputOption, write_out

app = typer.Typer()


@app.command()
def report(
    job: Annotated[Path, typer.Argument(help="A job's folder, or its copy on shared storage.")],
    output: OutputOption = None,
) -> None:
    """Make the job's report: one self-contained HTML file that prints well."""
    from daq.outputs.report.render import SOURCES, render_report
    from daq.results.live.engine import Engine
    from daq.results.network.job_folder import load_state

    engine = Engine(load_state(job))
    results = {name: {"seq": engine.state.position, **engine.result(name)} for name in SOURCES}
    write_out([render_report(results).encode()], output)
