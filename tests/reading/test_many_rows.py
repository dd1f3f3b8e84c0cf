"""What is guessed from a sample of many rows is checked on all of them."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st

SIZE = 1_100_003
# A row that no sample takes.
RARE = SIZE - 2


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(0, 2, (SIZE, 2)), columns=["y", "x"])
    return data.assign(age=rng.integers(40, 160, SIZE) / 2, t=1.5)


def by_groupby(data, strata):
    sums = data.groupby([strata, "x"], observed=True)[["y", "t"]].sum()
    return sums.unstack(fill_value=0)[[("y", 1), ("t", 1), ("y", 0), ("t", 0)]]


def with_rare(data, **values):
    data = data.copy()
    data.loc[RARE, list(values)] = list(values.values())
    return data


@pytest.mark.parametrize("dtype", [object, "string[python]", "string[pyarrow]"])
def test_rare_labels_and_gaps(rows, dtype):
    names = np.array(["a", "b", None, "".join(["n", "o"]), "no"], dtype=object)
    labels = names[np.minimum(rows["age"].astype(int) - 20, 4)]
    labels[RARE] = "rare"
    data = rows.assign(s=pd.Series(labels, dtype=dtype))
    found = st.Tables.from_formula("y ~ x | s", data, person_time="t").to_frame()
    assert list(found.index) == ["a", "b", "no", "rare"]
    np.testing.assert_array_equal(found, by_groupby(data, "s"))


@pytest.mark.parametrize("age", [np.nan, 0.0, 16.0**-65, 50.0, 1e300])
def test_rare_values_in_bins(rows, age):
    data = with_rare(rows, age=age)
    formula = "y ~ x | pd.cut(age, [-1, 0, 50, 99])"
    found = st.Tables.from_formula(formula, data, person_time="t").to_frame()
    bands = pd.cut(data["age"].replace(16.0**-65, 0), [-1, 0, 50, 99])
    np.testing.assert_array_equal(found, by_groupby(data, bands))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"t": -1.0}, "negative"),
        ({"t": np.inf}, "infinite"),
        ({"age": np.inf}, "infinite"),
    ],
)
def test_rare_faults(rows, values, words):
    data = with_rare(rows, **values)
    with pytest.raises(st.StratModelsError, match=words):
        st.Tables.from_formula("y ~ x | I(age > 50)", data, person_time="t")


def test_a_rare_missing_time(rows):
    tables = st.Tables.from_formula("y ~ x", with_rare(rows, t=np.nan), person_time="t")
    assert "t is missing in 1 row" in tables.notes[0]
    assert tables.to_frame().filter(like="time").sum().sum() == 1.5 * (SIZE - 1)
