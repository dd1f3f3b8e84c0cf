"""Overdispersion is judged from the numbers, in rows, pairs and populations."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

import stratmodels as st
from stratmodels.methods import dispersion
from stratmodels.tables import totals
from tests.benchmarks import random_designs
from tests.benchmarks.survey_coverage import grid


def marked(data, formula="y ~ x", estimator=st.MantelHaenszel, time="t"):
    model = estimator.from_formula(formula, data, person_time=time)
    res = model.fit() if estimator is st.MantelHaenszel else model.fit("total")
    return res.summary_frame()["caution"].str.contains("Poisson").tolist()


def rows(ratio, size, x=(0, 1), mean=10_000):
    """Groups of `size` equal rows, whose variance is `ratio` times their mean."""
    shape = np.linspace(-1, 1, size)
    y = np.round(mean + shape / shape.std(ddof=1) * np.sqrt(ratio * mean))
    return pd.DataFrame({"x": np.repeat(x, size), "y": np.tile(y, len(x)), "t": 1.0})


@pytest.mark.parametrize(
    ("size", "bound"), [(2, 3.0), (3, 1.28), (10, 1.594), (26, 1.4), (301, 1.163)]
)
def test_the_bound_depends_on_the_degrees_of_freedom(size, bound):
    assert marked(rows(bound * 1.03, size)) == [True]
    assert marked(rows(bound * 0.97, size)) == [False]


def test_a_small_excess_is_let_pass_however_sure():
    assert marked(rows(1.17, 2000)) == [True]
    assert marked(rows(1.13, 2000)) == [False]


def pairs(size, gap=300, spread=0):
    levels = 10_000 + spread * np.linspace(-1, 1, size)
    gaps = gap * (-1) ** np.arange(size)
    y = np.round(np.column_stack([levels - gaps, levels + gaps])).ravel()
    return grid(pair=size, x=2).assign(y=y, t=1.0)


@pytest.mark.parametrize(("size", "said"), [(5, True), (4, False)])
def test_it_takes_five_pairs(size, said):
    assert marked(pairs(size), "y ~ x | pair") == [said]


@pytest.mark.parametrize(("spread", "said"), [(2600, True), (3200, False)])
def test_strata_that_explain_95_percent_are_bands_of_a_table(spread, said):
    assert marked(pairs(10, spread=spread), "y ~ x | pair") == [said]


def test_the_advice_for_pairs_gives_the_error_of_their_differences():
    data, survey = pairs(40), st.Survey(clusters="pair")
    res = st.MantelHaenszel.from_formula(
        "y ~ x | pair", data, person_time="t", measure="ird", survey=survey
    ).fit()
    assert res.bse.iloc[0] == pytest.approx(data["y"].diff()[1::2].sem())
    assert res.summary_frame()["caution"].iloc[0] == ""


def by_age(ages=8, noise=0.0, slope=0.5):
    data = grid(x=2, age=ages).assign(t=1.0)
    wobble = noise * (-1) ** (data["x"] + data["age"])
    return data.assign(y=np.round(1000 * (1 + slope * data["age"] / ages + wobble)))


@pytest.mark.parametrize(
    "copy",
    [
        lambda x: x.merge(pd.DataFrame({"x": [0, 1], "name": ["no", "yes"]})),
        lambda x: pd.read_csv(io.StringIO(x.to_csv())),
        lambda x: x.to_dict("list"),
        lambda x: x.assign(other=np.arange(len(x)) % 5, blank=np.nan),
        lambda x: pd.concat([x, x.iloc[:1].assign(age=99, y=0, t=0.0)]),
        pl.from_pandas,
    ],
)
@pytest.mark.parametrize("estimator", [st.MantelHaenszel, st.AdjustedRates, st.SMR])
def test_a_table_is_known_by_its_columns(copy, estimator):
    assert not any(marked(copy(by_age()), estimator=estimator))
    assert all(marked(by_age().drop(columns="age"), estimator=estimator))


@pytest.mark.parametrize(("noise", "said"), [(0.07, True), (0.06, False)])
def test_labels_must_explain_two_thirds(noise, said):
    assert marked(by_age(20, noise)) == [said]


@pytest.mark.parametrize(("noise", "explained"), [(0.09, False), (0.06, True)])
def test_labels_must_pass_the_f_test(noise, explained):
    # With four ages, both leave under a third of the excess.
    data = by_age(4, noise, slope=0.6)
    y, t, x, age = (data[name].to_numpy() for name in ("y", "t", "x", "age"))
    assert dispersion.labels_explain(y, t, x, [age]) == explained


@pytest.mark.parametrize(("ages", "said"), [(3, True), (2, False)])
def test_a_label_of_two_values_needs_no_test(ages, said):
    assert marked(by_age(ages, noise=0.2, slope=0)) == [said]


@pytest.mark.parametrize(("first", "said"), [(1799, True), (1800, False), (2196, True)])
@pytest.mark.parametrize("estimator", [st.MantelHaenszel, st.AdjustedRates])
def test_calendar_years_need_no_test(first, said, estimator):
    data = by_age(6, noise=0.2, slope=0).rename(columns={"age": "year"})
    assert any(marked(data.assign(year=data.year + first), estimator=estimator)) == said


def test_subjects_seen_in_several_years_are_no_table():
    data = grid(subject=20, year=4).assign(t=1.0).eval("year = year + 2001")
    data = data.assign(x=data["subject"] % 2, y=100 + 20 * data["subject"])
    assert marked(data) == [True]


def test_subjects_seen_several_times_are_no_table():
    data = grid(subject=20, visit=4).assign(t=1.0)
    data = data.assign(x=data["subject"] % 2, y=100 + 20 * data["subject"])
    assert marked(data) == [True]


@pytest.mark.parametrize(
    ("limit", "enough"),
    [("MAX_ROWS", 16), ("MAX_COLUMNS", 1), ("MAX_PLACES_PER_ROW", 0.5)],
)
def test_the_limits_of_the_search_for_labels(monkeypatch, limit, enough):
    monkeypatch.setattr(totals, limit, enough)
    assert marked(by_age()) == [False]
    monkeypatch.setattr(totals, limit, enough - 1)
    assert marked(by_age()) == [True]


@pytest.mark.parametrize(
    ("name", "x"), [("british_doctors", "smoker"), ("trigeminal", "male")]
)
@pytest.mark.parametrize("formula", ["{} | age", "{}", "1 | age", "1", "age"])
def test_no_shipped_table_is_overdispersed(name, x, formula):
    data, full = st.datasets.load(name), "deaths ~ " + formula.format(x)
    assert not any(marked(data, full, st.AdjustedRates, "person_years"))
    if "{}" in formula:
        assert marked(data, full, time="person_years") == [False]


@pytest.mark.parametrize(("ratio", "said"), [(3.3, True), (2.9, False)])
def test_one_population_among_many_needs_p_under_0001(ratio, said):
    # The 99.9% point of chi-squared on 9 df is 3.10 times 9.
    data = pd.concat([rows(ratio, 10, [0]), rows(1, 10, range(1, 30))])
    assert marked(data, estimator=st.SMR) == [said] + [False] * 29


@pytest.mark.parametrize(("size", "said"), [(20, True), (21, False)])
def test_under_20_df_a_population_goes_with_the_others(size, said):
    data = pd.concat([rows(1, size, [0]), rows(3, 10, range(1, 5))])
    assert marked(data, estimator=st.AdjustedRates) == [said] + [True] * 4


def test_the_caution_reaches_the_summary_and_tests_of_an_smr():
    res = st.SMR.from_formula("y ~ x", rows(9, 10), person_time="t").fit("total")
    texts = res.summary().as_text(), res.test_homogeneity().note, res.notes[-1]
    assert all("Poisson" in text for text in texts)


@pytest.mark.parametrize("kind", random_designs.KINDS.values())
def test_a_random_study_seldom_misses_in_silence(kind):
    # The bound of 7.5%, and two standard errors of so few trials.
    assert random_designs.shares(kind, 5, 400)[1][1] < 0.1


@pytest.mark.parametrize(("shared", "said"), [(10, False), (9, True)])
def test_half_of_the_labels_must_recur_in_the_other_group(shared, said):
    # Of 20 ages, the others are each in one group: 1.5 and 1.45 groups for a label.
    data = pd.concat([by_age(20).assign(sex=sex) for sex in "fm"])
    data = data[(data["age"] >= 20 - shared) | (data["age"] % 2 == data["x"])]
    assert marked(data) == [said]


@pytest.mark.parametrize(("others", "said"), [(19, False), (20, True)])
def test_labels_are_sought_in_the_first_20_other_columns(others, said):
    data = by_age()
    constants = pd.DataFrame(0, data.index, [f"c{i}" for i in range(others)])
    assert marked(pd.concat([constants, data], axis=1)) == [said]


@pytest.mark.parametrize(("size", "said"), [(500_000, False), (500_001, True)])
def test_labels_are_sought_in_up_to_500_000_rows(size, said):
    data = grid(x=2, age=501, place=500).iloc[:size].assign(t=1.0)
    assert marked(data.assign(y=1 + data["age"] // 20)) == [said]
