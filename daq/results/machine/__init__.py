"""Ball plates and uncertainty budgets, as documents and as reports for people."""
