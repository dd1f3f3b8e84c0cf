"""Fits to the imputations of one data set, combined by Rubin's rules."""
