"""The journal: every reading and decision of a job, committed before anyone hears of it."""
