"""`AdjustedRates`: direct standardization."""
