"""The job's adjustment, solved again from the last one whenever its observations change."""

from collections.abc import Iterable
from dataclasses import dataclass

from daq.errors import DaqError
from daq.job.naming import is_earlier_place, target_of
from daq.job.state import JobState
from daq.jsontext import Document
from daq.results.network.document import adjustment_document
from daq.results.network.job_survey import SurveyBuilder, SurveyInputs, job_settings
from daq.results.network.plan import next_pointings
from daq.results.network.sights import sights
from daq.results.network.survey import Prepared, prepare_survey
from daq.results.network.unannounced_moves import unannounced_moves
from processing import Refusal
from processing.network import Adjustment, adjust
from processing.network.hints import find_hints

_SUGGESTIONS = 5
_LISTED_MISSING = 20


@dataclass(frozen=True, slots=True)
class Solved:
    prepared: Prepared
    adjustment: Adjustment
    document: Document


class NetworkResults:
    def __init__(self, state: JobState) -> None:
        self._state = state
        self.builder = SurveyBuilder(state)
        self._revision = -1
        self._solved: Solved | None = None
        self._problem = ""
        self._left_out: list[str] = []
        self._file_warnings: list[str] = []

    def revision(self) -> int:
        return self.builder.revision()

    def solved(self) -> Solved | None:
        """None while nothing can be solved. An earlier solution is never passed off as current."""
        if self._revision != self.revision():
            previous, self._solved = self._solved, None
            self._revision, self._problem = self.revision(), "the adjustment failed; see the log"
            try:
                inputs = self.builder.inputs()
                self._left_out, self._file_warnings = inputs.left_out, inputs.file_warnings
                self._solved = self._solve(inputs, previous)
            except (Refusal, DaqError) as refusal:
                self._problem = str(refusal)
        return self._solved

    def adjustment(self) -> Document:
        solved = self.solved()
        document = solved.document if solved else self._unsolved()
        warnings = [*self._left_out, *self._file_warnings, *document["warnings"]]
        return {"problem": None, **document, "warnings": warnings}

    def outline(self) -> Document:
        document = self.adjustment()
        solved = self.solved()
        del document["observations"]
        return document | {"sights": sights(solved.prepared, solved.adjustment) if solved else []}

    def summary(self) -> Document:
        document = self.adjustment()
        unsolved = (item for item in document["unsolved"] if not is_earlier_place(item["name"]))
        missing = list(dict.fromkeys(map(_sentence, unsolved)))
        solved = self.solved()
        return {
            "solved": solved is not None,
            "problem": document["problem"],
            "sigma0": document["sigma0"],
            "dof": document["dof"],
            "points": sum(not is_earlier_place(name) for name in document["points"]),
            "stations": len(document["stations"]),
            "flagged": int(solved.adjustment.residuals.flagged.sum()) if solved else 0,
            "unsolved": len(missing),
            "missing": missing[:_LISTED_MISSING],
            "hints": [hint["message"] for hint in document["hints"]],
            "left_out": self._left_out[:_LISTED_MISSING],
            "warnings": document["warnings"][len(self._left_out) :][:_LISTED_MISSING],
        }

    def advice(self) -> Document:
        solved, stations = self.solved(), self.occupied_stations()
        warnings = [doubt.message for doubt in solved.prepared.doubts] if solved else []
        if solved is None or not stations:
            return {"pointings": [], "warnings": warnings}
        pointings = next_pointings(solved.prepared, solved.adjustment, 2 * _SUGGESTIONS, stations)
        current = [each for each in pointings if not is_earlier_place(each["target"])]
        return {"pointings": current[:_SUGGESTIONS], "warnings": warnings}

    def occupied_stations(self) -> list[str]:
        """The solved stations on which an instrument stands now."""
        solved = self.solved()
        names = (
            self.builder.naming.mark(cart.job, station)
            for cart in self._state.ordered_carts()
            for station in cart.stations.values()
        )
        return [n for n in dict.fromkeys(names) if solved and n in solved.adjustment.stations]

    def _solve(self, inputs: SurveyInputs, previous: Solved | None) -> Solved:
        if not inputs.pointings:
            raise Refusal("no pointings yet: measure targets from two stations, or with distances")
        prepared = prepare_survey(
            inputs.pointings,
            inputs.control,
            inputs.distances,
            inputs.settings,
            previous.prepared if previous else None,
        )
        adjustment = adjust(prepared.survey, warm_start=previous.adjustment if previous else None)
        pairs = _solved_pairs(job_settings(self._state).relative, adjustment)
        hints = find_hints(prepared.survey, adjustment)
        document = adjustment_document(prepared, adjustment, hints, pairs)
        suspect = self._state.components and adjustment.residuals.flagged.any()
        moves = unannounced_moves(prepared, self._state.components) if suspect else []
        document["hints"] = moves or list(filter(_has_a_remedy, document["hints"]))
        return Solved(prepared, adjustment, document)

    def _unsolved(self) -> Document:
        return {
            "sigma0": None,
            "dof": 0,
            "points": {},
            "stations": {},
            "observations": [],
            "relative": [],
            "unsolved": [{"name": "network", "reason": self._problem}],
            "hints": [],
            "warnings": [],
            "doubts": [],
            "timing": {"approximate_s": 0.0, "solve_s": 0.0, "statistics_s": 0.0},
            "problem": self._problem,
        }


def _has_a_remedy(hint: Document) -> bool:
    """No rename leads from one place of a target to another."""
    return hint["kind"] != "misnamed" or target_of(hint["target"]) != target_of(hint["suggested"])


def _solved_pairs(pairs: Iterable[tuple[str, str]], found: Adjustment) -> list[tuple[str, str]]:
    return [pair for pair in pairs if all(name in found.index for name in pair)]


def _sentence(unsolved: Document) -> str:
    name, reason = unsolved["name"], unsolved["reason"]
    return str(reason) if name == "network" or reason.startswith(name) else f"{name}: {reason}"
