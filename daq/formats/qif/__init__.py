"""QIF, in which CMM software exchanges plans, points and results."""
