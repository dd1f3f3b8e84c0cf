"""Models and their results. Internal: import them from `stratmodels`."""
