"""Measuring a ball plate in two positions, for the machine's squareness and scale errors."""

import math
from collections.abc import Mapping
from functools import partial
from statistics import fmean
from typing import Annotated

from pydantic import Field

from daq.acquisition.procedure import Procedure, RunTag, Task
from daq.acquisition.procedures import probing
from daq.acquisition.procedures.options import Guidable
from daq.acquisition.sessions.cmm import CmmSession
from daq.errors import DaqError
from daq.job.definitions.fields import NotNegative, Number, Positive, Vector
from daq.job.definitions.plan import Feature, Plan
from daq.names import Name
from daq.units import RAD_PER_GON
from processing.machine import Trust

_FEWEST_BALLS = 3
_KEYS_FOR_DRIVING = ("diameter", "probe_radius", "safe_z")
_TURN_GON = 50, 150  # Far from a quarter turn, the errors hide.


class PlateOptions(Guidable):
    balls: Annotated[list[Name] | dict[Name, Vector], Field(max_length=200)] = Field(
        description="Names; to drive the machine, each with its centre in the first position."
    )
    points: Annotated[int, Field(strict=True, ge=5, le=100)] = 5
    trust: Trust = Trust.SPLIT
    turn: Number = Field(default=100.0, description="In gon, anticlockwise seen from above.")
    pivot: tuple[Number, Number] | None = Field(default=None, description="Default: the centroid.")
    diameter: Positive | None = None
    probe_radius: NotNegative | None = None
    safe_z: Number | None = None
    clearance: Positive = 3.0


async def prepare_plate(session: CmmSession, options: PlateOptions) -> Task:
    names = list(dict.fromkeys(options.balls))
    if len(names) < _FEWEST_BALLS:
        raise DaqError(f"a ball plate needs {_FEWEST_BALLS} or more balls, not all in one line")
    if not _TURN_GON[0] <= abs(options.turn) <= _TURN_GON[1]:
        raise DaqError("turn: the plate must turn by about 100 gon, or -100")
    centres = options.balls if isinstance(options.balls, dict) else {}
    if driven := bool(centres) and options.drives(session, "probe"):
        plans = _plan(options, centres), _plan(options, _turned(options, centres))
        for plan in plans:
            await probing.check_paths(plan, names)
        work = partial(_drive, session, options, plans)
    else:
        work = partial(_guide, session, options, names)
    settings = options.as_recorded(balls=[*names], driven=driven)
    warnings = options.hints(session, "probe") if centres else ()
    return Task("plate", work, 2 * len(names) * options.points, driven, settings, warnings)


async def _guide(
    session: CmmSession, options: PlateOptions, names: list[str], run: Procedure
) -> None:
    await session.set_list_aside()
    needed = dict.fromkeys(names, options.points)
    await probing.guide(run, needed, _tag(1))
    await run.pause(f"{_turning(options)}, then continue")
    await probing.guide(run, needed, _tag(2))


async def _drive(
    session: CmmSession, options: PlateOptions, plans: tuple[Plan, Plan], run: Procedure
) -> None:
    for position, plan in enumerate(plans, start=1):
        if position == 2:
            places = " and ".join(map(_place, (plan.feature[0], plan.feature[-1])))
            await run.pause(f"{_turning(options)}, to put {places}. Stand clear, then continue")
        for ball in plan.feature:
            await probing.drive(run, session, plan, ball.name, _tag(position))


def _tag(position: int) -> RunTag:
    return {"test": True, "set": position}


def _turning(options: PlateOptions) -> str:
    sense = "anticlockwise" if options.turn > 0 else "clockwise"
    return f"Turn the plate {abs(options.turn):g} gon {sense}, seen from above"


def _place(ball: Feature) -> str:
    assert ball.point
    return f"{ball.name} at x {ball.point[0]:.1f}, y {ball.point[1]:.1f}"


def _turned(options: PlateOptions, centres: Mapping[str, Vector]) -> dict[str, Vector]:
    x0, y0 = options.pivot or (fmean(each[axis] for each in centres.values()) for axis in (0, 1))
    cos, sin = math.cos(options.turn * RAD_PER_GON), math.sin(options.turn * RAD_PER_GON)
    return {
        name: (x0 + cos * (x - x0) - sin * (y - y0), y0 + sin * (x - x0) + cos * (y - y0), z)
        for name, (x, y, z) in centres.items()
    }


def _plan(options: PlateOptions, centres: Mapping[str, Vector]) -> Plan:
    if missing := [key for key in _KEYS_FOR_DRIVING if getattr(options, key) is None]:
        raise DaqError(f"to drive the machine round the balls, give {', '.join(missing)}")
    ball = {"shape": "sphere", "side": "outer", "diameter": options.diameter}
    return Plan.model_validate(
        {
            "name": "ball plate",
            "sigma": 1.0,  # Any stated sigma keeps the plan from adding spare points.
            "feature": [
                ball | {"name": name, "point": xyz, "points": options.points}
                for name, xyz in centres.items()
            ],
            **options.model_dump(include={"probe_radius", "safe_z", "clearance"}),
        }
    )
