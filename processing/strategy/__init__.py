"""How many points a feature needs, and where, for a required uncertainty."""

from processing.inspection.pattern import Patch
from processing.strategy.planning import Strategy, plan
from processing.strategy.precision import Layout, Quantity

__all__ = ["Layout", "Patch", "Quantity", "Strategy", "plan"]
