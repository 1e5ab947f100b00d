"""Every kind of record, in mm and gon. docs/records.md says what each one means.

A kind is one model, listed in `AnyRecord`. Writing, validation, the OpenAPI schema and the list
of kinds all follow from that. A field that is not given is not written, and unknown kinds and
fields are kept and passed over, so that releases can share a journal.
"""

from typing import Annotated, ClassVar, Literal, Self, TypeAlias, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetPydanticSchema,
    JsonValue,
    Strict,
    model_validator,
)

from daq.formats.rows import NAMED_OUT_OF_TURN
from daq.job.assumed_air import AssumedAir
from daq.job.definitions.component import Component
from daq.job.definitions.plan import Plan
from daq.job.settings import JobSettings, Precision, Sigma
from daq.protocols.staff import Role
from processing.features import Shape, Side
from processing.machine.correction import Trust

STAMP = ("node", "job", "seq", "time", "hash")  # What the journal adds to a record's content.
MAX_SEQ = 2**62  # Far beyond any job, and within SQLite's integers.

Seq: TypeAlias = Annotated[int, Field(ge=1)]
Texts: TypeAlias = Annotated[tuple[str, ...], Strict(False)]  # JSON has only lists.
Triple: TypeAlias = Annotated[tuple[float, float, float], Strict(False)]
PartialTriple: TypeAlias = Annotated[tuple[float | None, float | None, float | None], Strict(False)]
InputKind: TypeAlias = Literal["control", "distances", "levelling", "ideal", "plan", "component"]
ProcedureState: TypeAlias = Literal["running", "done", "failed", "stopped"]


def _require_stamp(schema: dict[str, JsonValue]) -> None:
    own = schema.get("required")
    schema["required"] = [*STAMP, "kind", *(own if isinstance(own, list) else ())]


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, extra="allow", defer_build=True)


class Record(_Part):
    """One entry of the journal. Each kind adds fields of its own."""

    model_config = ConfigDict(json_schema_extra=_require_stamp)

    node: str = ""
    job: str = Field(default="", description="A random id of the job folder that made it.")
    seq: Seq = Field(default=0, description="Counts from 1 within that job, with no gaps.")
    time: str = Field(default="", description="UTC, as ISO 8601.")
    kind: str = ""
    hash: str = Field(default="", description="SHA-256 of the previous hash and this line.")

    def content(self) -> dict[str, object]:
        """The fields that were given, as the journal and the API carry them."""
        return {"kind": self.kind} | self.model_dump(by_alias=True, exclude_unset=True)

    def adding(self, **fields: object) -> Self:
        """A copy with these fields too, leaving out those that are None."""
        given = {name: value for name, value in fields.items() if value is not None}
        return self.model_copy(update=given) if given else self

    def describe(self) -> str:
        """In a few words, for a status line."""
        fields = dict(self)
        details = (fields.get(key) for key in ("text", "station", "name", "file", "reason"))
        return " ".join([self.kind, *(str(each) for each in details if each)])


class InstrumentRecord(Record):
    instrument: str


class ConfigurableRecord(Record):
    configured: bool = Field(default=False, description="It came from the configuration.")


# Readings.


class Reading(InstrumentRecord):
    """What an instrument measured. It can be excluded, renamed and undone."""

    name_field: ClassVar[str | None] = None  # The field that says what was measured.

    warnings: Texts = ()
    run: int | None = Field(default=None, description="The seq of its procedure's start.")
    set: int | None = Field(default=None, description="Its set in that procedure.")
    test: bool = Field(default=False, description="It tests the instrument, and places nothing.")

    @property
    def name(self) -> str | None:
        return getattr(self, self.name_field) if self.name_field else None

    def renamed(self, name: str) -> Self:
        return self.adding(**{self.name_field: name}) if self.name_field else self

    def brief(self) -> "Reading":
        """Without what would swell a status."""
        return self


class TrackerWeather(_Part):
    """The air for which a laser tracker corrected a distance."""

    temperature: float = Field(description="In degrees Celsius.")
    pressure: float = Field(description="In hPa.")
    humidity: float = Field(description="Relative, in percent.")
    monitored: bool = Field(description="Its weather monitor keeps the correction up to date.")
    indices: list[float] | None = Field(description="Refractive: interferometer, distance meter.")


class UsedReflector(_Part):
    name: str
    radius: float = Field(description="From its centre to the surface that it rests on.")


