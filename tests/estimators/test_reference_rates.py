"""Reference rates meet the strata by name or by value, and in the right unit."""

import ast
import re

import pandas as pd
import pytest

import stratmodels as st

COHORT = pd.DataFrame(
    {"sex": [1, 1, 2, 2], "race": [1, 2, 1, 2], "pop": [1000, 2000, 100, 100]}
).assign(deaths=[10, 60, 2, 4])
# By race and then sex. The cohort expects 10 + 60 + 2 + 4 deaths.
RATES = pd.Series({(1, 1): 0.01, (1, 2): 0.02, (2, 1): 0.03, (2, 2): 0.04})


def model(formula="deaths ~ 1 | sex + race", data=COHORT):
    return st.SMR.from_formula(formula, data, person_time="pop")


def expected(res):
    return res.summary_frame()["expected"].sum()


@pytest.mark.parametrize("names", [["Race", "SEX"], ["origin", "Sex"], ["race", None]])
def test_levels_meet_by_name_in_any_case(names):
    assert expected(model().fit(RATES.rename_axis(names))) == pytest.approx(76)


@pytest.mark.parametrize("rates", [RATES.to_dict(), RATES.rename_axis(["a", "b"])])
def test_two_readings_that_fit_are_refused_and_both_are_shown(rates):
    with pytest.raises(st.StratModelsError, match="more than one way") as caught:
        model().fit(rates)
    shown = re.findall(r"rename_axis\((.*?)\)", str(caught.value))
    found = {
        names[0]: expected(model().fit(pd.Series(rates).rename_axis(names)))
        for names in map(ast.literal_eval, shown)
    }
    assert found == pytest.approx({"race": 76, "sex": 10 + 40 + 3 + 4})


def test_two_readings_with_the_same_rates_need_no_names():
    assert expected(model().fit(RATES * 0 + 0.01)) == pytest.approx(32)


def test_levels_meet_by_their_values():
    data = COHORT.assign(age=[60, 61] * 2, period=[2000, 2000, 2001, 2001])
    keys = [(2000, 60), (2001, 60), (2000, 61), (2001, 61)]
    rates = RATES.set_axis(pd.MultiIndex.from_tuples(keys))
    for names in (["Year", "Age"], ["Jahr", "Alter"], [None, None]):
        res = model("deaths ~ 1 | age + period", data).fit(rates.rename_axis(names))
        assert expected(res) == pytest.approx(76)
        assert "period" in res.notes[0]
    with pytest.raises(st.StratModelsError, match="1 stratum of period . age"):
        model("deaths ~ 1 | age + period", data).fit(rates[:3])


def test_a_standard_meets_crossed_strata_by_name_in_any_case():
    sizes = pd.Series([1, 0, 3, 0], RATES.index).rename_axis(["Race", "Sex"])
    res = st.AdjustedRates.from_formula(
        "deaths ~ 1 | sex + race", COHORT, person_time="pop"
    ).fit(sizes, per=1000)
    assert res.summary_frame()["rate"].iloc[0] == pytest.approx((10 + 3 * 30) / 4)
    data = pd.concat([COHORT.assign(x=1), COHORT.assign(x=0, deaths=0)])
    res = st.Standardized.from_formula(
        "deaths ~ x | sex + race", data, person_time="pop", measure="ird"
    ).fit(sizes)
    assert res.effect.iloc[0] == pytest.approx(0.025)


def units_warning(data, rates, **options):
    with pytest.warns(st.DataWarning, match="same unit") as caught:
        model("deaths ~ 1 | age", data).fit(rates, **options)
    return str(caught[0].message)


OLD = pd.DataFrame({"age": ["60-69", "70-79"], "deaths": [30, 66], "pop": 1000.0})
PER_YEAR = pd.Series({"60-69": 0.015, "70-79": 0.045})


@pytest.mark.parametrize(
    "unit, said", [(100, 1), (1000, 1), (100_000, 1), (10**6, 1000), (1, 100_000)]
)
def test_the_advice_on_units_gives_the_right_ratio(unit, said):
    message = units_warning(OLD, PER_YEAR * unit, per=said)
    per = int(re.search(r"fit\(rates, per=([\d_]+)\) gives a ratio of 1.6", message)[1])
    res = model("deaths ~ 1 | age", OLD).fit(PER_YEAR * unit, per=per)
    assert res.effect.iloc[0] == pytest.approx(96 / 60)


def test_the_advice_on_days_gives_the_right_ratio():
    data = OLD.assign(pop=365_250.0)
    per = re.search(r"use per=(.*)\.$", units_warning(data, PER_YEAR))[1]
    res = model("deaths ~ 1 | age", data).fit(PER_YEAR, per=float(per))
    assert res.effect.iloc[0] == pytest.approx(96 / 60)


def test_no_unit_is_guessed_without_events():
    assert "suggest" not in units_warning(OLD.assign(deaths=0), PER_YEAR * 1000)
