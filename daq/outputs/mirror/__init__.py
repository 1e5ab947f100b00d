"""A job's copy on shared storage: keeping it current, verifying it, and restoring from it."""