class UsualSigmas(_Part):
    """Those of a kind of instrument. Any that a request, an instrument or a job states wins."""

    angle: Sigma
    distance: Sigma
    ppm: float = Field(ge=0)


class PointingRecord(Reading):
    """A reading as the theodolite or the laser tracker gave it."""

    name_field = "target"

    kind: Literal["pointing"] = "pointing"
    station: str
    target: str
    hz: float
    zenith: float = Field(description="Above 200 in face II.")
    distance: float | None = Field(description="The slope distance, if one was measured.")
    point_id: str | None = Field(default=None, description="As typed on the instrument.")
    tilt: list[float] | None = Field(default=None, description="Cross, then length.")
    target_height: float = 0.0
    sigma_hz: Sigma | None = None
    sigma_zenith: Sigma | None = None
    sigma_distance: Sigma | None = None
    usual_sigmas: UsualSigmas | None = None
    air_corrected: bool = Field(default=False, description="The instrument corrected the distance.")
    assumed_air: AssumedAir | None = Field(default=None, description="If it is to be corrected.")
    weather: TrackerWeather | None = None
    reflector: UsedReflector | None = None

    @property
    def face(self) -> Literal[1, 2]:
        return 2 if self.zenith > 200 else 1

    def renamed(self, name: str) -> Self:
        """Naming it settles any doubt about its name."""
        standing = tuple(text for text in self.warnings if NAMED_OUT_OF_TURN not in text)
        return self.adding(target=name, warnings=standing)

    def describe(self) -> str:
        slope = "" if self.distance is None else f"  distance {self.distance:.2f}"
        return f"{self.station} to {self.target}  hz {self.hz:.5f}  zenith {self.zenith:.5f}{slope}"


class FeatureReading(Reading):
    name_field = "feature"

    feature: str | None
    tip_radius: float | None

    def describe(self) -> str:
        return self.feature or "no feature"


class ProbeRecord(FeatureReading):
    """The centre of a CMM's tip."""

    kind: Literal["probe"] = "probe"
    xyz: Triple
    normal: PartialTriple | None = Field(description="Out of the material.")

    def describe(self) -> str:
        return "  ".join([super().describe(), *(f"{mm:z.4f}" for mm in self.xyz)])


class ScanRecord(FeatureReading):
    """Tip centres that arrived together."""

    kind: Literal["scan"] = "scan"
    points: list[Triple]
    normals: list[PartialTriple] | None
    poor: list[int] | None = Field(default=None, description="Points, from 0, that no fit uses.")

    @model_validator(mode="after")
    def _has_a_normal_for_each_point(self) -> Self:
        if self.normals and len(self.normals) != len(self.points):
            raise ValueError("its points and normals differ in number")
        return self

    def content(self) -> dict[str, object]:
        """Its lists as they are: copying them would slow a fast scan."""
        given = self.model_fields_set
        return {"kind": self.kind} | {name: value for name, value in self if name in given}

    def brief(self) -> FeatureReading:
        fields = self.model_dump(exclude_unset=True, exclude={"points", "normals", "poor"})
        return FeatureReading.model_validate(fields)

    def describe(self) -> str:
        return f"{super().describe()}  {len(self.points)} points"


class StaffRecord(Reading):
    """A digital level's reading of a staff."""

    name_field = "target"

    kind: Literal["staff"] = "staff"
    station: str = Field(description="The level's set-up.")
    target: str
    reading: float = Field(description="Negative on an inverted staff.")
    distance: float | None
    curvature_corrected: bool | None = Field(description="By the level; null if not known.")
    role: Role | None = Field(default=None, description="In the level's own line program.")
    point_id: str | None = Field(default=None, description="As typed on the level.")
    target_height: float = Field(default=0.0, description="Of the staff's zero above the mark.")

    def describe(self) -> str:
        distance = "" if self.distance is None else f"  distance {self.distance:.0f}"
        inverted = " (inverted)" if self.reading < 0 else ""
        return f"{self.station} to {self.target}  staff {self.reading:.2f}{inverted}{distance}"


class TrackRecord(InstrumentRecord):
    """The path of a reflector, from a tracker's continuous measurement. It places nothing."""

    kind: Literal["track"] = "track"
    station: str
    name: str | None
    seconds: list[float] = Field(description="By the tracker's clock, from the first point.")
    points: list[Triple] = Field(description="Each is hz, zenith and distance.")
    weather: TrackerWeather
    reflector: UsedReflector | None
    warnings: Texts = ()


