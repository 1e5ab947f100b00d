"""What the instruments said against their own readings, as far as it bears on an adjustment."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from daq.formats.rows import NAMED_OUT_OF_TURN, Pointing
from processing.errors import listed

OTHER_UNIT = "at a set-up that was begun with the unit"
NOT_AIR_CORRECTED = "the distance is not corrected for the air"
NO_PART_TEMPERATURE = "the part's temperature is not known"
# Stored records word GeoCOM's 1283 and 1288 as "not every correction was applied".
_NO_TILT_CORRECTION = ("compensator", "not every correction")
# A wrong name or unit is a gross error, which the residuals or a component's shape give away.
_GROSS_IF_WRONG = (NAMED_OUT_OF_TURN, "is assumed")
_USUAL_REMEDY = "Measure again, and exclude what is doubted"
_REMEDIES = {
    NOT_AIR_CORRECTED: "Type in the weather, also for earlier distances",
    NO_PART_TEMPERATURE: "Measure again and exclude those, or type it into the job's settings",
    NAMED_OUT_OF_TURN: "Rename it, to the same name if that is right",
    "is assumed": "Check that it is so",
    OTHER_UNIT: "Make it a new set-up from there on",
}


@dataclass(frozen=True, slots=True)
class Doubt:
    """A reason to distrust some marks that no residual need show."""

    message: str
    marks: frozenset[str]
    withholds: bool = True  # Whether verdicts on those marks wait for it, or only repeat it.


def reading_doubts(pointings: Sequence[Pointing], levelled: Collection[str]) -> Iterator[Doubt]:
    """One doubt for each station and cause. `levelled` names the stations that are held level."""
    warned: dict[tuple[str, str], list[Pointing]] = defaultdict(list)
    for row in pointings:
        for warning in row.warnings:
            if not _only_lacks_a_distance(warning):
                warned[row.station, warning].append(row)
    for (station, warning), rows in warned.items():
        if not any(words in warning for words in _NO_TILT_CORRECTION):
            yield _doubtful_pointings(station, warning, rows)
        elif station in levelled:  # Otherwise the adjustment finds the tilt itself.
            yield _doubtful_levelling(station, warning, rows, pointings)


def _only_lacks_a_distance(warning: str) -> bool:
    """A distance that was not measured is absent from the pointing, and so misleads nobody."""
    return warning.startswith("no distance") or warning == "no valid distance (GeoCOM 1285)"


def _doubtful_pointings(station: str, warning: str, rows: Sequence[Pointing]) -> Doubt:
    gross = any(words in warning for words in _GROSS_IF_WRONG)
    remedy = next((text for words, text in _REMEDIES.items() if words in warning), _USUAL_REMEDY)
    message = f"{station} has a warning on {_which(rows)}: {warning}. {remedy}"
    return Doubt(message, frozenset(row.target for row in rows), withholds=not gross)


def _doubtful_levelling(
    station: str, warning: str, rows: Sequence[Pointing], pointings: Sequence[Pointing]
) -> Doubt:
    """A tilt that is taken for none turns every ray from the station, and no second face helps."""
    message = (
        f"{station} is adjusted as levelled, but the compensator did not correct {_which(rows)}: "
        f"{warning}. Level it, measure again and exclude those, or adjust it as unlevelled"
    )
    sighted = {row.target for row in pointings if row.station == station}
    return Doubt(message, frozenset({station, *sighted}))


def _which(rows: Sequence[Pointing]) -> str:
    targets = listed(list(dict.fromkeys(row.target for row in rows)))
    records = [str(row.record) for row in rows if row.record is not None]
    one = len(rows) == 1
    sights = f"its pointing to {targets}" if one else f"its {len(rows)} pointings to {targets}"
    return f"{sights} (record{'' if one else 's'} {listed(records)})" if records else sights
