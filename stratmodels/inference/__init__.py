"""`Fit` and the other records; tests, cautions and notes."""