class SensorReading(Reading):
    logged: bool = Field(default=False, description="It was taken at an interval, unasked.")


class WeatherRecord(SensorReading):
    """The air. It serves the distances that follow it. What was not measured is null."""

    kind: Literal["weather"] = "weather"
    temperature: float | None = Field(ge=-50, le=70, description="In degrees Celsius.")
    pressure: float | None = Field(ge=400, le=1400, description="In hPa, at the sensor.")
    humidity: float | None = Field(ge=0, le=100, description="Relative, in percent.")
    typed: bool = False
    covers_earlier: bool = Field(default=False, description="And earlier ones that had none.")

    def describe(self) -> str:
        values = {"C": self.temperature, "hPa": self.pressure, "%": self.humidity}
        return "  ".join(f"{v:.1f} {unit}" for unit, v in values.items() if v is not None)


class TemperatureRecord(SensorReading):
    """The temperature of the part, in degrees Celsius."""

    kind: Literal["temperature"] = "temperature"
    temperature: float = Field(ge=-100, le=100, description="The mean of the channels.")
    channels: list[float]

    def describe(self) -> str:
        return f"part at {self.temperature:.2f} C"


class InclinationRecord(SensorReading):
    """An inclinometer's reading, and what its stated mounting makes of it."""

    kind: Literal["inclination"] = "inclination"
    x: float = Field(description="With the sensor's own sign, as is y.")
    y: float
    temperature: float = Field(description="The sensor's own, in degrees Celsius.")
    station: str | None = Field(default=None, description="What carries it; or the component.")
    component: str | None = None
    slopes: Annotated[list[float], Field(min_length=2, max_length=2)] | None = Field(
        default=None, description="How steeply the carrier's own x and y axes rise."
    )
    sigma: Sigma | None = Field(default=None, description="Of each slope.")

    def describe(self) -> str:
        return f"x {self.x:+.5f}  y {self.y:+.5f} gon"


# What a job is given.


class JobRecord(ConfigurableRecord):
    kind: Literal["job"] = "job"
    name: str | None = None
    format: int | None = None
    software: str | None = None


class SettingsRecord(ConfigurableRecord):
    kind: Literal["settings"] = "settings"
    settings: JobSettings
    instruments: dict[str, Precision] = {}


class FileRecord(ConfigurableRecord):
    file: str | None = None
    warnings: Texts = Field(default=(), description="What the file's reader said of it.")


class KnownPoint(_Part):
    name: str
    xyz: PartialTriple
    sigma: PartialTriple
    tolerance: float | None


class KnownPointsRecord(FileRecord):
    points: list[KnownPoint]
    z_is: Literal["cartesian", "height"] | None = None


class ControlRecord(KnownPointsRecord):
    kind: Literal["control"] = "control"


class IdealRecord(KnownPointsRecord):
    kind: Literal["ideal"] = "ideal"


class KnownDistance(_Part):
    start: str = Field(alias="from")
    to: str
    length: float
    sigma: float | None
    temperature: float | None
    expansion: float | None


class DistancesRecord(FileRecord):
    kind: Literal["distances"] = "distances"
    distances: list[KnownDistance]


class KnownDifference(_Part):
    start: str = Field(alias="from")
    to: str
    dh: float
    sigma: float | None
    length: float | None


class KnownStaffReading(_Part):
    setup: str
    target: str
    reading: float
    distance: float | None
    target_height: float
    sigma: float | None
    curvature_corrected: bool | None
    start_height: float | None = Field(description="The target's, as typed in on the level.")
    warnings: Texts


class LevellingRecord(FileRecord):
    kind: Literal["levelling"] = "levelling"
    differences: list[KnownDifference]
    readings: list[KnownStaffReading]


class PlanRecord(FileRecord):
    kind: Literal["plan"] = "plan"
    plan: Plan

    def content(self) -> dict[str, object]:
        """With every default spelt out, so that no later release can change the plan."""
        return super().content() | {"plan": self.plan.model_dump(mode="json")}


class ComponentRecord(FileRecord):
    kind: Literal["component"] = "component"
    component: Component

    def content(self) -> dict[str, object]:
        return super().content() | {"component": self.component.model_dump(mode="json")}


