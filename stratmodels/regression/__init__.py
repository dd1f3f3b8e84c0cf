"""statsmodels fits of the same counts, users' own fits, and the cross-checks."""
