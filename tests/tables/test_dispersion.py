"""The measure of overdispersion equals its definition on the rows."""

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest

import stratmodels as st
from stratmodels.tables.tables import record_of


def subjects(size, frailty):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(0, 2, (size, 3)), columns=["x", "s", "g"])
    data["t"] = rng.uniform(0, 2, size)
    rate = rng.gamma(1 / frailty, frailty, size) if frailty else 1
    return data.assign(y=rng.poisson(2 * rate * data["t"]), w=rng.integers(1, 3, size))


def dispersion(data, formula="y ~ x | s", **options):
    tables = st.Tables.from_formula(formula, data, person_time="t", **options)
    return record_of(tables).design.dispersion


@pytest.mark.parametrize("engine", [pd.DataFrame, pl.from_pandas, duckdb.from_df])
def test_against_residuals_of_the_rows(engine):
    data = subjects(300, 1.0)
    rows = data.loc[data.index.repeat(data["w"])]
    variance = np.zeros(2)
    for (group, _, _), cell in rows.groupby(["g", "s", "x"]):
        share = cell["t"] / cell["t"].sum()
        residuals = cell["y"] - cell["y"].sum() * share
        variance[group] += (residuals**2).sum() / (1 - (share**2).sum())
    found = dispersion(engine(data), by="g", freq_weights="w")
    np.testing.assert_allclose(found.ratio, variance / rows.groupby("g")["y"].sum())
    np.testing.assert_array_equal(found.df, rows.groupby("g").size() - 4)


def test_poisson_counts_give_one():
    assert dispersion(subjects(40_000, 0)).ratio == pytest.approx([1], abs=0.03)


def test_totals_and_single_events_give_none():
    data = subjects(300, 1.0)
    totals = data.groupby(["x", "s"], as_index=False).sum()
    assert np.isnan(dispersion(totals).ratio).all()
    assert dispersion(data.assign(y=data["y"].clip(0, 1))) is None
