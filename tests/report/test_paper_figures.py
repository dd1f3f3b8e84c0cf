"""Figures as a paper prints them: styles, meta-analyses, and rates in time."""

import matplotlib.text
import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from stratmodels.estimators.rates.direct.time_plot import calendar_of
from tests.report.layout import check_layout, prose, strings

# The BCG trials of Colditz and others (1994): tuberculosis, subjects, and allocation.
BCG = {
    "a": [4, 6, 3, 62, 33, 180, 8, 505, 29, 17, 186, 5, 27],
    "n1": [123, 306, 231, 13598, 5069, 1541, 2545,
           88391, 7499, 1716, 50634, 2498, 16913],
    "b": [11, 29, 11, 248, 47, 372, 10, 499, 45, 65, 141, 3, 29],
    "n0": [139, 303, 220, 12867, 5808, 1451, 629,
           88391, 7277, 1665, 27338, 2341, 17854],
}  # fmt: skip
ALLOCATION = "rrrraarrrssss"
MARKED = "$x^$ & {y}"


def trials(**keywords):
    arms = [("BCG", "a", "n1"), ("control", "b", "n0")]
    shared = {"trial": np.arange(1.0, 14), "alloc": list(ALLOCATION)}
    data = pd.concat(
        pd.DataFrame({**shared, "arm": arm, "tb": BCG[events], "n": BCG[size]})
        for arm, events, size in arms
    )
    return st.RandomEffects.from_formula(
        "tb ~ arm | trial", data, trials="n", measure="rr", **keywords
    ).fit("reml")


def test_a_meta_analysis_has_metafors_figures_and_no_crude_row():
    res = trials()
    figure = res.plot_forest(style=st.Style(digits=2, pvalue_digits=3))
    assert "Q = 152.23 on 12 df, p < 0.001; I² = 92%; τ² = 0.313" in prose(figure)
    lower, upper = res.prediction_interval(scale="effect").iloc[0]
    wanted = {"0.49 (0.34 to 0.70)", f"({lower:.2f} to {upper:.2f})", "13"}
    assert wanted <= set(strings(figure)) and "Crude" not in strings(figure)
    assert "Crude" in strings(res.plot_forest(crude=True))
    check_layout(figure)


def test_studies_stand_under_their_groups():
    style = st.Style({("alloc", "r"): "Random"}, digits=2)
    figure = trials(by="alloc").plot_forest(style=style)
    texts = strings(figure)
    under = texts[texts.index("Random") + 1 : texts.index("s")]
    studies = [str(i + 1) for i, x in enumerate(ALLOCATION) if x == "r"]
    assert under == [*studies, "Random-effects mean", "Prediction interval"]
    assert "Random: Cochran's Q = 110.21 on 6 df" in prose(figure)
    assert "0.38 (0.22 to 0.65)" in texts


def test_a_mean_stays_under_its_studies_when_they_are_cut_and_sorted():
    texts = strings(trials(by="alloc").plot_forest(sort="-effect", max_rows=5))
    assert texts[texts.index("r") + 1 :][:4] == ["8", "9", "4", "Random-effects mean"]


@pytest.mark.parametrize("groups", [10, 11])
def test_many_groups_of_studies_get_one_row_each(groups):
    index = pd.MultiIndex.from_product(
        [range(groups), ["a", "b"], (0, 1)], names=[*"gsx"]
    )
    data = index.to_frame(index=False).assign(y=20, n=90)
    res = st.RandomEffects.from_formula("y ~ x | s", data, trials="n", by="g").fit()
    assert ("Random-effects mean" in strings(res.plot_forest())) == (groups == 10)


def sparse(measure="or"):
    return st.MantelHaenszel(
        st.Tables.from_counts([0, 2], 22, [1, 3], 21), measure
    ).fit()


def test_a_zero_cell_gets_limits_and_the_crude_row_can_go():
    text = prose(sparse().plot_forest(crude=False))
    # R's fisher.test gives 37.23.
    assert "0 (0 to 37.23)" in text and "have exact confidence intervals" in text
    assert "Crude" not in text
    text = prose(sparse("rr").plot_forest())
    assert "no CI" not in text and "have score confidence" in text


@pytest.mark.parametrize(
    "draw",
    [
        lambda res, **x: res.plot_forest(**x),
        lambda res, **x: st.plot_forest(res.summary_frame(), **x),
        lambda res, **x: st.plot_forest(st.compare([res]), **x),
    ],
)
def test_a_figure_has_the_facts_and_advice_only_on_request(draw):
    fact, advice = "Too few events or non-events", "Use ConditionalMLE."
    for notes, expected in [(None, [fact]), ("all", [fact, advice]), ("none", [])]:
        text = prose(draw(sparse(), style=st.Style(notes=notes)))
        assert [x for x in (fact, advice) if x in text] == expected
        assert ("(a)" in text) == bool(expected)


