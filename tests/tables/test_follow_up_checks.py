"""What `split_follow_up` refuses or doubts, its third scale, and its table's form."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some

import stratmodels as st
from stratmodels.tables.follow_up import splitting


def split(data, **options):
    columns = {"entry": "start", "exit": "end", "event": "died"}
    return st.split_follow_up(data, **{**columns, **options})


@pytest.mark.parametrize("flag, blank", [("Y", ""), ("Y", None), (1, np.nan)])
def test_a_flag_that_is_blank_for_survivors(flag, blank):
    data = pd.DataFrame({"start": 2000.0, "end": [2001.0] * 2 + [2010.0] * 98})
    data["died"] = [flag] * 2 + [blank] * 98
    with pytest.raises(st.StratModelsError, match="blank in 98 rows") as caught:
        split(data)
    event = eval(re.search(r"event=(data.*\))", str(caught.value))[1], {"data": data})
    assert split(data, event=event).iloc[0].tolist() == [2, 982]


def test_an_unknown_outcome_is_dropped_without_advice_on_exits():
    data = {"start": [0, 0, 0], "end": [1, 2, 4], "died": [1, 0, None]}
    with pytest.warns(st.DataWarning, match=r"died is missing in 1 row\.$"):
        assert split(data).iloc[0].tolist() == [1, 3]


def test_events_cannot_all_be_at_entry():
    data = pd.DataFrame({"start": 0, "end": [5] + [0] * 10, "died": [0] + [1] * 10})
    with pytest.raises(st.StratModelsError, match="All 10 events"):
        split(data)
    assert split(data[:-1]).iloc[0].tolist() == [9, 5]


@pytest.mark.parametrize(
    "start, end, days",
    [
        ([21915, 21920], [21945, 22010], 120),
        ([20200101, 20200301], [20200210, 20200320], 59),
    ],
)
def test_numbers_that_are_no_years(start, end, days):
    data = pd.DataFrame({"start": start, "end": end, "died": [1, 0]})
    with pytest.warns(st.DataWarning, match=f"{start[0]} is neither") as caught:
        split(data)
    code = re.search(r"pd.to_datetime\(.*?='[^']*'\)", str(caught[0].message))[0]
    dated = {x: eval(code, {"pd": pd, "column": data[x]}) for x in ("start", "end")}
    assert split(data.assign(**dated))["person_years"][0] == pytest.approx(
        days / 365.25
    )


@pytest.mark.parametrize("year, odd", [(130, 131), (1000, 999), (2200, 2201)])
def test_the_ends_of_ages_and_calendar_years(year, odd):
    split({"start": [year], "end": [year + 1], "died": [1]})
    with pytest.warns(st.DataWarning, match="neither an age nor"):
        split({"start": [odd], "end": [odd + 1], "died": [1]})


DATED = pd.DataFrame(
    {"born": ["1950-01-01"], "start": ["2000-01-01"], "end": ["2005-01-01"], "died": 1}
)


def test_infinity_leaves_the_last_period_of_dates_open():
    edges = [pd.Timestamp("2000"), pd.Timestamp("2003")]
    with pytest.warns(st.DataWarning, match="np.inf leaves the last band open"):
        split(DATED, period=edges)
    table = split(DATED, period=[*edges, np.inf])
    assert table["events"].tolist() == [0, 1]
    assert (table["person_years"] * 365.25).tolist() == pytest.approx([1096, 731])


@settings(max_examples=20, deadline=None)
@given(
    some.lists(
        some.tuples(*(some.integers(low, 12) for low in (0, 0, 1)), some.booleans()),
        min_size=1,
        max_size=8,
    )
)
def test_three_scales_against_a_walk_year_by_year(rows):
    data = pd.DataFrame(
        [(1950 + b, 1990 + s, 1990 + s + n, d) for b, s, n, d in rows],
        columns=["born", "start", "end", "died"],
    )
    time, events = Counter(), Counter()
    for born, start, end, died in data.itertuples(index=False):
        for year in range(start, end):
            cell = (year - born) // 5 * 5, year // 4 * 4, (year - start) // 3 * 3
            time[cell] += 1
        events[cell] += died
    table = split(
        data,
        birth="born",
        age=range(0, 100, 5),
        period=range(1980, 2030, 4),
        since_entry=range(0, 18, 3),
    )
    found = {
        tuple(x.left for x in bands): (count, years)
        for *bands, count, years in table.itertuples(index=False)
    }
    assert found == {cell: (events[cell], time[cell]) for cell in time}


def test_time_since_entry_gives_an_smr_for_each_band():
    table = split(DATED, since_entry=[0, 1, np.inf])
    assert table["person_years"].tolist() == pytest.approx([1, 1827 / 365.25 - 1])
    model = st.SMR.from_formula(
        "events ~ since_entry", table, person_time="person_years"
    )
    assert model.fit(0.1).summary_frame()["expected"].iloc[0] == pytest.approx(0.1)
    with pytest.warns(st.DataWarning, match="outside the bands of since_entry="):
        assert split(DATED, since_entry=[1, 9]).attrs["outside"]["person_years"] == 1


@pytest.mark.parametrize("period", [[2000, 2003, np.inf], ["2000-01-01", np.inf]])
def test_the_table_can_be_written_to_parquet(period, tmp_path):
    pytest.importorskip("pyarrow")
    options = {"birth": "born", "age": [20, 45, 52, 60], "period": period}
    table = split(DATED, categorical=False, **options)
    usual = split(DATED, **options)["age"]
    assert usual.cat.ordered and len(usual.cat.categories) == 3
    assert usual.tolist() == table["age"].tolist()
    table.to_parquet(tmp_path / "table.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "table.parquet"), table)


def test_the_limit_on_rows(monkeypatch):
    data = pd.DataFrame({"id": range(4), "start": 0, "end": 3, "died": 1})
    monkeypatch.setattr(splitting, "MAX_ROWS", 12)
    assert len(split(data, by="id", since_entry=range(10))) == 12
    monkeypatch.setattr(splitting, "MAX_ROWS", 11)
    with pytest.raises(st.StratModelsError, match="4 groups of by=.*limit of 11 rows"):
        split(data, by="id", since_entry=range(10))
