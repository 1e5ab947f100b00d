"""Taking the points of a plan's features, by driving a CMM or by prompting its operator."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping, Sequence

from daq.acquisition.procedure import Procedure, Request, RunTag
from daq.acquisition.sessions.cmm import CmmSession
from daq.drivers.interfaces import Refused, Vector
from daq.job.definitions.plan import Plan
from daq.results.inspection.nominal import probing_steps
from processing.alignment import Pose
from processing.arrays import FloatArray
from processing.inspection.path import Step


async def check_paths(plan: Plan, names: Sequence[str]) -> int:
    """Refuse what cannot be driven, before anything moves. Returns the number of touches."""
    paths = await asyncio.to_thread(lambda: [probing_steps(plan, name) for name in names])
    return sum(step.normal is not None for path in paths for step in path)


async def check_gaps(session: CmmSession, plan: Plan, names: Sequence[str]) -> list[str]:
    """Refuse, before anything moves, a bore too narrow for the machine's approach and retract.

    Returns a warning for whatever could not be checked.
    """
    if session.driver.problem:  # Then no driven procedure begins.
        return []
    tip_mm = (await session.driver.read_position()).tip_radius_mm
    paths = await asyncio.to_thread(
        lambda: {n: probing_steps(plan, n, None, tip_mm) for n in names}
    )
    warnings = []
    try:
        for name, steps in paths.items():
            warnings += await _prepare(session, name, steps)
    finally:
        await session.driver.prepare_probing(None)
    return warnings


async def drive(
    run: Procedure,
    session: CmmSession,
    plan: Plan,
    name: str,
    tag: RunTag,
    pose: Pose | None = None,
) -> None:
    """Probe one feature, from the safe height and back to it."""
    here = await session.driver.read_position()
    steps = await asyncio.to_thread(probing_steps, plan, name, pose, here.tip_radius_mm)
    await _prepare(session, name, steps)
    await _rise(run, session, here.xyz_mm, steps[0])
    for step in steps:
        if step.normal is None:
            await run.move(session.driver.move_to, _vector(step.xyz_mm))
        else:
            nominal, normal = _vector(step.xyz_mm), _vector(step.normal)
            hit = await run.move(session.driver.probe, nominal, normal, step.gap_mm)
            await session.record_hit(name, hit, tag | {"run": run.seq})
            run.done += 1
    await session.driver.prepare_probing(None)


async def guide(
    run: Procedure,
    needed: Mapping[str, int],
    tag: RunTag,
    announce: Callable[[str], Awaitable[None]] | None = None,
) -> None:
    """Ask for the first feature that lacks points, so that an undo leads back to its feature."""
    skipped: set[str] = set()
    before = run.done
    while True:
        have = Counter(each.name for each in run.readings if each.set == tag.get("set"))
        run.done = before + sum(min(have[name], count) for name, count in needed.items())
        name = next((n for n in needed if have[n] < needed[n] and n not in skipped), None)
        if name is None:
            return
        if announce:
            await announce(name)
        prompt = f"Probe {name}: point {have[name] + 1} of {needed[name]}"
        if not await run.ask(Request(prompt, name, tag)):
            skipped.add(name)
            run.warnings.append(f"{name} was skipped with {have[name]} of {needed[name]} points")


async def _prepare(session: CmmSession, name: str, steps: Sequence[Step]) -> list[str]:
    gap_mm = min((step.gap_mm for step in steps if step.gap_mm is not None), default=None)
    try:
        return [f"{name}: {warning}" for warning in await session.driver.prepare_probing(gap_mm)]
    except Refused as refusal:
        raise Refused(f"feature {name!r}: {refusal}") from None


async def _rise(run: Procedure, session: CmmSession, here_mm: Vector, first: Step) -> None:
    """Straight up, since the direct way to the first feature may lead through the part."""
    x, y, z = here_mm
    if z < (safe_z_mm := float(first.xyz_mm[2])):
        await run.move(session.driver.move_to, (x, y, safe_z_mm))


def _vector(values: FloatArray) -> Vector:
    x, y, z = values.tolist()
    return x, y, z
