"""Least-squares adjustment of theodolite networks, in millimetres and radians.

`adjust(survey, warm_start=previous)` turns a `Survey` into an `Adjustment`, or raises `Refusal`.
`preanalyse(survey, xyz_mm, rotations)` gives the same result for a layout not yet measured, from
positions by mark and rotations by set-up; of the readings, only their presence counts.
"""

from processing.network.adjustment import adjust, preanalyse
from processing.network.diagnosis.station_movement import Moved
from processing.network.diagnosis.wrong_names import Misnamed
from processing.network.earth import Earth
from processing.network.hints import Hint, find_hints
from processing.network.planning import Suggestion, suggest_pointings
from processing.network.results import (
    Adjustment,
    GlobalTest,
    Pose,
    RelativeError,
    Residuals,
    Timing,
    Unsolved,
    VarianceFactor,
)
from processing.network.setout import Setout, set_out
from processing.network.survey import (
    FIXED,
    FREE,
    LEVELLED,
    UNLEVELLED,
    Control,
    Correlation,
    Datum,
    Observation,
    Options,
    Pointing,
    ScaleBar,
    Setup,
    Survey,
)

__all__ = [
    "FIXED",
    "FREE",
    "LEVELLED",
    "UNLEVELLED",
    "Adjustment",
    "Control",
    "Correlation",
    "Datum",
    "Earth",
    "GlobalTest",
    "Hint",
    "Misnamed",
    "Moved",
    "Observation",
    "Options",
    "Pointing",
    "Pose",
    "RelativeError",
    "Residuals",
    "ScaleBar",
    "Setout",
    "Setup",
    "Suggestion",
    "Survey",
    "Timing",
    "Unsolved",
    "VarianceFactor",
    "adjust",
    "find_hints",
    "preanalyse",
    "set_out",
    "suggest_pointings",
]
