"""`Style`, and the functions that find a label or write a number in it."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from stratmodels.messages import Caution, Note
from stratmodels.report import numbers
from stratmodels.report.style import (
    PLAIN,
    level_label,
    name_label,
    notes_shown,
    term_label,
)

LABELS = {
    "age": "Age",
    "x": "Smoker",
    ("x", 1): "Yes",
    ("x", 0): "No",
    "I(bmi>30)": "Obese",
    "blood type": "Blood group",
    ("code", "1.0"): "First",
    ("code", "1"): "Second",
    ("age", pd.Interval(40, 50)): "Forties",
}
STYLE = st.Style(LABELS)


@pytest.mark.parametrize(
    ("term", "plain", "labelled"),
    [
        ("x", "x", "Smoker"),
        ("C(x, Treatment(1))", "x", "Smoker"),
        ("x[T.1.0]", "x: 1", "Smoker: Yes"),
        ("C(x)[T.True]", "x: True", "Smoker: Yes"),
        ("I(age>45)", "age > 45", "Age > 45"),
        ("I(bmi > 30)", "bmi > 30", "Obese"),
        ("bmi > 30", "bmi > 30", "Obese"),
        ("bmi", "bmi", "bmi"),
        ("Q('blood type')", "blood type", "Blood group"),
        ("pd.cut(age, [40, 50])[T.(40, 50]]", "age: >40 to 50", "Age: Forties"),
        ("np.log(age)", "np.log(age)", "np.log(Age)"),
        ("weight (kg)", "weight (kg)", "weight (kg)"),
        ("age-x", "age-x", "age-x"),
    ],
)
def test_a_term_finds_its_label_under_any_spelling(term, plain, labelled):
    assert term_label(PLAIN, term) == plain
    assert term_label(STYLE, term) == labelled


@pytest.mark.parametrize(
    ("level", "text"),
    [
        (0.0, "0"),
        (np.float32(2), "2"),
        (0.5, "0.5"),
        ("1.0", "1.0"),
        ((1.0, "a"), "1, a"),
        (pd.Interval(45, 50), ">45 to 50"),
        (pd.Interval(45.0, 50.0, "left"), "45 to <50"),
        (pd.Interval(-np.inf, 45), "45 or less"),
        (pd.Interval(-np.inf, 45, "left"), "<45"),
        (pd.Interval(50, np.inf), ">50"),
        (pd.Interval(50, np.inf, "left"), "50 or more"),
        (pd.qcut([39, 42, 50], 2).categories[0], "39 to 42"),
    ],
)
def test_levels_print_as_a_reader_writes_them(level, text):
    assert level_label(PLAIN, "v", level) == text


def test_levels_that_differ_only_as_text_keep_their_own_labels():
    assert [level_label(STYLE, "code", x) for x in ("1.0", "1")] == ["First", "Second"]


@pytest.mark.parametrize(
    ("value", "text"),
    [(16.844, "16.84"), (0.54, "0.54"), (0.004, "0.004"), (-0.00096, "-0.001")],
)
def test_digits_never_show_a_small_value_as_zero(value, text):
    assert numbers.estimate(value).in_style(st.Style(digits=2)) == text


def test_pvalues_below_the_last_decimal_get_a_bound():
    style = st.Style(pvalue_digits=3)
    texts = [numbers.pvalue_text(p, style) for p in (1.9e-8, 0.00099, 0.001, 0.54)]
    assert texts == ["<0.001", "<0.001", "0.001", "0.540"]


def test_notes_are_said_once_with_cautions_first():
    notes = ["Plain.", Note("", "Call it."), Caution("Sparse.", "Use exact."), "Plain."]
    assert notes_shown(PLAIN, notes) == ["Sparse. Use exact.", "Plain.", "Call it."]
    assert notes_shown(PLAIN, notes, "reader") == ["Sparse.", "Plain."]
    assert notes_shown(st.Style(notes="none"), notes, "reader") == []


def test_a_style_is_a_frozen_value():
    given = {"x": "Smoker"}
    style = st.Style(given, digits=2)
    given["x"] = "Changed"
    assert name_label(style, "x") == "Smoker"
    assert {style} == {pickle.loads(pickle.dumps(style))}
    with pytest.raises(dataclasses.FrozenInstanceError):
        style.digits = 3
    with pytest.raises(TypeError):
        style.labels["x"] = "Changed"


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"digits": -1}, "digits=-1"),
        ({"digits": 16}, "from 0 to 15"),
        ({"digits": 1.5}, "whole number"),
        ({"pvalue_digits": 0}, "pvalue_digits=0"),
        ({"notes": "some"}, "'reader'"),
        ({"labels": ["a"]}, "must be a dict"),
        ({"labels": {"x": {1: "Yes"}}}, "key of its own"),
        ({"labels": {("x", 1, 2): "a"}}, "with a level"),
    ],
)
def test_bad_settings_are_refused(options, match):
    with pytest.raises(st.StratModelsError, match=match):
        st.Style(**options)
