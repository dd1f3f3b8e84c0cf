"""Levels are shown and scored by their numbers, unless an order is declared."""

import pandas as pd
import pyarrow as pa
import pytest
from matplotlib.text import Text

import stratmodels as st
from stratmodels.tables.tables import record_of

RISING = [
    ["Placebo", "5 mg", "10 mg", "20 mg"],
    ["0-39g/day", "40-79", "80-119", "120+"],
    ["Under 5", "5 to 9 years", "10 to 14 years", "15 and over"],
    ["<5", "5", ">5"],
    ["None", "500 IU", "1,000 IU", "10,000 IU"],
    ["0,5 mg", "2,5 mg", "10 mg"],
    ["Vehicle", "Drug-5", "Drug-10"],
    ["-10 to -5", "-5 to 0", "0 to 5"],
    ["<500", "500-999", "1 000-1 999", "2 000+"],
    ["5 mg/24 h", "10 mg/24 h", "100 mg/24 h"],
    ["[0, 5)", "[5, 10)", "[10, 100)", "[100, inf)"],
    ["Non-smoker", "5 to under 10", "10 to under 20", "20 or more"],
    ["(0,120]", "(120,140]", "(140,Inf]"],
    ["[-Inf,5)", "[5,100)", "[100,200)", "[200,1e+03)"],
    ["None reported", "5+", "10+", "20+"],
    ["1 week", "2 weeks", "12 weeks"],
]


def frame(labels):
    return pd.DataFrame({"x": labels, "y": range(len(labels)), "n": 50})


def exposure(data, formula="y ~ x", **options):
    tables = st.Tables.from_formula(formula, data, trials="n", **options)
    return record_of(tables).design.exposure


@pytest.mark.parametrize("dtype", ["object", "category"])
@pytest.mark.parametrize("labels", RISING)
def test_levels_and_strata_go_by_their_numbers(labels, dtype):
    data = frame(labels).astype({"x": dtype})
    found = exposure(data, reference=labels[1])
    assert found.ordered_levels == labels
    assert not found.arbitrary_order
    assert list(found.levels) == sorted(set(labels) - {labels[1]})
    both = pd.concat([data.assign(e=0), data.assign(e=1)])
    assert list(st.Tables.from_formula("y ~ e | x", both, trials="n").labels) == labels


def test_the_default_reference_does_not_follow_the_numbers():
    assert exposure(frame(["5 mg", "10 mg", "20 mg"])).reference == "10 mg"


@pytest.mark.parametrize(
    "labels",
    [
        ["500 mcg", "1 mg", "2 mg"],
        ["6 months", "1 year", "2 years"],
        ["5 mg", "10 mg", "Unknown"],
        ["A 5 mg", "B 10 mg", "Placebo"],
        ["Low", "Medium", "High"],
    ],
)
@pytest.mark.parametrize("dtype", ["object", "category"])
def test_labels_that_numbers_cannot_order(labels, dtype):
    found = exposure(frame(labels).astype({"x": dtype}))
    assert found.arbitrary_order == "alphabetical order"


def test_a_dictionary_in_order_of_appearance_declares_none():
    table = pa.Table.from_pandas(frame(["Medium", "Low", "High"]))
    table = table.set_column(0, "x", table["x"].dictionary_encode())
    for data in (table, table.to_pandas()):
        assert "unordered categorical" in exposure(data).arbitrary_order


def test_a_declared_order_wins():
    labels = ["10 mg", "5 mg", "Placebo"]
    data = frame(pd.Categorical(labels, labels, ordered=True))
    assert exposure(data).ordered_levels == labels
    assert (
        exposure(frame(labels), f"y ~ C(x, levels={labels})").ordered_levels == labels
    )


@pytest.mark.parametrize(
    "labels",
    [
        ["Q3 2019", "Q4 2019", "Q1 2020", "Q2 2020"],
        ["11/2019", "12/2019", "01/2020", "02/2020"],
        ["11-2019", "12-2019", "01-2020", "02-2020"],
        ["<500", "500-999", "1.000-1.999", "2.000+"],
        ["1-9", "10-19", "20+", "No answer"],
        ["1-9", "10-19", "20+", "Non-response"],
    ],
)
def test_numbers_that_are_no_amounts_leave_a_categorical_as_it_stands(labels):
    found = exposure(frame(pd.Categorical(labels, labels)), reference=labels[0])
    assert found.ordered_levels == labels and found.arbitrary_order


def doses_fit():
    data = frame(["Placebo", "5 mg", "10 mg"]).assign(y=[5, 12, 24])
    return st.MantelHaenszel.from_formula("y ~ x", data, trials="n").fit()


@pytest.mark.parametrize("scores", [[0, 5, 10], [10, 5, 0]])
def test_a_list_of_scores_may_follow_the_doses_or_the_sorted_labels(scores):
    note = doses_fit().test_trend(scores).note
    assert note == "Scores: Placebo = 0, 5 mg = 5, 10 mg = 10."


@pytest.mark.parametrize("scores", [[0, 2, 1], [0, 0, 1]])
def test_a_list_that_rises_in_neither_order_warns(scores):
    with pytest.warns(st.StratModelsWarning, match="'10 mg', '5 mg' and 'Placebo'"):
        assert "10 mg = 0" in doses_fit().test_trend(scores).note


def test_groups_keep_their_place_in_params_but_are_shown_by_their_numbers():
    labels = ["Placebo", "5 mg", "10 mg"]
    data = pd.concat([frame(labels).assign(e=e, y=[9, 12, 20 + e]) for e in (0, 1)])
    res = st.MantelHaenszel.from_formula("y ~ e", data, trials="n", by="x").fit()
    assert list(res.params.index) == sorted(labels)
    text = str(res.summary())
    assert sorted(labels, key=text.index) == sorted(labels, key=text.rindex) == labels
    drawn = [x.get_text() for x in res.plot_forest().findobj(Text)]
    assert [x for x in drawn if x in labels] == labels
    assert [x for x in drawn if x.endswith("/50")] == [
        f"{events}/50" for events in (9, 12, 21, 9, 12, 20)
    ]
    table = st.subgroups("y ~ e", data, ["x"], trials="n").to_frame()
    assert list(table.loc["x"].index) == labels
    assert table.loc[("x", "10 mg"), "events_exposed"] == 21
