"""What a reader of the results should know about how they came to be."""

from itertools import groupby
from typing import NotRequired

from typing_extensions import TypedDict

from daq.job.records import (
    MODELS,
    CalibrationRecord,
    ComponentRecord,
    CorrectionRecord,
    DistancesRecord,
    FileRecord,
    IdentityRecord,
    JobRecord,
    KnownDistance,
    MovedRecord,
    NoticeRecord,
    Reading,
    RenameRecord,
    SelectRecord,
    SetupRecord,
    TargetListRecord,
)
from daq.job.settings import JobSettings
from daq.job.state import JobState

_UNLISTED = (Reading, SelectRecord, TargetListRecord)
_LISTED_NOTICES = 100


class LoadedFile(TypedDict):
    kind: str
    file: str | None
    node: str
    seq: int
    time: str
    name: str | None  # Of a component.
    in_force: bool


class Exclusion(TypedDict):
    """One pointing with its station and target, a feature's points, or any other reading."""

    records: list[int]
    reason: str | None
    station: NotRequired[str]
    target: NotRequired[str]
    feature: NotRequired[str | None]


class Renaming(TypedDict):
    records: list[int]
    name: str
    time: str


class Overview(TypedDict):
    node: str
    job: str | None
    began: str | None
    settings: JobSettings
    files: list[LoadedFile]
    distances: list[KnownDistance]
    instruments: list[IdentityRecord]
    setups: list[SetupRecord]
    moves: list[MovedRecord]
    calibrations: list[CalibrationRecord]
    corrections: list[CorrectionRecord]
    notices: list[NoticeRecord]
    excluded: list[Exclusion]
    malformed: list[str]
    renamed: list[Renaming]


class ChainEnd(TypedDict):
    """The end of a cart's hash chain, which vouches for all its records."""

    node: str
    job: str
    seq: int
    time: str
    hash: str


def overview_revision(state: JobState) -> int:
    listed = (model for model in state.counts if not issubclass(model, _UNLISTED))
    return state.revision(*listed) + len(state.malformed)


def overview(state: JobState) -> Overview:
    openings, latest_opening = state.history(JobRecord), state.own.latest(JobRecord)
    scale_bars = state.own.latest(DistancesRecord)
    file_kinds = [model for model in MODELS.values() if issubclass(model, FileRecord)]
    return Overview(
        node=state.own.node,
        job=latest_opening.name if latest_opening else None,
        began=openings[0].time if openings else None,
        settings=state.settings(),
        files=[_file(state, each) for model in file_kinds for each in state.history(model)],
        distances=scale_bars.distances if scale_bars else [],
        instruments=state.history(IdentityRecord),
        setups=state.history(SetupRecord),
        moves=state.history(MovedRecord),
        calibrations=state.history(CalibrationRecord),
        corrections=state.history(CorrectionRecord),
        notices=state.history(NoticeRecord)[-_LISTED_NOTICES:],
        excluded=_excluded(state),
        malformed=list(state.malformed.values()),
        renamed=[
            Renaming(records=state.referred(record), name=record.name, time=record.time)
            for record in state.history(RenameRecord)
        ],
    )


def chains(state: JobState) -> list[ChainEnd]:
    ends = (cart.last for cart in state.ordered_carts() if cart.last)
    return [ChainEnd(node=e.node, job=e.job, seq=e.seq, time=e.time, hash=e.hash) for e in ends]


def _file(state: JobState, record: FileRecord) -> LoadedFile:
    if isinstance(record, ComponentRecord):
        name = record.component.name
        in_force = state.components.get(name) is record.component
    else:
        name = None
        in_force = state.carts[record.job].latest(type(record)) is record
    return LoadedFile(
        kind=record.kind,
        file=record.file,
        node=record.node,
        seq=record.seq,
        time=record.time,
        name=name,
        in_force=in_force,
    )


def _excluded(state: JobState) -> list[Exclusion]:
    """Pointings one by one; probe points by feature and reason, since a scan has thousands."""
    listed = [
        Exclusion(records=[position], reason=reason, station=each.station, target=each.target)
        for position, reason in sorted(state.excluded.items())
        if (each := state.pointings.get(position) or state.staff_readings.get(position))
    ]
    for feature in state.probes.revisions():
        for why, records in groupby(state.probes.excluded(feature), state.excluded.get):
            listed.append(Exclusion(records=list(records), reason=why, feature=feature or None))
    told = {position for each in listed for position in each["records"]}
    for position in sorted(state.excluded.keys() - told):  # Such as the readings of a test.
        listed.append(Exclusion(records=[position], reason=state.excluded[position]))
    return listed
