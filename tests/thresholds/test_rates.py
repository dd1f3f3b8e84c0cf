"""Cautions, notes and warnings about the rates of populations."""

import numpy as np
import pandas as pd
import pytest

import stratmodels as st
from tests.samples import said
from tests.thresholds.texts import caution, warned


def adjusted(deaths, ages=("0-64", "65+")):
    data = {"age": list(ages), "deaths": deaths, "pop": [1000] * len(ages)}
    return st.AdjustedRates.from_formula("deaths ~ 1 | age", data, trials="pop")


@pytest.mark.parametrize(("deaths", "unstable"), [([4, 5], True), ([5, 5], False)])
def test_a_rate_needs_10_events(deaths, unstable):
    assert ("unstable" in caution(adjusted(deaths).fit("segi"))) == unstable


@pytest.mark.parametrize(("deaths", "common"), [([5, 101], True), ([5, 100], False)])
def test_events_among_people_are_poisson_up_to_10_percent(deaths, common):
    assert ("wider than needed" in said(adjusted(deaths).fit("segi"))) == common


@pytest.mark.parametrize(
    ("observed", "expected", "mismatch"),
    [
        # The exact upper limit of no events is 3.689: ratios of 0.0199 and 0.0201.
        (0, 185.0, True),
        (0, 183.5, False),
        # The lower limit of 100 is 81.36: ratios of 502 and 499.
        (100, 0.162, True),
        (100, 0.163, False),
    ],
)
def test_a_ratio_surely_beyond_002_or_500_suggests_units(observed, expected, mismatch):
    data = {"o": [observed], "e": [expected]}
    model = st.SMR.from_formula("o ~ 1", data, expected="e")
    assert ("not rates" in warned(model.fit)) == mismatch


@pytest.mark.parametrize(
    ("ages", "bands"), [([40, 41, 43, 45, 47, 49], True), ([40, 41, 43, 45, 47], False)]
)
def test_ages_are_bands_if_over_three_quarters_of_their_steps_skip(ages, bands):
    data = pd.DataFrame({"age": ages, "deaths": 10, "years": 1000.0})
    model = st.SMR.from_formula("deaths ~ 1 | age", data, person_time="years")
    reference = pd.Series(0.01, np.arange(40, 50))
    assert ("If they name bands" in warned(model.fit, reference)) == bands
