"""Running the job's inspection plan on a CMM."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field, JsonValue

from daq.acquisition.instruments import Instruments
from daq.acquisition.procedure import Procedure, Task
from daq.acquisition.procedures import probing
from daq.acquisition.procedures.options import Guidable
from daq.acquisition.refusals import NotNow
from daq.acquisition.sessions.cmm import CmmSession
from daq.job.definitions.plan import Plan
from daq.job.inputs import loaded_inputs
from daq.job.records import ClearRecord, PlanRecord, ProbeRecord, Reading
from daq.journal.reader import JournalReader
from daq.names import Name
from daq.results.inspection.evaluation import Inspection
from daq.results.inspection.measuring import Probed
from daq.results.inspection.nominal import datums_of
from processing.alignment import Pose
from processing.inspection import Verdict


class InspectionOptions(Guidable):
    features: list[Name] | None = Field(default=None, min_length=1, description="Default: all.")


async def prepare_inspection(
    instruments: Instruments, session: CmmSession, options: InspectionOptions
) -> Task:
    plan = await instruments.journal.query(_latest_plan)
    listed = map(plan.named, options.features) if options.features else plan.feature
    needed = {feature.name: plan.points_needed(feature) for feature in listed}
    driven = options.drives(session, "probe")
    total = await probing.check_paths(plan, list(needed)) if driven else sum(needed.values())
    unchecked = await probing.check_gaps(session, plan, list(needed)) if driven else []
    warnings = (*options.hints(session, "probe"), *unchecked)
    work = _Inspecting(instruments, session, plan, needed, driven).work
    settings: dict[str, JsonValue] = {"plan": plan.name, "features": list(needed), "driven": driven}
    return Task("inspection", work, total, driven, settings, warnings)


@dataclass(frozen=True, slots=True)
class _Inspecting:
    instruments: Instruments
    session: CmmSession
    plan: Plan
    needed: dict[str, int]
    driven: bool

    async def work(self, run: Procedure) -> None:
        features = list(self.needed)
        await self.instruments.record(ClearRecord(features=features, reason="measured again"))
        if self.driven:
            await self._drive(run)
        else:
            await probing.guide(run, self.needed, {}, self._select)
        await self.session.set_list_aside()

    async def _drive(self, run: Procedure) -> None:
        """Only this run's datums say where the part lies: it may have been moved since the last."""
        datums = datums_of(self.plan)
        first = [name for name in self.needed if datums and name in datums.names]
        await self._probe(run, first, None)
        inspection = await asyncio.to_thread(_inspection, self.plan, run.readings)
        frame = inspection.frame()
        if frame and "problem" in frame and frame["verdict"] == Verdict.UNDECIDED:
            run.warnings.append(
                f"the datums do not place the part, so it is probed as planned: {frame['problem']}"
            )
        pose = inspection.pose()
        await self._probe(run, [name for name in self.needed if name not in first], pose)

    async def _probe(self, run: Procedure, names: Sequence[str], pose: Pose | None) -> None:
        for name in names:
            await self._select(name)
            await probing.drive(run, self.session, self.plan, name, {}, pose)

    async def _select(self, name: str) -> None:
        if self.session.targets.next != name:
            await self.session.make_next(name)


def _latest_plan(reader: JournalReader) -> Plan:
    record = loaded_inputs(reader).latest(PlanRecord)
    if record is None:
        raise NotNow("the job has no inspection plan; load one first")
    return record.plan


def _inspection(plan: Plan, readings: Sequence[Reading]) -> Inspection:
    probes = [each for each in readings if isinstance(each, ProbeRecord)]
    probed = {each.feature for each in probes}
    names = [feature.name for feature in plan.feature if feature.name in probed]
    points = {name: _probed([each for each in probes if each.feature == name]) for name in names}
    return Inspection.of_points(plan, points)


def _probed(readings: Sequence[ProbeRecord]) -> Probed:
    return Probed(
        np.array([each.xyz for each in readings], float),
        np.array([each.normal or (None,) * 3 for each in readings], float),
        np.array([each.tip_radius for each in readings], float),
    )
