"""The table of a job's results. The route, topic, schema and turn of each follow from its row.

The daemon reads this table too, so it names types only and loads none of the mathematics.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import UnionType
from typing import TYPE_CHECKING, Generic, Literal, TypeAlias, TypeVar

from daq.results.alignment.types import Components
from daq.results.calibration.types import Calibrations
from daq.results.inspection.types import Features
from daq.results.levelling.types import LevellingRuns
from daq.results.live.types import (
    Advice,
    EmptyAdjustment,
    EmptyOutline,
    LiveAdjustment,
    LiveSetout,
    NetworkMap,
    NetworkOutline,
    Summary,
)
from daq.results.overview import Overview, overview, overview_revision
from daq.results.watch.types import OccupiedStations

if TYPE_CHECKING:
    from daq.results.live.job import LiveJob
    from daq.results.network.snapshot import NetworkSnapshot

NEWS = 255  # To the worker: the journal has grown. Any other byte is the number of a result.

Content = TypeVar("Content", bound=Mapping[str, object], covariant=True)

# When a deferred result is made. "next": right after the prompt ones. "diagnosed": after the
# diagnosis. "idle": when somebody asks for it, or else in a pause between readings.
Turn: TypeAlias = Literal["next", "diagnosed", "idle"]


@dataclass(frozen=True, eq=False)
class ResultKind(Generic[Content]):
    name: str  # Of its route and its MQTT topic.
    shape: type[Content] | UnionType
    description: str


@dataclass(frozen=True, eq=False)
class Prompt(ResultKind[Content]):
    """Made as soon as a record outdates it. The next reading waits for it, so it must be quick."""

    compute: Callable[["LiveJob"], Content]
    revision: Callable[["LiveJob"], object]  # Differs whenever the result may.


@dataclass(frozen=True, eq=False)
class Deferred(ResultKind[Content]):
    """Made from a snapshot of the network, so that it can give way to newer readings."""

    compute: Callable[["NetworkSnapshot"], Content]
    turn: Turn


SUMMARY = Prompt(
    "summary",
    Summary,
    "The network in a few numbers, what it lacks, and the journal's hash.",
    compute=lambda job: job.summary(),
    revision=lambda job: (job.state.position, job.network.diagnosed()),
)
COMPONENTS = Prompt(
    "components",
    Components,
    "Each component's offsets as found and now, and how far to move its adjusters.",
    compute=lambda job: job.components.document(),
    revision=lambda job: job.components.revision(),
)
SETOUT = Prompt(
    "setout",
    LiveSetout,
    "Angles to the ideal points, and how far the measured ones are from them.",
    compute=lambda job: job.setout(),
    revision=lambda job: job.setout_revision(),
)
STATIONS = Prompt(
    "stations",
    OccupiedStations,
    "How this cart's instruments are oriented, how precise they are, and any doubts of that.",
    compute=lambda job: job.stations(),
    revision=lambda job: job.network.revision(),
)
FEATURES = Prompt(
    "features",
    Features,
    "The inspection plan's verdicts, and the fits of features outside it.",
    compute=lambda job: job.features.document(),
    revision=lambda job: job.features.revision(),
)
CALIBRATIONS = Prompt(
    "calibrations",
    Calibrations,
    "Axis errors from two-face pointings, repeatability tests and ball plates.",
    compute=lambda job: job.calibrations.document(),
    revision=lambda job: job.calibrations.revision(),
)
LEVELLING = Prompt(
    "levelling",
    LevellingRuns,
    "Each levelling run's misclosure and sight balance.",
    compute=lambda job: job.levelling(),
    revision=lambda job: job.levelling_revision(),
)
OVERVIEW = Prompt(
    "overview",
    Overview,
    "Instruments, set-ups, loaded files, and everything excluded or renamed.",
    compute=lambda job: overview(job.state),
    revision=lambda job: overview_revision(job.state),
)
MAP = Deferred(
    "map",
    NetworkMap,
    "The network as a screen shows it: rounded coordinates, the rays, and the worst suspects.",
    compute=lambda network: network.map(),
    turn="next",
)
ADVICE = Deferred(
    "advice",
    Advice,
    "The pointings that would most improve the worst points.",
    compute=lambda network: network.advice(),
    turn="diagnosed",
)
NETWORK: Deferred[NetworkOutline | EmptyOutline] = Deferred(
    "network",
    NetworkOutline | EmptyOutline,
    "The adjustment, with a short row for each pointing in place of `observations`.",
    compute=lambda network: network.outline(),
    turn="idle",
)
ADJUSTMENT: Deferred[LiveAdjustment | EmptyAdjustment] = Deferred(
    "adjustment",
    LiveAdjustment | EmptyAdjustment,
    "The network, as `daq adjust --json` gives it.",
    compute=lambda network: network.adjustment(),
    turn="idle",
)

AnyResult: TypeAlias = Prompt[Mapping[str, object]] | Deferred[Mapping[str, object]]

# Every row above, by name, in the order in which they are made.
RESULTS: dict[str, AnyResult] = {
    row.name: row for row in list(globals().values()) if isinstance(row, Prompt | Deferred)
}
