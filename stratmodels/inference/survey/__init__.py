"""Variances, tests and cautions under a survey design."""
