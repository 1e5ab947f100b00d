"""A survey that takes one more pointing without going through the earlier ones."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from daq.formats.rows import Pointing
from daq.results.levelling.joining import with_levelling
from daq.results.network.doubts import Doubt
from daq.results.network.job_survey import SurveyInputs
from daq.results.network.survey import Prepared, SurveySettings, prepare_survey

_Item = TypeVar("_Item")


class StationBook:
    """The pointings of one station."""

    def __init__(self) -> None:
        self.rows: list[Pointing] = []
        self.last_to: dict[str, Pointing] = {}  # By target.
        self.has_warnings = False

    def add(self, row: Pointing) -> None:
        self.rows.append(row)
        self.last_to[row.target] = row
        self.has_warnings |= bool(row.warnings)


class GrowingSurvey:
    """`prepared` is always what `prepare_survey` would give for all the rows so far."""

    def __init__(self, inputs: SurveyInputs) -> None:
        self.inputs = inputs  # As they were at the beginning.
        self.prepared = prepare_survey(
            inputs.pointings, inputs.control, inputs.distances, inputs.settings
        )
        self.prepared = with_levelling(self.prepared, inputs.staff_readings, inputs.levelling_file)
        self.stations: dict[str, StationBook] = defaultdict(StationBook)
        for row in inputs.pointings:
            self.stations[row.station].add(row)

    def can_take(self, row: Pointing) -> bool:
        """Not a pointing that is left out, of a second instrument, or named as a level's set-up."""
        book = self.stations.get(row.station)
        same_instrument = book is None or book.rows[-1].instrument == row.instrument
        names_differ = self.prepared.level_setups.isdisjoint((row.station, row.target))
        return same_instrument and names_differ and row.station != row.target

    def add(self, row: Pointing, settings: SurveySettings) -> None:
        """`settings` may differ from the earlier ones only in what they say of new stations."""
        former, alone = self.prepared, prepare_survey([row], settings=settings).survey
        book = self.stations[row.station]
        pointing = replace(alone.pointings[0], id=len(former.pointing_rows))
        survey = replace(
            former.survey,
            pointings=_and(former.survey.pointings, pointing),
            setups=former.survey.setups + (() if book.rows else alone.setups),
        )
        rows = _and(former.pointing_rows, row)
        self.prepared = replace(former, survey=survey, pointing_rows=rows, settings=settings)
        book.add(row)
        if book.has_warnings:
            self.prepared = _with_renewed_doubts(self.prepared, book.rows)


def _and(earlier: Sequence[_Item], last: _Item) -> tuple[_Item, ...]:
    return tuple(earlier) + (last,)  # noqa: RUF005 (unpacking would copy them twice)


def _with_renewed_doubts(prepared: Prepared, rows: Sequence[Pointing]) -> Prepared:
    """The last of a station's `rows` is new. It may widen that station's doubts, and add some."""
    before = prepare_survey(rows[:-1], settings=prepared.settings).doubts
    after = prepare_survey(rows, settings=prepared.settings).doubts
    widened: dict[Doubt, Doubt] = dict(zip(before, after, strict=False))
    doubts = (*(widened.get(each, each) for each in prepared.doubts), *after[len(before) :])
    other_warnings = prepared.warnings[: len(prepared.warnings) - len(prepared.doubts)]
    warnings = (*other_warnings, *(each.message for each in doubts))
    return replace(prepared, doubts=doubts, warnings=warnings)
