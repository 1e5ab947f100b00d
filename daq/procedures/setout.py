"""Turning a motorised theodolite to an ideal point."""

from typing import Literal

from daq.acquisition.post import NotNow
from daq.acquisition.procedure import Procedure, Task
from daq.acquisition.theodolite_post import TheodolitePost
from daq.drivers.interfaces import MotionNotAllowed, NotSupported
from daq.job.calibration import axis_errors_of
from daq.names import Name
from daq.procedures.directions import ideal_directions
from daq.procedures.options import Options, can
from daq.runtime import Runtime


class SetoutOptions(Options):
    target: Name
    face: Literal[1, 2] = 1


async def prepare_setout(runtime: Runtime, post: TheodolitePost, options: SetoutOptions) -> Task:
    _require_motors(post)
    directions, warnings = await ideal_directions(runtime, post)
    if options.target not in directions:
        raise NotNow(
            f"there are no setout angles from {post.station} to {options.target}: it needs ideal "
            "coordinates, and the station must be solved"
        )
    angles = directions[options.target].reading(options.face, axis_errors_of(post.calibration))

    async def work(run: Procedure) -> None:
        await run.move(post.driver.turn_to, *angles)
        await post.record({"kind": "select", "name": options.target})
        run.done = 1

    return Task("setout", work, 1, True, options.model_dump(), tuple(warnings))


def _require_motors(post: TheodolitePost) -> None:
    if not can(post, "motors"):
        raise NotSupported(f"{post.name} has no motors; turn it to the setout angles by hand")
    if not post.settings.allow_motion:
        raise MotionNotAllowed(
            f"{post.name} may not move: set allow_motion = true in its [[instrument]] table"
        )
