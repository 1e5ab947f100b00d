"""Starting values for a network adjustment, from the observations alone."""

from processing.network.start.approximation import approximate

__all__ = ["approximate"]
