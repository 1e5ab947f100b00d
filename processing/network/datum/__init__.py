"""Where a network lies in space: its motions as a whole, and what settles them."""

from processing.network.datum.gauge import Gauge

__all__ = ["Gauge"]
