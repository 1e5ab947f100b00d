"""Rounds in both faces for the network, and the same for the repeatability test."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from pydantic import Field, StrictBool

from daq.acquisition.procedure import Task
from daq.acquisition.procedures.directions import ideal_directions, sighted_directions
from daq.acquisition.procedures.options import Guidable
from daq.acquisition.procedures.sets import Programme, observe
from daq.acquisition.refusals import NotNow
from daq.acquisition.runtime import Runtime
from daq.acquisition.sessions.theodolite import TheodoliteSession
from daq.names import Name
from daq.units import RAD_PER_GON
from processing.errors import listed

Gon = Annotated[float, Field(gt=0, le=5)]
Count = Annotated[int, Field(strict=True, ge=1, le=100)]


class _SetOptions(Guidable):
    targets: list[Name] | None = Field(default=None, description="Default: the target list.")
    attempts: Count = Field(default=3, description="For each target in each set.")
    aim_window: Gon = Field(default=0.1, description="How far a fine aim may end from its place.")


class RoundsOptions(_SetOptions):
    sets: Count = 1
    distance: StrictBool = False
    hz_limit: Gon = Field(default=0.02, description="Of the difference between the faces.")
    zenith_limit: Gon = 0.02


class RepeatabilityOptions(_SetOptions):
    series: Count = 1
    sets: Annotated[Count, Field(ge=2)] = Field(default=3, description="In each series.")
    sigma: Gon | None = Field(default=None, description="The maker's figure, to test against.")


async def prepare_rounds(
    runtime: Runtime, session: TheodoliteSession, options: RoundsOptions
) -> Task:
    programme, warnings = await _programme(runtime, session, options, options.sets, fewest=1)
    programme = replace(
        programme,
        distance=options.distance,
        hz_limit_rad=options.hz_limit * RAD_PER_GON,
        zenith_limit_rad=options.zenith_limit * RAD_PER_GON,
    )
    return _task("rounds", session, options, programme, warnings)


async def prepare_repeatability(
    runtime: Runtime, session: TheodoliteSession, options: RepeatabilityOptions
) -> Task:
    """No pair is rejected for its face difference: that would flatter the result."""
    sets = options.series * options.sets
    programme, warnings = await _programme(runtime, session, options, sets, fewest=2)
    return _task("repeatability", session, options, replace(programme, test=True), warnings)


async def _programme(
    runtime: Runtime, session: TheodoliteSession, options: _SetOptions, sets: int, *, fewest: int
) -> tuple[Programme, list[str]]:
    targets = _targets(session, options, fewest)
    driven, known = options.drives(session, "motors"), await sighted_directions(session)
    warnings = list(options.hints(session, "motors"))
    if driven and not known.keys() >= set(targets):
        ideal, warnings = await ideal_directions(runtime, session)
        known = ideal | known
    if driven and (unknown := [name for name in targets if name not in known]):
        raise NotNow(
            f"{session.name} does not know where to find {listed(unknown)}: sight each once from "
            f"{session.station}, load their ideal coordinates, or go by_hand"
        )
    programme = Programme(
        targets=targets,
        sets=sets,
        known=known,
        driven=driven,
        attempts=options.attempts,
        window_rad=options.aim_window * RAD_PER_GON,
    )
    return programme, warnings


def _targets(session: TheodoliteSession, options: _SetOptions, fewest: int) -> list[str]:
    names = session.targets.names if options.targets is None else options.targets
    targets = [name for name in dict.fromkeys(names) if name != session.station]
    if len(targets) < fewest:
        raise NotNow(
            f"{session.name} needs {fewest} or more targets: name them, or load a target list"
        )
    return targets


def _task(
    name: str,
    session: TheodoliteSession,
    options: _SetOptions,
    programme: Programme,
    warnings: list[str],
) -> Task:
    settings = options.as_recorded(targets=[*programme.targets], driven=programme.driven)
    work = partial(observe, session, programme)
    return Task(name, work, programme.readings, programme.driven, settings, tuple(warnings))
