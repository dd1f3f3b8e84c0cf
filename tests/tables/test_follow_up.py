"""Follow-up records become events and person-years."""

import datetime
import json
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as some

import stratmodels as st
from stratmodels.methods import person_time

REFERENCE = Path(__file__).parents[1] / "peers"
PYEARS = json.loads((REFERENCE / "follow_up.json").read_text("utf-8"))
COLUMNS = {"entry": "start", "exit": "end", "event": "died", "birth": "born"}
DATES = ["born", "start", "end"]


def split(data, **options):
    return st.split_follow_up(data, **{**COLUMNS, **options})


def people(*rows):
    return pd.DataFrame(rows, columns=[*DATES, "died"])


def dated():
    return pd.read_csv(REFERENCE / "follow_up_dates.csv", parse_dates=DATES)


def cells(table):
    """Time and events, by the labels and first edges of each row."""
    return {
        tuple(getattr(x, "left", x) for x in labels): (time, events)
        for *labels, events, time in table.itertuples(index=False)
    }


def assert_same(found, expected):
    assert set(found) == set(expected)
    for key, values in expected.items():
        assert found[key] == pytest.approx(values, abs=1e-8), key


def from_r(name):
    return {tuple(labels): (time, events) for *labels, time, events in PYEARS[name]}


def test_dates_equal_pyears_and_what_is_outside_is_reported():
    with pytest.warns(st.StratModelsWarning, match="outside the bands of age= or"):
        table = split(
            dated(), age=[35, 45, 55, 60], period=[1992, 1995, 2000, 2005], by="sex"
        )
    assert list(table) == ["sex", "age", "period", "events", "person_years"]
    assert_same(cells(table), from_r("dates"))
    outside = table.attrs["outside"]
    assert outside["person_years"] == pytest.approx(PYEARS["dates_outside"])
    assert outside["events"] == dated().died.sum() - table.events.sum() > 0


def test_the_nickel_refiners_equal_pyears():
    men = st.datasets.load("nickel")
    table = st.split_follow_up(
        men,
        entry=men.dob + men.agein,
        exit=men.dob + men.ageout,
        birth="dob",
        event=men.icd.isin([162, 163]),
        age=[20, 40, 50, 60, 70, 80, 100],
        period=[1931, 1946, 1961, 1986],
    )
    assert_same(cells(table), from_r("nickel"))


SUBJECT = some.tuples(
    some.integers(0, 12),
    some.integers(0, 12),
    some.integers(1, 15),
    some.booleans(),
    some.integers(0, 2),
)
EDGES = some.sets(some.integers(0, 30), max_size=6)


@given(some.lists(SUBJECT, min_size=1, max_size=12), EDGES, EDGES)
def test_it_equals_a_walk_through_each_tenth_of_a_year(subjects, ages, periods):
    """Tenths are not exact as floats, and many of them fall on the cuts."""
    ages, periods = sorted({0, 50} | ages), sorted({0, 50} | periods)
    time, events, rows = Counter(), Counter(), []
    for born, wait, length, died, group in subjects:
        start = born + wait
        for now in range(start, start + length):
            age = max(x for x in ages if x <= now - born) / 10
            key = group, age, 1990 + max(x for x in periods if x <= now) / 10
            time[key] += 0.1
        events[key] += died
        rows.append([*(1990 + np.array([born, start, start + length]) / 10), died])
    table = split(
        people(*rows).assign(group=[x[-1] for x in subjects]),
        age=np.array(ages) / 10,
        period=1990 + np.array(periods) / 10,
        by="group",
    )
    assert_same(cells(table), {key: (time[key], events[key]) for key in time})


