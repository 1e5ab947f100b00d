"""The likely causes of a bad adjustment: a wrong target name, or a tripod that was knocked."""

import numpy as np

from processing.network.knocks import Moved, find_knock
from processing.network.misnames import Misnamed, find_misnames
from processing.network.numerics import numerics
from processing.network.odd_rows import as_adjusted
from processing.network.results import Adjustment
from processing.network.survey import Survey
from processing.network.trials import refit_adjustment

Hint = Misnamed | Moved

_MOST_KNOCKS = 3
_WIDE_RAD = 0.002


def find_hints(survey: Survey, adjustment: Adjustment) -> tuple[Hint, ...]:
    """Explain what `adjustment` shows to be wrong with `survey`.

    Pointings must stand in the order they were taken, each with an id of its own. A sound survey
    costs one pass over its residuals; a suspect one is fitted again a few times.
    """
    with numerics():
        survey = as_adjusted(survey, adjustment)
        if _misses_widely(adjustment):  # Names that slipped along a row mimic a move exactly.
            return find_misnames(survey, adjustment) or _moves(survey, adjustment)
        return _moves(survey, adjustment) or find_misnames(survey, adjustment)


def _misses_widely(adjustment: Adjustment) -> bool:
    residuals = adjustment.residuals
    return bool((residuals.angular & (np.abs(residuals.residual) > _WIDE_RAD)).any())


def _moves(survey: Survey, adjustment: Adjustment) -> tuple[Moved, ...]:
    test = adjustment.global_test
    if test is None or not (adjustment.sigma0 > test.upper or adjustment.residuals.flagged.any()):
        return ()
    moves: list[Moved] = []
    steady = set(adjustment.stations)
    trial = refit_adjustment(survey, adjustment)
    while trial and len(moves) < _MOST_KNOCKS and (knock := find_knock(trial)):
        if knock.hint.station not in steady:  # A second knock shows once the first is fixed.
            break
        steady -= {knock.hint.station, *knock.hint.rivals}
        moves.append(knock.hint)
        trial = knock.trial
    return tuple(moves)
