"""Cross-checks against statsmodels. Internal."""