@given(some.integers(0, 10**6), EDGES, EDGES)
def test_time_and_events_are_conserved(seed, ages, periods):
    rng = np.random.default_rng(seed)
    born, wait, length = rng.uniform(0, 20, (3, 50))
    data = people(
        *zip(born, born + wait, born + wait + length, length < 8, strict=True)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", st.StratModelsWarning)
        table = split(
            data, age=sorted({5, 25} | ages), period=sorted({9, 30} | periods)
        )
    outside = table.attrs["outside"]
    assert table.events.sum() + outside["events"] == data.died.sum()
    years = table.person_years.sum() + outside["person_years"]
    assert years == pytest.approx(length.sum())


def test_events_and_entries_on_a_cut():
    data = people([1950, 1995, 2000, 1], [1950, 2000, 2003, 0], [1950, 2000, 2000, 1])
    table = split(data, age=[40, 50, 60])
    assert cells(table) == {(40,): (5, 1), (50,): (3, 1)}


def test_events_with_no_time_at_all_are_kept_and_pointed_out():
    data = people([1950, 1995, 2000, 0], [1950, 2005, 2005, 1])
    with pytest.warns(st.StratModelsWarning, match="1 row with events and no person"):
        assert cells(split(data, age=[40, 50, 60]))[50,] == (0, 1)


@pytest.mark.parametrize(
    "period", [[2000, 2001, 2002], ["2000-01-01", "2001-01-01", "2002-01-01"]]
)
def test_periods_are_cut_at_real_dates(period):
    table = split(people(["1950-06-01", "2000-01-01", "2002-01-01", 1]), period=period)
    assert (table.person_years * 365.25).tolist() == pytest.approx([366, 365])


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.dt.date,
        lambda x: x.dt.strftime("%Y-%m-%d"),
        lambda x: x.astype("datetime64[s]"),
        lambda x: x.dt.tz_localize("Asia/Tokyo"),
        lambda x: x.astype("date32[pyarrow]"),
    ],
)
def test_every_kind_of_date_gives_one_table(change):
    options = {"age": [0, 50, np.inf], "period": [1990, 2000, np.inf]}
    data = dated()
    changed = data.assign(**{name: change(data[name]) for name in DATES})
    before = changed.copy()
    pd.testing.assert_frame_equal(split(changed, **options), split(data, **options))
    pd.testing.assert_frame_equal(changed, before)


@pytest.mark.parametrize("engine", ["polars", "lazy", "pyarrow", "duckdb"])
def test_engines_give_the_same_table(engine):
    import duckdb
    import polars
    import pyarrow

    data = dated()
    arrow = pyarrow.Table.from_pandas(data.assign(born=data.born.dt.date))
    other = {
        "polars": polars.from_arrow,
        "lazy": lambda x: polars.from_arrow(x).lazy(),
        "pyarrow": lambda x: x,
        "duckdb": duckdb.from_arrow,
    }[engine](arrow)
    options = {"age": [0, 50, 99], "by": "sex"}
    assert_same(cells(split(other, **options)), cells(split(data, **options)))


