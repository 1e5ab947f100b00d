"""The state of a job: its records folded together, one at a time and in order."""

from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self, cast

from daq.job.definitions.component import Component
from daq.job.feature_targets import matching
from daq.job.probes import ProbeLog
from daq.job.records import (
    MODELS,
    CalibrationRecord,
    ClearRecord,
    ComponentRecord,
    CorrectionRecord,
    EditRecord,
    ExcludeRecord,
    FeatureRecord,
    IncludeRecord,
    MovedRecord,
    PlanRecord,
    PointingRecord,
    ProbeRecord,
    Reading,
    Record,
    RenameRecord,
    ScanRecord,
    SensorReading,
    SettingsRecord,
    SetupRecord,
    StaffRecord,
    UnloadRecord,
)
from daq.job.sensor_log import SensorLog
from daq.job.settings import JobSettings
from daq.job.storing import MalformedRecord, R, parse_record
from daq.journal.records import Entry
from processing.features import Shape

_NO_SETTINGS = JobSettings()


# Looked up by exact type, which is quick enough for a million readings.
_REFERRING = {model for model in MODELS.values() if issubclass(model, EditRecord | MovedRecord)}


@dataclass(slots=True)
class Cart:
    """What one daemon has contributed. A journal holds several where it follows other carts."""

    job: str
    node: str
    positions: "array[int]" = field(default_factory=lambda: array("q"))  # By seq - 1.
    last: Record | None = None
    in_force: dict[type[Record], Record] = field(default_factory=dict)
    setups: dict[str, SetupRecord] = field(default_factory=dict)  # By station.
    stations: dict[str, str] = field(default_factory=dict)  # Where each instrument stands now.
    calibrations: dict[str, CalibrationRecord] = field(default_factory=dict)  # By instrument.

    def latest(self, model: type[R]) -> R | None:
        """Its newest record of a kind, unless that has been unloaded."""
        return cast(R | None, self.in_force.get(model))

    def settings(self) -> JobSettings:
        record = self.latest(SettingsRecord)
        return record.settings if record else _NO_SETTINGS


