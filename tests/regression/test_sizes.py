"""Many levels by many strata are refused before the memory is asked for."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from stratmodels.inference import level_covariance
from stratmodels.regression import layout
from stratmodels.tables import from_formula

# 3 levels in 4 strata: 12 cells, and a GLM of 12 rows by 6 terms.
DATA = pd.DataFrame({"x": [0, 1, 2] * 4, "s": np.arange(12) // 3, "y": range(10, 22)})


def fit(data=DATA):
    return st.MantelHaenszel.from_formula(
        "y ~ C(x) | s", data.assign(n=50), trials="n"
    ).fit()


@pytest.mark.parametrize(
    ("module", "limit", "cells", "call"),
    [
        (from_formula, "MAX_CELLS", 12, lambda: fit().params),
        (level_covariance, "MAX_CELLS", 12, lambda: fit().cov_params()),
        (layout, "MAX_ENTRIES", 72, lambda: fit().fit_glm().params),
    ],
)
def test_each_limit_on_both_sides(monkeypatch, module, limit, cells, call):
    monkeypatch.setattr(module, limit, cells)
    assert np.isfinite(call()).all(axis=None)
    monkeypatch.setattr(module, limit, cells - 1)
    with pytest.raises(st.StratModelsError, match=f"{cells} cells; the limit is"):
        call()


def test_two_levels_have_no_limit(monkeypatch):
    for module in (from_formula, level_covariance):
        monkeypatch.setattr(module, "MAX_CELLS", 1)
    assert fit(DATA[DATA["x"] < 2]).cov_params().iloc[0, 0] > 0


def test_a_thousand_levels_of_matched_pairs_are_refused():
    row = np.arange(60_000)
    data = {"y": row % 2, "x": row % 1000, "pair": row // 2}
    with pytest.raises(st.StratModelsError, match="30,000,000 cells"):
        st.MantelHaenszel.from_formula("y ~ C(x) | pair", data)
