"""A lambda in a term is refused, with advice that works."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st


def test_a_named_function_takes_the_place_of_a_lambda():
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.integers(0, 2, (200, 2)), columns=["y", "x"])
    data["age"] = rng.uniform(20, 80, 200)
    with pytest.raises(st.StratModelsError, match="Define the function with def"):
        st.Tables.from_formula("y ~ x | age.apply(lambda v: v > 50)", data)

    def old(v):
        return v > 50

    found = st.Tables.from_formula("y ~ x | age.apply(old)", data).to_frame()
    exposed_events = (data["x"] * data["y"]).groupby(data["age"] > 50).sum()
    assert found.iloc[:, 0].tolist() == exposed_events.tolist()