class JobState:
    """Records are known here by their position in this journal."""

    def __init__(self) -> None:
        self.position = 0
        self.carts: dict[str, Cart] = {}
        self.counts: Counter[type[Record]] = Counter()  # A cheap sign of what has changed.
        self.pointings: dict[int, PointingRecord] = {}  # As renamed.
        # How many pointings have each station and each target, by job and name.
        self.stations: Counter[tuple[str, str]] = Counter()
        self.targets: Counter[tuple[str, str]] = Counter()
        self.late_setups = 0  # Set-up records that bear on pointings taken before them.
        self.staff_readings: dict[int, StaffRecord] = {}  # As renamed.
        self.test_readings: dict[int, Reading] = {}  # They test an instrument, and place nothing.
        self.excluded: dict[int, str] = {}  # With the reason.
        self.malformed: dict[int, str] = {}  # Passed over, each with a sentence that says why.
        self.probes = ProbeLog(self.excluded)
        self.sensors = SensorLog(self.excluded)
        self.shapes: dict[str, Shape] = {}  # Of features that were given one outside any plan.
        self.surveyed: dict[str, FeatureRecord] = {}  # Those of them that name their targets.
        self.components: dict[str, Component] = {}
        self.of_earlier_parts: set[str] = set()  # Components loaded before the present part's plan.
        self._history: dict[type[Record], list[Record]] = {}

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> Self:
        state = cls()
        state.extend(entries)
        return state

    @property
    def own(self) -> Cart:
        """The cart whose journal this is."""
        return next(iter(self.carts.values()), None) or Cart("", "")

    def ordered_carts(self) -> list[Cart]:
        """Our own, then the others in an order that does not depend on who was heard first."""
        carts = list(self.carts.values())
        return carts[:1] + sorted(carts[1:], key=lambda cart: (cart.node, cart.job))

    def history(self, model: type[R]) -> list[R]:
        """Every record of a kind, except the readings that have a place of their own above."""
        return cast(list[R], self._history.get(model, []))

    def latest(self, model: type[R]) -> R | None:
        """Our own latest record of a kind, or else the first that another cart has."""
        return next(filter(None, (cart.latest(model) for cart in self.ordered_carts())), None)

    def settings(self) -> JobSettings:
        """Our own, where they say anything; a follower that says nothing takes a cart's."""
        stated = (cart.settings() for cart in self.ordered_carts())
        return next((each for each in stated if each != _NO_SETTINGS), _NO_SETTINGS)

    def targets_of(self, feature: str) -> Sequence[str]:
        """The names or patterns of a feature's points in the survey. A CMM's feature has none."""
        record = self.latest(PlanRecord)
        for planned in record.plan.feature if record else ():
            if planned.name == feature and planned.targets:
                return planned.targets
        selected = self.surveyed.get(feature)
        return (selected and selected.targets) or ()

    def revision(self, *models: type[Record]) -> int:
        return sum(self.counts[model] for model in models)

    def referred(self, edit: EditRecord) -> list[int]:
        """The positions of the records that an edit names by their own job's numbers."""
        positions = self.carts[edit.of_job or edit.job].positions
        return [positions[seq - 1] for seq in edit.records]

    def extend(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            fields = entry.record()
            if fields["job"] not in self.carts:
                self.carts[fields["job"]] = Cart(fields["job"], str(fields.get("node")))
            cart = self.carts[fields["job"]]
            cart.positions.append(entry.position)
            self.position = entry.position
            try:
                record = parse_record(fields)
                if type(record) in _REFERRING:
                    self._require_referred(record)
            except MalformedRecord as fault:
                self.malformed[self.position] = (
                    f"record {self.position} ({fields['kind']}, from {cart.node}) is malformed and "
                    f"counts for nothing: {fault}"
                )
                continue
            cart.last = record
            self.counts[type(record)] += 1
            self._take(cart, record)

    def _require_referred(self, record: Record) -> None:
        match record:
            case EditRecord():
                job, seq = record.of_job or record.job, max(record.records, default=0)
            case MovedRecord():
                job, seq = record.job, record.since or 0
            case _:
                return
        if job not in self.carts or seq > len(self.carts[job].positions):
            raise MalformedRecord("it names a record that this journal lacks")

    def _take(self, cart: Cart, record: Record) -> None:
        match record:
            case Reading(test=True):
                self.test_readings[self.position] = record
            case ProbeRecord() | ScanRecord():
                self.probes.add(self.position, record)
            case PointingRecord():
                self._put_pointing(self.position, record)
            case StaffRecord():
                self.staff_readings[self.position] = record
            case SensorReading():
                self.sensors.add(self.position, record)
            case _:
                self._history.setdefault(type(record), []).append(record)
                cart.in_force[type(record)] = record
                self._correct(record)
                self._equip(cart, record)

    def _put_pointing(self, position: int, pointing: PointingRecord) -> None:
        if former := self.pointings.get(position):
            self.stations[former.job, former.station] -= 1
            self.targets[former.job, former.target] -= 1
        self.pointings[position] = pointing
        self.stations[pointing.job, pointing.station] += 1
        self.targets[pointing.job, pointing.target] += 1

    def _correct(self, record: Record) -> None:
        """Records that change what earlier readings mean."""
        match record:
            case RenameRecord():
                self._rename(set(self.referred(record)), record.name)
            case ExcludeRecord():
                self._exclude(self.referred(record), record.reason)
            case IncludeRecord():
                self._include(self.referred(record))
            case ClearRecord():
                self._exclude_features(record.features, record.reason)
                self._exclude_feature_targets(record.features, record.reason)

    def _equip(self, cart: Cart, record: Record) -> None:
        """Records that say what the job has, and how its instruments stand."""
        match record:
            case SetupRecord():
                self._set_up(cart, record)
            case PlanRecord():
                self._begin_part(record)
            case UnloadRecord():
                self._unload(cart, record)
            case FeatureRecord():
                self.shapes[record.name] = record.shape
                self.surveyed.pop(record.name, None)
                if record.targets:
                    self.surveyed[record.name] = record
            case ComponentRecord(component=component):
                self.components[component.name] = component
                self.of_earlier_parts.discard(component.name)
            case CalibrationRecord():
                cart.calibrations[record.instrument] = record
            case CorrectionRecord():
                self.probes.correct(record)

    def _set_up(self, cart: Cart, setup: SetupRecord) -> None:
        former = cart.stations.get(setup.instrument)
        cart.stations[setup.instrument] = setup.station
        cart.setups[setup.station] = setup
        if setup.since or self.stations[cart.job, setup.station]:
            self.late_setups += 1
        if setup.since:  # The tripod was knocked before anyone noticed.
            for position in cart.positions[setup.since - 1 :]:
                pointing = self.pointings.get(position)
                if pointing and pointing.station == former:
                    self._put_pointing(position, pointing.adding(station=setup.station))

    def _rename(self, positions: set[int], name: str) -> None:
        for position in positions & self.pointings.keys():
            self._put_pointing(position, self.pointings[position].renamed(name))
        for position in positions & self.staff_readings.keys():
            self.staff_readings[position] = self.staff_readings[position].renamed(name)
        for position in positions & self.test_readings.keys():
            self.test_readings[position] = self.test_readings[position].renamed(name)
        if probes := positions - self.pointings.keys():
            self.probes.reassign(probes, name)

    def _exclude(self, positions: Collection[int], reason: str) -> None:
        self.excluded.update(dict.fromkeys(positions, reason))
        self.probes.reconsider(positions)
        self.sensors.reconsider()

    def _include(self, positions: Collection[int]) -> None:
        for position in positions:
            self.excluded.pop(position, None)
        self.probes.reconsider(positions)
        self.sensors.reconsider()

    def _exclude_features(self, features: Iterable[str], reason: str) -> None:
        for feature in features:
            self._exclude(set(self.probes.points(feature).records.tolist()), reason)

    def _exclude_feature_targets(self, features: Iterable[str], reason: str) -> None:
        patterns = [pattern for feature in features for pattern in self.targets_of(feature)]
        names = set(matching((name for _, name in self.targets), patterns))
        counted = (n for n, each in self.pointings.items() if each.target in names)
        if positions := [n for n in counted if n not in self.excluded]:
            self._exclude(positions, reason)
            self.counts[ExcludeRecord] += 1  # So that the network is adjusted again.

    def _begin_part(self, record: PlanRecord) -> None:
        """A plan of another name is for another part, which must not get the last one's points."""
        plans = [each.plan for each in self.history(PlanRecord) if each.job == record.job]
        former = plans[-2:][0]
        if former.name != record.plan.name:
            features = [feature.name for feature in former.feature]
            self._exclude_features(features, f"measured for the plan {former.name}")
            self.of_earlier_parts.update(self.components)

    def _unload(self, cart: Cart, record: UnloadRecord) -> None:
        model = MODELS[record.what]
        self.counts[model] += 1  # So that whatever rested on it is computed again.
        cart.in_force.pop(model, None)
        if model is ComponentRecord and record.name:
            self.components.pop(record.name, None)
