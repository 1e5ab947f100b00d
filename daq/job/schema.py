"""What a record must hold for results to be computed from it. Further fields are passed over."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from daq.alignment.component import Component
from daq.inspection.plan import Plan
from daq.job.settings import JobSettings, Precision, Sigma
from daq.jsontext import Document
from processing.features import Shape
from processing.machine.correction import Trust

Seq = Annotated[int, Field(ge=1)]
Triple = Annotated[list[float], Field(min_length=3, max_length=3)]
PartialTriple = Annotated[list[float | None], Field(min_length=3, max_length=3)]


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)


class Record(_Part):
    """One entry of the journal. Each kind adds fields of its own."""

    node: str
    job: str = Field(description="A random id of the job folder that made it.")
    seq: Seq = Field(description="Counts from 1 within that job, with no gaps.")
    time: str = Field(description="UTC, as ISO 8601.")
    kind: str
    hash: str = Field(description="SHA-256 of the previous hash and this line.")


class _OfInstrument(Record):
    instrument: str


class PointingRecord(_OfInstrument):
    """A reading as the theodolite gave it, in gon and mm."""

    kind: Literal["pointing"]
    station: str
    target: str
    hz: float
    zenith: float = Field(description="Above 200 in face II.")
    distance: float | None = Field(description="The slope distance, if one was measured.")
    warnings: list[str] = []
    target_height: float = 0.0
    sigma_hz: Sigma | None = None
    sigma_zenith: Sigma | None = None
    sigma_distance: Sigma | None = None


class _OfFeature(_OfInstrument):
    feature: str | None
    tip_radius: float | None
    warnings: list[str] = []


class ProbeRecord(_OfFeature):
    """The centre of a CMM's tip, in mm."""

    kind: Literal["probe"]
    xyz: Triple
    normal: PartialTriple | None = Field(description="Out of the material.")


class _Scan(_OfFeature):
    points: list[Triple]
    normals: list[PartialTriple] | None
    poor: list[int] | None = None

    @model_validator(mode="after")
    def _has_a_normal_for_each_point(self) -> Self:
        if self.normals and len(self.normals) != len(self.points):
            raise ValueError("its points and normals differ in number")
        return self


class _Settings(Record):
    settings: JobSettings
    instruments: dict[str, Precision] = {}


class _KnownPoint(_Part):
    name: str
    xyz: PartialTriple
    sigma: PartialTriple
    tolerance: float | None


class _KnownPoints(Record):
    points: list[_KnownPoint]
    warnings: list[str] = []


class _Distance(_Part):
    start: str = Field(alias="from")
    to: str
    length: float
    sigma: float | None
    temperature: float | None
    expansion: float | None


class _Distances(Record):
    distances: list[_Distance]
    warnings: list[str] = []


class _Plan(Record):
    plan: Plan


class _Component(Record):
    component: Component


class _Unload(Record):
    what: Literal["control", "distances", "ideal", "plan", "component"]
    name: str | None


class _Identity(_OfInstrument):
    serial: str


class _Setup(_OfInstrument):
    station: str
    levelled: bool | None = None
    instrument_height: float = 0.0
    since: Seq | None = None


class _Feature(Record):
    name: str
    shape: Shape


class _Edit(Record):
    records: list[Seq]
    of_job: str | None = None


class _Exclude(_Edit):
    reason: str


class _Rename(_Edit):
    name: str


class _Clear(Record):
    features: list[str]
    reason: str


class _Moved(Record):
    name: str
    targets: list[str]
    since: Seq | None = None


class _Calibration(_OfInstrument):
    collimation: float | None
    index: float | None
    trunnion: float | None


class _Correction(_OfInstrument):
    alpha: float
    gamma: float
    trust: Trust = Field(strict=False)


class _Procedure(_OfInstrument):
    name: str
    state: str


class _Notice(_OfInstrument):
    text: str


_MODELS: dict[str, type[Record]] = {
    "pointing": PointingRecord,
    "probe": ProbeRecord,
    "scan": _Scan,
    "settings": _Settings,
    "control": _KnownPoints,
    "ideal": _KnownPoints,
    "distances": _Distances,
    "plan": _Plan,
    "component": _Component,
    "unload": _Unload,
    "instrument": _Identity,
    "setup": _Setup,
    "feature": _Feature,
    "exclude": _Exclude,
    "include": _Edit,
    "rename": _Rename,
    "clear": _Clear,
    "moved": _Moved,
    "calibration": _Calibration,
    "correction": _Correction,
    "procedure": _Procedure,
    "notice": _Notice,
}


def fault_of(record: Document) -> str | None:
    """The first thing wrong with a record. A sound hash only shows that nobody altered it."""
    try:
        _MODELS.get(str(record["kind"]), Record).model_validate(record)
    except ValidationError as error:
        first = error.errors()[0]
        return f"{'.'.join(map(str, first['loc'])) or record['kind']}: {first['msg']}"
    return None
