"""When data are lost, or look like codes, enough to earn a warning or an error."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from tests.thresholds.texts import warned


def subjects(size=100):
    row = np.arange(size)
    return pd.DataFrame({"x": row % 2, "y": row // 2 % 2, "s": 0.0, "t": 1.0})


@pytest.mark.parametrize(("lost", "warns"), [(21, True), (20, False)])
def test_a_fifth_of_the_data_may_be_missing(lost, warns):
    data = subjects()
    data.loc[: lost - 1, "s"] = np.nan
    assert ("may bias" in warned(st.Tables.from_formula, "y ~ x | s", data)) == warns


@pytest.mark.parametrize(("lost", "warns"), [(21, True), (20, False)])
def test_a_fifth_of_the_subjects_may_have_nobody_to_compare_with(lost, warns):
    data = subjects()
    data.loc[: lost - 1, ["s", "x"]] = 1
    text = warned(st.Tables.from_formula, "y ~ x | s", data)
    assert ("give no comparison" in text) == warns


@pytest.mark.parametrize(("rows", "code"), [(20, True), (19, False)])
def test_a_count_of_9_may_be_a_code_from_20_rows_on(rows, code):
    data = subjects(rows)
    data.loc[0, "y"] = 9
    text = warned(st.Tables.from_formula, "y ~ x", data, person_time="t")
    assert ("If that is a code" in text) == code


def test_10_events_all_at_time_0_are_refused():
    def read(events):
        data = subjects().assign(y=(np.arange(100) < events).astype(int))
        data["t"] -= data["y"]
        return st.Tables.from_formula("y ~ x", data, person_time="t")

    assert "Counted 9 events" in " ".join(read(9).notes)
    with pytest.raises(st.StratModelsError, match="All 10 events"):
        read(10)
