"""Checks of fitted features against their tolerances."""

from processing.inspection.verdict import Verdict, coverage_factor, judge, worst

__all__ = ["Verdict", "coverage_factor", "judge", "worst"]
