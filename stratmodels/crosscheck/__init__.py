"""The same analyses run by statsmodels, to compare with. Internal."""
