"""Reading a survey design: every form of data, every engine, and bad designs."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as hs
from numpy.testing import assert_allclose

import stratmodels as st


def sample(seed=0, size=600):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "y": rng.integers(2, size=size),
            "x": rng.integers(2, size=size),
            "s": rng.integers(3, size=size),
            "g": rng.integers(2, size=size),
            "h": rng.choice(["north", "south"], size),
            "c": rng.integers(15, size=size),
            "w": rng.uniform(0.01, 3, size),
            "t": rng.uniform(0.5, 2, size),
            "n": rng.integers(4, size=size),
            "falls": rng.poisson(1.5, size),
        }
    )
    return data.assign(units=np.where(data.h == "north", 2000, 900))


DATA = sample()
PLAN = st.Survey("w", "c", "h", "units")
BY_ROW = st.Survey("w", None, "h", "units")


def figures(data, survey, formula="y ~ x | s", subset=None, **keywords):
    res = st.MantelHaenszel.from_formula(
        formula, data, subset, survey=survey, **keywords
    ).fit()
    return np.hstack([res.params, res.bse, res.df_resid])


def native(engine, data):
    if engine == "polars":
        return pytest.importorskip("polars").from_pandas(data).lazy()
    table = pytest.importorskip("pyarrow").Table.from_pandas(data)
    return (
        table if engine == "arrow" else pytest.importorskip("duckdb").from_arrow(table)
    )


@pytest.mark.parametrize("engine", ["polars", "arrow", "duckdb"])
@pytest.mark.parametrize(
    "survey", [PLAN, BY_ROW, st.Survey(), st.Survey("text")], ids=repr
)
def test_engines_agree_with_pandas(engine, survey):
    data = DATA.assign(text=DATA.w.round(1).astype(str))
    data.loc[::31, "w"] = 0
    data = data.assign(y=data.y.mask(data.index % 29 == 0), t=data.t.mask(data.c == 3))
    for keywords in (
        {},
        {"by": "g", "freq_weights": "n"},
        {"formula": "falls ~ x | s", "person_time": "t"},
        {"formula": "falls ~ x | s", "person_time": "t", "freq_weights": "n"},
    ):
        expected = figures(data, survey, **keywords)
        assert_allclose(figures(native(engine, data), survey, **keywords), expected)


@pytest.mark.spark
def test_spark_agrees_with_pandas(spark):
    frame = spark.createDataFrame(DATA)
    for survey in (PLAN, BY_ROW, st.Survey()):
        keywords = {"formula": "falls ~ x | s", "person_time": "t"}
        expected = figures(DATA, survey, **keywords)
        assert_allclose(figures(frame, survey, **keywords), expected)


@settings(max_examples=10)
@given(hs.integers(0, 2**30), hs.booleans())
def test_sums_of_squares_equal_a_cluster_for_each_row(seed, rates):
    data = sample(seed, 200).assign(row=range(200))
    keywords = {"formula": "falls ~ x | s", "person_time": "t"} if rates else {}
    expected = figures(data, st.Survey("w", "row", "h", "units"), **keywords)
    assert_allclose(figures(data, BY_ROW, **keywords), expected)


@pytest.mark.parametrize("survey", [PLAN, BY_ROW], ids=repr)
def test_frequency_weights_stand_for_repeated_rows(survey):
    repeated = DATA.loc[DATA.index.repeat(DATA.n)]
    for keywords in ({}, {"formula": "falls ~ x | s", "person_time": "t"}):
        found = figures(DATA, survey, freq_weights="n", **keywords)
        assert_allclose(found, figures(repeated, survey, **keywords))


def test_a_row_of_totals_is_one_cluster():
    litters = DATA.groupby(["c", "x"], as_index=False).y.agg(["sum", "size"])
    pups = DATA.assign(litter=2 * DATA.c + DATA.x)
    found = figures(litters, st.Survey(), "sum ~ x", trials="size")
    assert_allclose(found, figures(pups, st.Survey(clusters="litter"), "y ~ x"))


@pytest.mark.parametrize("survey", [PLAN, BY_ROW], ids=repr)
def test_every_way_to_leave_rows_out_keeps_their_clusters(survey):
    inside = DATA.c > 1
    expected = figures(DATA, survey, subset=inside)
    assert_allclose(figures(DATA.assign(y=DATA.y.where(inside)), survey), expected)
    assert_allclose(figures(DATA.assign(w=DATA.w * inside), survey), expected)
    groups = figures(DATA.assign(inside=inside), survey, by="inside")
    assert_allclose(groups[1::2], expected)
    assert not np.isclose(figures(DATA[inside], survey)[1], expected[1], rtol=1e-5)


def test_cluster_labels_are_nested_in_design_strata():
    distinct = DATA.assign(c=DATA.h + DATA.c.astype(str))
    assert_allclose(figures(distinct, PLAN), figures(DATA, PLAN))


def test_arrays_serve_as_columns_and_the_data_stay_unchanged():
    data = DATA.copy()
    survey = st.Survey(data.w, data.c.to_numpy(), list(data.h), "units")
    found = figures(data, survey, subset=data.g == 1)
    assert_allclose(found, figures(data, PLAN, subset=data.g == 1))
    assert repr(survey).startswith("Survey(weights=<Series>, clusters=<ndarray>")
    pd.testing.assert_frame_equal(data, DATA)


@pytest.mark.parametrize("by", [None, "g"])
def test_collapsing_and_merging_keep_the_design(by):
    tables = st.Tables.from_formula("y ~ x | s", DATA, survey=PLAN, by=by)
    for joined, formula in (
        (tables.collapse(), "y ~ x"),
        (tables.merge({"ends": [0, 2]}), "y ~ x | I(s == 1)"),
    ):
        res = st.MantelHaenszel(joined).fit()
        found = np.hstack([res.params, res.bse, res.df_resid])
        assert_allclose(found, figures(DATA, PLAN, formula, by=by))
        assert joined.nobs == len(DATA)


def test_the_frame_has_observed_and_weighted_counts():
    frame = st.Tables.from_formula("y ~ x | s", DATA, survey=PLAN).to_frame()
    exposed = DATA[DATA.x == 1].groupby("s").w
    assert list(frame.n_exposed) == list(exposed.size())
    assert_allclose(frame.weighted_n_exposed, exposed.sum())


def spoiled(column, value):
    return DATA.assign(**{column: DATA[column].mask(DATA.index == 7, value)})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            spoiled("w", -1),
            "weight, column 'w', is negative in 1 row, first at position 7",
        ),
        (spoiled("w", np.nan), "weight, column 'w', is missing in 1 row"),
        (spoiled("w", np.inf), "weight, column 'w', is infinite"),
        (spoiled("c", np.nan), "cluster, column 'c', is missing in 1 row"),
        (spoiled("h", " "), "design stratum, column 'h', is missing"),
        (
            spoiled("h", "west"),
            r"only one cluster of c in 1 design stratum of h \('west",
        ),
        (spoiled("units", np.nan), "population, column 'units', is missing"),
        (spoiled("units", 5000), "'units' is both 5,000 and .* in design stratum"),
        (
            DATA.assign(units=14),
            "of h a population of 14, .* its sample of 15 clusters",
        ),
        (DATA.assign(units=0.1), "not a sampling fraction"),
        (DATA.assign(w=0), "Every row has weight 0"),
        (DATA.drop(columns="c"), "no column 'c'.*clusters= names it"),
    ],
)
def test_a_bad_design_is_an_error_that_names_the_place(data, message):
    with pytest.raises(st.StratModelsError, match=message):
        figures(data, PLAN)


@pytest.mark.parametrize("engine", ["polars", "arrow", "duckdb"])
@pytest.mark.parametrize(("value", "fault"), [(-1, "negative"), (np.nan, "missing")])
def test_engines_refuse_bad_weights_too(engine, value, fault):
    with pytest.raises(st.StratModelsError, match=f"'w', is {fault} in 1 row\\."):
        figures(native(engine, spoiled("w", value)), PLAN)


def test_rows_outside_the_subset_need_no_weight():
    inside = DATA.index != 7
    found = figures(spoiled("w", np.nan), PLAN, subset=inside)
    assert_allclose(found, figures(DATA, PLAN, subset=inside))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"survey": "w"}, "survey= takes a Survey"),
        ({"survey": st.Survey(clusters=["h", "c"])}, "first stage alone"),
        ({"survey": st.Survey(clusters=np.ones(len(DATA)))}, "only one cluster"),
        ({"survey": st.Survey("n"), "freq_weights": "n"}, "used twice"),
        ({"survey": None, "freq_weights": "w"}, r"survey=st.Survey\(weights="),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(st.StratModelsError, match=message):
        figures(DATA, **keywords)


def test_the_rule_for_lone_clusters_is_checked_and_reported():
    with pytest.raises(st.StratModelsError, match="'certainty', 'adjust'"):
        st.Survey(lonely="remove")
    survey = st.Survey("w", "c", "h", lonely="certainty")
    tables = st.Tables.from_formula("y ~ x", spoiled("h", "west"), survey=survey)
    assert "('west'), taken as sampled with certainty" in tables.notes[-1]


def test_a_census_of_one_cluster_is_not_a_lone_cluster():
    data = spoiled("h", "west")
    data.loc[7, "units"] = 1
    certain = st.Survey("w", "c", "h", "all", lonely="certainty")
    expected = figures(data.assign(all=data.units.replace(1, 9)), certain)
    assert_allclose(figures(data, PLAN), expected)


def test_unequal_fractions_without_weights_get_a_note():
    survey = st.Survey(None, "c", "h", "units")
    notes = st.Tables.from_formula("y ~ x", DATA, survey=survey).notes
    assert "describes the sample and not its population" in notes[-1]


def test_memory_follows_the_occupied_cells():
    figures(DATA, PLAN)
    data = sample(size=40_000).assign(
        s=lambda d: d.index // 4, c=lambda d: d.index // 8
    )
    tracemalloc.start()
    figures(data, st.Survey("w", "c"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # One dense array of these clusters by these strata would take 400 MB.
    assert peak < 40e6
