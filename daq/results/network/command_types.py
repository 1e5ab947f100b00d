"""The results that only commands give. They look no point up by name, so points stay columns."""

from daq.results.network.observations import ObservationColumns
from daq.results.network.points import PointColumns
from daq.results.network.types import Network, Statistics, SuggestedPointing


class AdjustmentColumns(Network, Statistics):
    """The same JSON as `AdjustmentResult`."""

    points: PointColumns
    observations: ObservationColumns


class PlanResult(Network):
    points: PointColumns
    pointings: int
    dof: int
    next: list[SuggestedPointing]
