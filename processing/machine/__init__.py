"""A measuring machine's own geometry, and what its errors do to a result."""

from processing.machine.correction import MachineCorrection, Trust
from processing.machine.plate import PlateResult, solve_plate
from processing.machine.radius import Budget, BudgetRow, LengthError, RadiusBudget, radius_budget
from processing.machine.workpiece import WorkpieceBudget, workpiece_budget

__all__ = [
    "Budget",
    "BudgetRow",
    "LengthError",
    "MachineCorrection",
    "PlateResult",
    "RadiusBudget",
    "Trust",
    "WorkpieceBudget",
    "radius_budget",
    "solve_plate",
    "workpiece_budget",
]
