"""The forest plot: a record in, a figure out."""
