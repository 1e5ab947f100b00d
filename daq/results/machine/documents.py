"""A ball plate and the uncertainty budgets as the results that are printed and served."""

from collections.abc import Mapping

from daq.results.machine.types import (
    BudgetLine,
    BudgetTable,
    CoordinateBudget,
    PlateParameter,
    PlateSolution,
    RadiusBudgetResult,
    WorkpieceBudgetResult,
)
from processing.arrays import FloatArray
from processing.machine import Budget, PlateResult, RadiusBudget, WorkpieceBudget

_SIGNIFICANCE = 0.05  # The customary 95 % level.


def plate_document(result: PlateResult, unit: str = "mm") -> PlateSolution:
    values = result.values
    return PlateSolution(
        alpha=values["alpha"],
        beta=values["beta"],
        gamma=values["gamma"],
        offset=[values.get("offset_x", 0.0), values.get("offset_y", 0.0)],
        sigma=result.sigma,
        points=_lists(result.points),
        parameters={name: _parameter(result, name) for name in values},
        dof=result.dof,
        unit=unit,
        trust=result.correction.trust,
        turn="clockwise" if result.clockwise else "anticlockwise",
        axis_ball=result.axis_ball,
        residuals=_lists(result.residuals),
        unmatched=list(result.unmatched),
    )


def radius_document(budget: RadiusBudget, warnings: list[str]) -> RadiusBudgetResult:
    by_coordinates = _table(budget.by_coordinates)
    return RadiusBudgetResult(
        radius=budget.radius_mm,
        u=budget.by_vertex[budget.best_vertex].u_mm,
        best=budget.best_vertex,
        centre=budget.centre_mm.tolist(),
        models={name: _table(model) for name, model in budget.by_vertex.items()},
        coordinates=CoordinateBudget(**by_coordinates, jacobian=budget.jacobian.tolist()),
        warnings=warnings,
    )


def workpiece_document(budget: WorkpieceBudget, warnings: list[str]) -> WorkpieceBudgetResult:
    return WorkpieceBudgetResult(
        mean=budget.mean_mm,
        bias=budget.bias_mm,
        u_p=budget.u_p_mm,
        u_p_about_calibrated=budget.u_p_about_calibrated_mm,
        U=budget.expanded_mm,
        U_about_calibrated=budget.expanded_about_calibrated_mm,
        U_bias_added=budget.expanded_bias_added_mm,
        warnings=warnings,
    )


def _lists(vectors: Mapping[str, FloatArray]) -> dict[str, list[float]]:
    return {name: vector.tolist() for name, vector in vectors.items()}


def _parameter(result: PlateResult, name: str) -> PlateParameter:
    p_value = result.p_value(name)
    return PlateParameter(
        value=result.values[name],
        sigma=result.sigmas[name],
        p=p_value,
        significant=p_value < _SIGNIFICANCE,
    )


def _table(budget: Budget) -> BudgetTable:
    rows = [
        BudgetLine(
            component=row.component,
            value=row.value_mm,
            sensitivity=row.sensitivity,
            u=row.u_mm,
            contribution=row.contribution_mm,
        )
        for row in budget.rows
    ]
    return BudgetTable(u=budget.u_mm, rows=rows)
