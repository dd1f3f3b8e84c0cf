"""Grades that are none, orders that nobody chose, and references that look wrong."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from stratmodels.reading.coding.grades import doubts_about_grades


def graded(grades, low=None, high=None):
    size = len(grades)
    low = low or [200, 100, 100, 80, 60, 5, 5][:size]
    high = high or [260, 80, 60, 50, 40, 30, 30][:size]
    data = pd.DataFrame({"g": [*grades] * 2, "x": np.repeat([0, 1], size)})
    if isinstance(grades[0], str):
        data["g"] = pd.Categorical(data["g"], grades, ordered=True)
    return data.assign(n=low + high)


def ordinal(data, term="g", **options):
    model = st.Ordinal.from_formula(f"{term} ~ x", data, freq_weights="n", **options)
    return model.fit().effect.iloc[0]


def trend(data, term="C(g)", **options):
    model = st.MantelHaenszel.from_formula(
        f"x ~ {term}", data, freq_weights="n", **options
    )
    return model.fit().test_trend().statistic


def correlation(data, term="C(g)", **options):
    model = st.Ordinal.from_formula(f"x ~ {term}", data, freq_weights="n", **options)
    return model.fit().test_association("correlation", scores="rank").statistic


def warning_of(call, *args):
    with pytest.warns(st.DataWarning) as caught:
        call(*args)
    assert len(caught) == 1
    return str(caught[0].message)


@pytest.mark.parametrize("analysis", [ordinal, trend, correlation])
@pytest.mark.parametrize(
    "grades, kept",
    [
        (["never", "monthly", "weekly", "missing"], 3),
        (["poor", "fair", "good", "Refused", "Don't know"], 3),
        ([1, 2, 3, 4, 5, 7, 9], 5),
        ([0, 1, 2, 77, 99], 3),
    ],
)
def test_answers_that_are_no_grades(analysis, grades, kept):
    data = graded(grades)
    advice = re.search(r"subset=(.*\))", warning_of(analysis, data))[1]
    found = analysis(data, subset=eval(advice, {"data": data}))
    assert found == pytest.approx(analysis(graded(list(range(kept)))))


@pytest.mark.parametrize("analysis", [ordinal, trend])
@pytest.mark.parametrize(
    "grades", [["Low", "Medium", "High"], ["0-4", "5-9", "10+"]], ids=str
)
def test_the_alphabet_is_no_order(analysis, grades):
    data = graded(grades)
    data["g"] = pd.Categorical(data["g"].astype(str), ordered=True)
    term = re.search(r"C\(g, levels=.*\)", warning_of(analysis, data))[0]
    assert analysis(data, term) == pytest.approx(analysis(graded([0, 1, 2])))
    analysis(data, f"C(g, levels={sorted(grades)})")


@pytest.mark.parametrize(
    "labels",
    [
        ["mild", "moderate", "severe"],
        ["asymptomatic", "mild", "moderate", "severe"],
        ["better", "same", "worse"],
        ["disagree", "don't know", "agree"],
        ["A", "B", "C", "D"],
        ["Stage I", "Stage II", "Stage IIIa", "Stage IV"],
        ["1_dead", "2_worse", "3_same", "4_better"],
        ["no", "yes"],
        ["declined", "stable", "improved"],
        [0, 1, 2, 4, 8],
        [0, 1, 2, 7],
        [0, 3, 9],
        [-2, -1, 1, 2],
        list(range(11)),
    ],
    ids=str,
)
def test_true_grades_pass(labels):
    assert not doubts_about_grades("g", labels, [100] * len(labels))


def test_the_thresholds():
    def doubted(labels, sizes=None):
        return bool(doubts_about_grades("g", labels, sizes))

    assert doubted([1, 2, 9], [50, 49, 1]) and not doubted([1, 2, 9], [50, 48, 1])
    assert doubted([1, 2, 7], [45, 45, 10]) and not doubted([1, 2, 7], [45, 44, 10])
    words = ["bad", "fine", "great", "so-so"]
    assert doubted(words) and not doubted(words[:3])


def test_the_thin_tail_of_a_count_is_no_code():
    rng = np.random.default_rng(0)
    for size in [10, 30, 100, 300, 1000] * 200:
        values, sizes = np.unique(
            rng.poisson(rng.uniform(0.5, 5), size), return_counts=True
        )
        assert not doubts_about_grades("g", values.tolist(), sizes.tolist())


def risk_ratio(labels, **options):
    data = pd.DataFrame({"x": labels, "ill": [40, 10], "n": 50})
    model = st.MantelHaenszel.from_formula(
        "ill ~ x", data, trials="n", measure="rr", **options
    )
    return model.fit().effect.iloc[0]


@pytest.mark.parametrize(
    "labels",
    [
        ["Checked", "Unchecked"],
        ["A: Drug X", "B: Placebo"],
        ["ACT", "PBO"],
        ["Drinker", "Non-drinker"],
    ],
)
def test_a_later_label_that_looks_like_the_control(labels):
    with pytest.warns(st.DataWarning, match="looks like the control") as caught:
        assert risk_ratio(labels) == pytest.approx(0.25)
    advised = re.search("reference='(.*)'", str(caught[0].message))[1]
    assert risk_ratio(labels, reference=advised) == pytest.approx(4)


@pytest.mark.parametrize(
    "labels", [["0_placebo", "1_drug"], ["Loose control", "Tight control"], ["F", "M"]]
)
def test_no_other_label_looks_like_the_control(labels):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert risk_ratio(labels) == pytest.approx(0.25)


def test_a_continuous_by_column_is_named():
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.integers(0, 2, (300, 3)), columns=["y", "x", "s"])
    data["age"] = rng.uniform(20, 80, 300)
    with pytest.raises(st.StratModelsError, match="300 groups. If age is") as caught:
        st.MantelHaenszel.from_formula("y ~ x | s", data, by="age")
    by = re.search("by='(.*)'", str(caught.value))[1]
    res = st.MantelHaenszel.from_formula("y ~ x | s", data, by=by).fit()
    youngest = st.MantelHaenszel.from_formula("y ~ x | s", data.nsmallest(100, "age"))
    assert res.effect.iloc[0] == pytest.approx(youngest.fit().effect.iloc[0])
