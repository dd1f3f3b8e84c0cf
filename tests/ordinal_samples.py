"""Tables of an ordered outcome as data frames."""

import numpy as np
import pandas as pd

import stratmodels as st


def cell_rows(tables):
    """From ([trials,] strata, groups, outcomes), with the reference group last."""
    tables = np.array(tables, ndmin=4)
    trial, stratum, row, outcome = cells = np.nonzero(tables)
    arm = tables.shape[2] - 1 - row
    columns = {"trial": trial, "s": stratum, "arm": arm, "y": outcome + 1}
    return pd.DataFrame({**columns, "n": tables[cells]})


def fit_tables(tables, measure=None):
    data = cell_rows(tables)
    return st.Ordinal.from_formula(
        "y ~ C(arm) | s", data, freq_weights="n", measure=measure
    ).fit()
