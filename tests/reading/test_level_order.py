"""Levels are shown and scored by their numbers, unless an order is declared."""

import pandas as pd
import pyarrow as pa
import pytest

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