class UnloadRecord(Record):
    kind: Literal["unload"] = "unload"
    what: InputKind
    name: str | None


# Corrections of what was recorded.


class EditRecord(Record):
    records: list[Seq]
    of_job: str | None = Field(default=None, description="Whose records. Default: its own job's.")


class ExcludeRecord(EditRecord):
    kind: Literal["exclude"] = "exclude"
    reason: str
    instrument: str | None = Field(default=None, description="Whose last reading was undone.")


class IncludeRecord(EditRecord):
    kind: Literal["include"] = "include"


class RenameRecord(EditRecord):
    kind: Literal["rename"] = "rename"
    name: str


class ClearRecord(Record):
    kind: Literal["clear"] = "clear"
    features: list[str]
    reason: str


class MovedRecord(Record):
    kind: Literal["moved"] = "moved"
    name: str
    targets: list[str]
    since: Seq | None = None


# An instrument's state.


class IdentityRecord(InstrumentRecord):
    kind: Literal["instrument"] = "instrument"
    protocol: str = ""
    model: str = ""
    serial: str
    firmware: str = ""


class SetupRecord(InstrumentRecord, ConfigurableRecord):
    kind: Literal["setup"] = "setup"
    station: str
    levelled: bool | None = None
    instrument_height: float = 0.0
    since: Seq | None = None


class TargetListRecord(InstrumentRecord):
    kind: Literal["agenda"] = "agenda"
    names: list[str]


class SelectRecord(InstrumentRecord):
    kind: Literal["select"] = "select"
    name: str | None
    hold: bool = False


class FeatureRecord(Record):
    kind: Literal["feature"] = "feature"
    instrument: str | None = None
    name: str
    shape: Shape
    targets: list[str] | None = Field(default=None, description="Names or patterns in the survey.")
    side: Side | None = None
    offset: float | None = Field(default=None, ge=0, description="From the reflector's centre.")


class CalibrationRecord(InstrumentRecord):
    kind: Literal["calibration"] = "calibration"
    collimation: float | None
    index: float | None
    trunnion: float | None


class CorrectionRecord(InstrumentRecord):
    kind: Literal["correction"] = "correction"
    alpha: float = Field(description="In radians.")
    gamma: float
    trust: Trust = Field(strict=False)


class ProcedureRecord(InstrumentRecord):
    kind: Literal["procedure"] = "procedure"
    name: str
    state: str
    settings: dict[str, JsonValue] = Field(default={}, description="Its options, at the start.")
    problem: str | None = None
    warnings: Texts = ()


class NoticeRecord(InstrumentRecord):
    kind: Literal["notice"] = "notice"
    text: str
    fault: bool = False


class CommandRecord(Record):
    kind: Literal["command"] = "command"
    id: str
    command: str
    instrument: str | None = None
    expires: str


AnySensorReading: TypeAlias = WeatherRecord | TemperatureRecord | InclinationRecord
AnyReading: TypeAlias = PointingRecord | ProbeRecord | ScanRecord | StaffRecord | AnySensorReading
# As a status shows it, where a scan is without its points.
BriefReading: TypeAlias = Annotated[
    Reading, GetPydanticSchema(lambda _, schema_of: schema_of(AnyReading | FeatureReading))
]
AnyRecord: TypeAlias = Annotated[
    AnyReading
    | TrackRecord
    | JobRecord
    | SettingsRecord
    | ControlRecord
    | DistancesRecord
    | LevellingRecord
    | IdealRecord
    | PlanRecord
    | ComponentRecord
    | UnloadRecord
    | ExcludeRecord
    | IncludeRecord
    | RenameRecord
    | ClearRecord
    | MovedRecord
    | IdentityRecord
    | SetupRecord
    | TargetListRecord
    | SelectRecord
    | FeatureRecord
    | CalibrationRecord
    | CorrectionRecord
    | ProcedureRecord
    | NoticeRecord
    | CommandRecord,
    Field(discriminator="kind"),
]

_UNION = get_args(get_args(AnyRecord)[0])
MODELS: dict[str, type[Record]] = {model.model_fields["kind"].default: model for model in _UNION}


def kinds_of(*families: type[Record]) -> list[str]:
    """The names of these models' kinds, and of the kinds derived from them."""
    return [kind for kind, model in MODELS.items() if issubclass(model, families)]
