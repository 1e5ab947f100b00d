"""The adjustment of a survey that is still being measured: each pointing updates the last result.

`adjustment` is the way in. `locating` finds starting values for what is new, `updating` brings a
fit up to date, and `retesting` decides whether the blunders found so far still stand.
"""

from processing.network.running.adjustment import RunningAdjustment

__all__ = ["RunningAdjustment"]
