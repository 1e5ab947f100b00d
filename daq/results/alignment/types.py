"""Where components are, and best-fit transformations, in mm and gon."""

from typing import NotRequired

from typing_extensions import TypedDict

from daq.results.inspection.types import Judged, Outcome


class Offset(Judged):
    """Actual minus ideal, along or about one of the ideal pose's axes."""

    sigma_fiducials: float | None  # The share of `sigma` that is due to the fiducialisation.
    sigma_survey: float | None


class AdjusterMove(TypedDict):
    name: str
    move: float  # Positive along `direction`.
    sigma: float
    turns: float | None  # Clockwise. None unless the adjuster states its travel for a turn.
    direction: list[float]  # In the component's frame.


class FiducialPlace(TypedDict):
    ideal: list[float]  # In the site's frame, as is the next.
    measured: list[float] | None
    residual: list[float] | None  # Of the best fit, in the ideal pose's axes.


class AlignmentResult(TypedDict):
    """A component against its ideal pose, as `daq align --json` gives it."""

    component: str
    verdict: Outcome
    needed: int  # Fiducials still to be measured.
    problem: str | None  # Why those that are measured do not place it.
    offsets: dict[str, Offset] | None  # By along, across, up, roll, pitch and yaw.
    adjusters: list[AdjusterMove]
    fiducials: dict[str, FiducialPlace]
    warnings: list[str]
    # These come with the offsets.
    adjustable_freedoms: NotRequired[int]  # How many of the six the adjusters can set.
    rigid: NotRequired[bool]  # The residuals agree with the sigmas.
    sigma0: NotRequired[float]
    dof: NotRequired[int]


class LiveAlignment(AlignmentResult):
    trusted: bool  # It is rigid, and nothing puts the survey in doubt.


class InclinometerAngle(TypedDict):
    value: float  # Actual minus ideal, as an offset is.
    sigma: float
    difference: float | None  # Minus the fiducials' offset, if they give one.
    agrees: bool | None


class InclinometerResult(TypedDict):
    instrument: str
    time: str
    roll: InclinometerAngle | None
    pitch: InclinometerAngle | None
    problem: str | None


class ComponentResult(TypedDict):
    name: str
    moves: int  # How often it has been moved.
    now: LiveAlignment | None
    as_found: LiveAlignment | None  # At the first place at which it was measured.
    problem: str | None  # Why its fiducials are not known, which leaves both None.
    inclinometer: NotRequired[InclinometerResult]  # If one was read since the last move.


class Components(TypedDict):
    components: list[ComponentResult]


class TransformationSigma(TypedDict):
    translation: list[float]
    roll_pitch_yaw: list[float]
    scale: float | None  # None unless a scale is fitted.


class TransformationResult(TypedDict):
    """target = scale * rotation @ source + translation, as `daq transform --json` gives it."""

    translation: list[float]
    rotation: list[list[float]]
    roll_pitch_yaw: list[float]
    scale: float
    sigma: TransformationSigma
    weighted: bool  # If not, sigma0 is in mm.
    sigma0: float
    dof: int
    rms: float  # Of the residuals' lengths.
    residuals: dict[str, list[float]]  # Target minus transformed source, for the common points.
    points: dict[str, list[float]]  # All of the source's, transformed.
    warnings: list[str]
