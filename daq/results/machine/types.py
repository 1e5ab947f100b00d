"""A ball plate and the uncertainty budgets. Lengths are mm unless a plate has another `unit`."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from processing.machine.correction import Trust


class PlateParameter(TypedDict):
    value: float
    sigma: float
    p: float  # The two-sided p-value of Student's t-test against zero.
    significant: bool  # At 95 %.


class PlateSolution(TypedDict):
    """Unlike other results, it keeps the input's length unit, and its angles are radians."""

    alpha: float  # Out of square.
    beta: float  # The plate's turn beyond a right angle.
    gamma: float  # The x scale minus the y scale.
    offset: list[float]  # Between the origins of the two positions.
    sigma: float  # Of one coordinate.
    points: dict[str, list[float]]  # Each ball's x and y on the plate.
    parameters: dict[str, PlateParameter]
    dof: int
    unit: str
    trust: Trust
    turn: Literal["clockwise", "anticlockwise"]
    axis_ball: str
    residuals: dict[str, list[float]]
    unmatched: list[str]  # Balls that are in one position only.
    warnings: NotRequired[list[str]]  # About the files.


class BudgetLine(TypedDict):
    component: str
    value: float
    sensitivity: float
    u: float  # The standard uncertainty of `value`.
    contribution: float


class BudgetTable(TypedDict):
    u: float  # The combined standard uncertainty.
    rows: list[BudgetLine]


class CoordinateBudget(BudgetTable):
    jacobian: list[list[float]]


class RadiusBudgetResult(TypedDict):
    radius: float
    u: float  # Of the best model.
    best: str
    centre: list[float]
    models: dict[str, BudgetTable]  # By the point from which the triangle's sides are taken.
    coordinates: CoordinateBudget
    warnings: list[str]


class WorkpieceBudgetResult(TypedDict):
    """In the symbols of ISO 15530-3: u is a standard uncertainty, U an expanded one."""

    mean: float
    bias: float
    u_p: float
    u_p_about_calibrated: float
    U: float
    U_about_calibrated: float
    U_bias_added: float
    warnings: list[str]
