"""The likely causes of a bad adjustment: a wrong target name, or a tripod that was knocked."""

from processing.network.knocks import Moved, find_knock
from processing.network.misnames import Misnamed, find_misnames
from processing.network.results import Adjustment
from processing.network.survey import Survey

__all__ = ["Hint", "Misnamed", "Moved", "find_hints"]

Hint = Misnamed | Moved

_MOST_KNOCKS = 3


def find_hints(survey: Survey, adjustment: Adjustment) -> tuple[Hint, ...]:
    """Explain what `adjustment` shows to be wrong with `survey`.

    Pointings must stand in the order they were taken, each with an id of its own. A sound survey
    costs one pass over its residuals; a suspect one is adjusted again a few times.
    """
    moves: list[Moved] = []
    while len(moves) < _MOST_KNOCKS and (knock := find_knock(survey, adjustment)):
        # Names that slipped by one along a row of targets mimic a large move exactly.
        if not knock.gentle and (misnames := find_misnames(survey, adjustment)):
            return (*moves, *misnames)
        moves.append(knock.hint)
        survey, adjustment = knock.survey, knock.adjustment
    return (*moves, *find_misnames(survey, adjustment))
