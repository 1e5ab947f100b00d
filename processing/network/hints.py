"""The likely causes of a bad adjustment: a wrong target name, or a station movement."""

from dataclasses import replace

import numpy as np

from processing.network.diagnosis.refitting import refit_adjustment, refit_survey
from processing.network.diagnosis.station_movement import Moved, find_movement
from processing.network.diagnosis.wrong_names import Misnamed, find_wrong_names
from processing.network.numerics import numerics
from processing.network.results import Adjustment
from processing.network.survey import Survey
from processing.network.unusable import as_adjusted

Hint = Misnamed | Moved

_MOST_MOVEMENTS = 3  # Each costs several refits, and a crew has to deal with these first.
_WIDE_RAD = 0.002  # 20 mm at 10 m: more like the next target than like a knocked tripod.


def find_hints(survey: Survey, adjustment: Adjustment) -> tuple[Hint, ...]:
    """Explain what `adjustment` shows to be wrong with `survey`.

    Pointings must stand in the order they were taken, each with an id of its own. A sound survey
    costs one pass over its residuals; a suspect one is fitted again a few times.
    """
    with numerics():
        survey = as_adjusted(survey, adjustment)
        if _misses_widely(adjustment):  # Names that slipped along a row mimic a move exactly.
            return find_wrong_names(survey, adjustment) or _moves(survey, adjustment)
        return _moves(survey, adjustment) or find_wrong_names(survey, adjustment)


def _misses_widely(adjustment: Adjustment) -> bool:
    residuals = adjustment.residuals
    return bool((residuals.angular & (np.abs(residuals.residual) > _WIDE_RAD)).any())


def _moves(survey: Survey, adjustment: Adjustment) -> tuple[Moved, ...]:
    test = adjustment.global_test
    if test is None or not (adjustment.sigma0 > test.upper or adjustment.residuals.flagged.any()):
        return ()
    moves: list[Moved] = []
    steady = set(adjustment.stations)
    refit = refit_adjustment(survey, adjustment)
    if refit and survey.earth and not survey.earth.estimate_refraction:
        # A wrong k strains far sights against near ones, and so does a station that has moved.
        freed = replace(survey, earth=replace(survey.earth, estimate_refraction=True))
        refit = refit_survey(freed, refit.positions(), refit.rotations())
    while refit and len(moves) < _MOST_MOVEMENTS and (movement := find_movement(refit)):
        if movement.hint.station not in steady:  # A second movement shows once the first is fixed.
            break
        steady -= {movement.hint.station, *movement.hint.rivals}
        moves.append(movement.hint)
        refit = movement.refit
    return tuple(moves)
