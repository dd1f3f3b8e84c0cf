"""A nation, its regions and their districts in one column."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from stratmodels.reading import nested_totals
from tests.clean_tables import LAYOUTS, nested_areas
from tests.reading.test_margins import said

TIME = {"person_time": "pop"}


def areas(layout="nation, each region first"):
    return nested_areas(np.random.default_rng(3), layout)


def in_a_row(people, events=7):
    data = pd.DataFrame({"area": list("abcdefgh")[: len(people)], "pop": people})
    return said(data.assign(y=events), "y ~ 1 | area", st.SMR, TIME)


@pytest.mark.parametrize("layout", [x for x in LAYOUTS if x != "shuffled"])
@pytest.mark.parametrize("formula", ["y ~ 1 | age", "y ~ 1 | age + area"])
def test_nested_areas_are_found_and_one_level_counts_once(layout, formula):
    data = areas(layout)
    assert "area holds totals as well as" in said(data, formula, st.SMR, TIME)
    for level in ("district", "region"):
        one = data.area.str.startswith(level)
        model = st.AdjustedRates.from_formula(formula, data, subset=one, **TIME)
        events = model.fit("total").summary_frame().events
        assert events.item() == areas().query("area == 'nation'").y.sum()


def test_a_comparison_within_nested_areas_is_warned_of():
    found = said(areas(), "y ~ age | area", options={"trials": "pop"})
    assert "values from 'district" in found and "add up to 'region" in found


def test_areas_that_are_set_side_by_side_get_only_a_note():
    res = st.SMR.from_formula("y ~ area | age", areas(), **TIME).fit("total")
    assert "Before you pool or test, keep only the rows of one level" in res.notes[0]


def test_hidden_counts_do_not_conceal_the_totals():
    data = nested_areas(np.random.default_rng(3), "each region last", 20, 400_000)
    data["y"] = data.y.mask(data.area.str.startswith("district"), 1)
    assert "as well as their parts" in said(data, "y ~ 1 | age", st.SMR, TIME)


def test_chapters_of_causes_are_found_by_their_deaths():
    data = nested_areas(np.random.default_rng(3), "each region first", 9, 4e6)
    data = data.rename(columns={"area": "cause"}).assign(pop=50_000_000)
    assert "cause holds totals" in said(data, "y ~ 1 | age", st.SMR, TIME)


@pytest.mark.parametrize(("total", "found"), [(399_999, False), (400_001, True)])
def test_sums_that_may_agree_by_chance_are_let_be(total, found):
    # Twenty sums are tried, and each of two parts hits with a chance of 2 / total.
    assert bool(in_a_row([total, 2**17, total - 2**17, 5, 9])) == found


@pytest.mark.parametrize("unit", [1, 10**6, 1_234_567, 10**6 / 365.25])
def test_multiples_of_one_size_add_up_by_design(unit):
    assert not in_a_row(unit * np.array([5, 2, 3, 7, 3, 4]))


def test_one_census_on_two_runs_of_rows_is_no_total():
    assert not in_a_row([1_234_567, 2_345_671, 3_456_713] * 2)


def test_how_many_values_a_column_may_have(monkeypatch):
    people = [3_000_001, 1_000_000, 2_000_001, 5, 9]
    assert "'b' and 'c' add up to 'a'" in in_a_row(people)
    assert not in_a_row(people[:4])
    for most, found in (5, True), (4, False):
        monkeypatch.setattr(nested_totals, "MAX_VALUES", most)
        assert bool(in_a_row(people)) == found
