"""Standardization of a logistic model, for continuous covariates."""