def test_many_groups_take_turns(monkeypatch):
    data = dated().assign(id=np.arange(40)[::-1] // 2)
    options = {"age": [0, 50, 99], "by": ["id", "sex"]}
    at_once = split(data, **options)
    monkeypatch.setattr(person_time, "MAX_CELLS", 12)
    pd.testing.assert_frame_equal(split(data, **options), at_once)


def test_groups_keep_their_declared_order_and_ages_need_no_birth():
    dose = pd.Categorical(["high", "low"], ["low", "high"], ordered=True)
    data = people([0, 45, 52, 1], [0, 41, 44, 0]).assign(dose=dose)
    table = split(data, birth=None, age=[40, 50, 60], by="dose")
    assert table.dose.cat.categories.tolist() == ["low", "high"]
    assert table.dose.cat.ordered
    assert table.person_years.tolist() == [3, 5, 2]
    assert "read as ages" in table.attrs["notes"][0]


def test_missing_values_are_dropped_aloud_or_refused():
    data = people(
        [1950, 1995, 2000, 1], [1950, 1995, None, 0], [1950, 1995, 1999, None]
    )
    with pytest.warns(st.StratModelsWarning, match="Dropped 2 of 3 rows.*end is miss"):
        assert cells(split(data)) == {(): (5, 1)}
    with pytest.raises(st.StratModelsError, match="died is missing in 1 row"):
        split(data, missing="raise")


def test_days_in_place_of_years_are_pointed_out():
    with pytest.warns(st.StratModelsWarning, match="divide days by 365.25"):
        split(people([0, 15000, 16000, 1]))


GOOD = [1950, 1995, 2000, 1]
DAY = datetime.date(2000, 1, 1)


@pytest.mark.parametrize(
    "rows, options, message",
    [
        ([GOOD, [1950, 1995, 1994, 0]], {}, r"before entry \(start\) in 1 row \('b'\)"),
        ([GOOD, [1996, 1995, 1999, 0]], {}, r"before birth \(born\) in 1 row \('b'\)"),
        ([[1950, 45, 50, 1]], {}, "If entry and exit are ages"),
        ([[1950, DAY, DAY, 1]], {}, "start holds dates, but born holds numbers"),
        ([[DAY, "03/04/2001", DAY, 1]], {}, "'03/04/2001'.*pd.to_datetime"),
        ([[DAY, "2001-02-30", DAY, 1]], {}, "not a day of the calendar"),
        ([[1950, 1995, np.inf, 1]], {}, "'end' holds an infinite"),
        ([GOOD, [1950, 1995, 2000, 2]], {}, "event= must say whether"),
        ([[1950, 1995, 1995, 0]], {}, "no follow-up"),
        ([GOOD], {"age": 5}, "must list the edges"),
        ([GOOD], {"age": [50, 40]}, "50 is followed by 40"),
        ([GOOD], {"age": [0, np.nan]}, "must rise"),
        ([GOOD], {"age": ["a", "b"]}, "must hold numbers"),
        ([GOOD], {"age": [0, 5]}, "All follow-up lies outside the bands of age="),
        ([GOOD], {"period": [DAY, DAY]}, "entry and exit are numbers"),
        ([GOOD], {"age": range(3000), "period": range(3000)}, "limit"),
        ([GOOD], {"age": [0, 99], "period": [0, 9], "birth": None}, "needs birth="),
        ([GOOD], {"age": [0, 99], "by": "age"}, "Rename the column"),
        ([GOOD], {"exit": "ends"}, "Did you mean 'end'"),
    ],
)
def test_bad_input_is_named(rows, options, message):
    with pytest.raises(st.StratModelsError, match=message):
        split(people(*rows).set_axis(list("ab")[: len(rows)]), **options)


def test_the_table_goes_into_mantel_haenszel():
    table = split(dated(), age=[0, 99], by="sex")
    res = st.MantelHaenszel.from_formula(
        "events ~ sex | age", table, person_time="person_years"
    ).fit()
    data = dated().assign(days=lambda x: (x.end - x.start).dt.days)
    totals = data.groupby("sex")[["died", "days"]].sum()
    rate = totals.died / totals.days
    assert res.effect.iloc[0] == pytest.approx(rate["m"] / rate["f"])


def test_calendar_years_are_not_taken_for_ages():
    people = {"start": [1998, 2001], "end": [2004, 2009], "died": [1, 0]}
    with pytest.raises(st.StratModelsError, match="age= needs birth="):
        st.split_follow_up(
            people, entry="start", exit="end", event="died", age=[0, 85, np.inf]
        )


def test_its_rows_are_not_taken_for_subjects_with_recurrent_events():
    nickel = st.datasets.load("nickel")
    nickel = nickel.assign(died=nickel["icd"] > 0, exposed=nickel["exposure"] > 0)
    times = {"entry": "agein", "exit": "ageout", "event": "died"}
    table = st.split_follow_up(nickel, **times, age=range(20, 104, 3), by="exposed")

    def caution(data):
        options = {"person_time": "person_years"}
        model = st.MantelHaenszel.from_formula("events ~ exposed", data, **options)
        return model.fit().summary_frame()["caution"].iloc[0]

    assert caution(table) == ""
    assert caution(pd.DataFrame(table.to_dict("list"))) == ""
    assert "If the rows are totals" in caution(table.drop(columns="age"))
