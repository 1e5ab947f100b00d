"""Turning a motorised theodolite to an ideal point."""

from typing import Literal

from daq.acquisition.procedure import Procedure, Task
from daq.acquisition.procedures.directions import ideal_directions
from daq.acquisition.procedures.options import Options, can
from daq.acquisition.refusals import NotNow
from daq.acquisition.runtime import Runtime
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.drivers.interfaces import MotionNotAllowed, NotSupported
from daq.job.calibration import axis_errors_of
from daq.names import Name


class SetoutOptions(Options):
    target: Name
    face: Literal[1, 2] = 1


async def prepare_setout(
    runtime: Runtime, session: TheodoliteSession, options: SetoutOptions
) -> Task:
    _require_motors(session)
    directions, warnings = await ideal_directions(runtime, session)
    if options.target not in directions:
        raise NotNow(
            f"there are no setout angles from {session.station} to {options.target}: it needs "
            "ideal coordinates, and the station must be solved"
        )
    angles = directions[options.target].reading(options.face, axis_errors_of(session.calibration))

    async def work(run: Procedure) -> None:
        await run.move(session.driver.turn_to, *angles)
        await session.make_next(options.target)
        run.done = 1

    return Task("setout", work, 1, True, options.as_recorded(), tuple(warnings))


def _require_motors(session: TheodoliteSession) -> None:
    if not can(session, "motors"):
        raise NotSupported(f"{session.name} has no motors; turn it to the setout angles by hand")
    if not session.settings.allow_motion:
        raise MotionNotAllowed(
            f"{session.name} may not move: set allow_motion = true in its [[instrument]] table"
        )
