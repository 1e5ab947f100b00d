"""How many points a feature needs, and where, for a required uncertainty."""

from processing.strategy.planning import Strategy, plan
from processing.strategy.precision import Layout, Quantity

__all__ = ["Layout", "Quantity", "Strategy", "plan"]
