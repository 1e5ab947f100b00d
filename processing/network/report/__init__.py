"""From a solution to what the caller gets: covariances, residuals, tests and warnings."""