def cohort():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({x: rng.integers(0, 2, 600) * 1.0 for x in "yxz"})
    data["age"] = pd.cut(rng.uniform(40, 60, 600), [40, 50, 60], right=False)
    return data.assign(grade=rng.integers(0, 3, 600), time=1.0)


def fitted(estimator, formula, *options, **keywords):
    return estimator.from_formula(formula, cohort(), **keywords).fit(*options)


def plain():
    return fitted(st.MantelHaenszel, "y ~ x | age")


def rates(estimator):
    return fitted(estimator, "y ~ x | age", "total", person_time="time")


PLOTS = {
    "forest": lambda: plain().plot_forest,
    "by": lambda: fitted(st.MantelHaenszel, "y ~ z | age", by="x").plot_forest,
    "labbe": lambda: plain().plot_labbe,
    "pvalue": lambda: plain().plot_pvalue_function,
    "screen": lambda: st.screen("y ~ {} | age", cohort(), ["x", "z"]).plot_forest,
    "subgroups": lambda: st.subgroups("y ~ z", cohort(), ["x"]).plot_forest,
    "interaction": lambda: fitted(st.Interaction, "y ~ x * z").plot_interaction,
    "ordinal": lambda: fitted(st.Ordinal, "grade ~ x").plot_distribution,
    "rates": lambda: rates(st.AdjustedRates).plot_rates,
    "smr": lambda: rates(st.SMR).plot_forest,
}


@pytest.mark.parametrize("name", PLOTS)
def test_labels_reach_every_plot_as_plain_text(name):
    figure = PLOTS[name]()(style=st.Style({"x": MARKED, ("x", 1): MARKED}))
    figure.draw_without_rendering()
    texts = [x for x in figure.findobj(matplotlib.text.Text) if "$x^$" in x.get_text()]
    assert texts and not any(x.get_parse_math() for x in texts)


def test_without_a_style_levels_read_as_a_reader_writes_them():
    text = prose(plain().plot_forest())
    assert all(x in text for x in ("40 to <50", "x = 1 against 0", "(95% CI)"))


@pytest.mark.parametrize(
    "fit",
    [
        lambda: fitted(st.MantelHaenszel, "y ~ C(grade) | age"),
        lambda: fitted(st.Ordinal, "grade ~ x | age"),
        lambda: fitted(st.Interaction, "y ~ x * z | age"),
        lambda: rates(st.AdjustedRates),
        lambda: rates(st.SMR),
    ],
)
def test_a_forest_plot_says_what_was_adjusted_for(fit):
    text = prose(fit().plot_forest(style=st.Style({"age": "age band"})))
    assert "djusted for age band" in text


def test_rates_by_year_are_lines_in_time_that_break_at_a_gap():
    rows = [("F", 2001, 30), ("F", 2002, 20), ("F", 2003, 40), ("M", 2001, 50)]
    data = pd.DataFrame([*rows, ("M", 2003, 60)], columns=["sex", "year", "d"])
    model = st.AdjustedRates.from_formula(
        "d ~ sex + year | age", data.assign(age=1, pop=1e5), person_time="pop"
    )
    res = model.fit("total")
    ax = res.plot_rates(style=st.Style({"pop": "person-years"})).axes[0]
    assert [list(x.get_xdata()) for x in ax.lines] == [[2001, 2002, 2003]] * 2
    drawn = [x.get_ydata() for x in ax.lines]
    np.testing.assert_allclose(drawn, [[30, 20, 40], [50, np.nan, 60]])
    assert "100,000 person-years" in ax.get_ylabel()
    ranked = res.plot_rates(over_time=False).axes[0].get_yticklabels()
    assert ranked[0].get_text() == "M, 2003"


@pytest.mark.parametrize(
    ("labels", "years"),
    [
        ([1800, 2100], [1800, 2100]),
        ([1799, 2000], None),
        ([2000, 2101], None),
        (["1990-94", "1995 to 1999", "1998-02"], [1992, 1997, 2000]),
        (pd.interval_range(1990, 2010, 2), [1995, 2005]),
        (pd.period_range("2001", "2002", freq="Y"), [2001, 2002]),
        (["2001", "Total"], None),
    ],
)
def test_what_counts_as_calendar_time(labels, years):
    found = calendar_of(pd.Index(labels), None)
    assert (found and found.years.tolist()) == years


def test_too_many_lines_are_ranked_or_refused():
    eight, nine = (pd.MultiIndex.from_product([range(n), [2001, 2002]]) for n in (8, 9))
    assert calendar_of(eight, None).level == 1 and calendar_of(nine, None) is None
    with pytest.raises(st.StratModelsError, match="over_time=True needs"):
        calendar_of(pd.Index(["North", "South"]), True)
