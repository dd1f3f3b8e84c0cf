"""The advice of the cautions, tests and comparisons of rates gives the right number."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stratmodels as st
from stratmodels.estimators.rates.direct import survey
from stratmodels.estimators.rates.indirect import hypotheses
from tests.estimators.test_rates_advice import (
    AGES,
    BY_AREA,
    RATES,
    SEGI,
    TABLE,
    adjusted,
    changed,
    close,
    messages,
    quietly,
    right_rates,
    right_ratios,
    shown,
    smr,
)


def direct(data=TABLE, formula=BY_AREA, **options):
    model = st.AdjustedRates.from_formula(formula, data, person_time="pop", **options)
    return model.fit("segi")


def indirect(observed, expected, formula="y ~ unit", **columns):
    data = pd.DataFrame({"y": observed, "e": expected, **columns})
    data["unit"] = range(len(data))
    return st.SMR.from_formula(formula, data, expected="e").fit()


@pytest.mark.parametrize(
    ("deaths", "people", "words"),
    [
        ([1, 2, 3], [6000, 2500, 900], "Fewer than"),
        ([1, 20, 30], [40, 9e4, 9e4], "A s"),
    ],
)
def test_the_gamma_interval_is_fay_and_feuers(deaths, people, words):
    res = direct({"age": AGES, "deaths": deaths, "pop": people}, "deaths ~ 1 | age")
    caution = res.summary_frame(method="dobson").caution.item()
    assert caution.startswith(words)
    frame = res.summary_frame(method=shown(r"method='(\w+)'", caution))
    weights = 1e5 * SEGI / people
    mean = weights @ deaths + weights.max()
    variance = weights**2 @ deaths + weights.max() ** 2
    upper = stats.gamma.ppf(0.975, mean**2 / variance, scale=variance / mean)
    np.testing.assert_allclose(frame.upper, upper)


def test_an_unstable_rate_is_pooled_over_years():
    year = TABLE.head(3).assign(deaths=[1, 2, 3])
    assert "Pool more years" in adjusted(year).caution["A"]
    pooled = adjusted(pd.concat([year.assign(year=x) for x in (2001, 2002)]))
    close(pooled.rate, right_rates(year))
    assert pooled.caution["A"] == ""


def test_subjects_with_recurrent_events_get_robust_errors():
    counts = np.tile([0, 0, 0, 2, 7], 40)
    data = pd.DataFrame({"area": "A", "age": "0-44", "deaths": counts, "pop": 1.0})
    code = shown(r"survey=(st\.Survey\(\))", adjusted(data).caution["A"])
    res = direct(data, survey=eval(code))
    np.testing.assert_allclose(res.bse, stats.sem(counts) / counts.mean())


def test_a_survey_without_people_in_a_stratum():
    data = pd.DataFrame({"area": list("AAAAAABBBB"), "age": AGES * 2 + AGES[:2] * 2})
    data = data.assign(deaths=[1, 0, 1, 0, 1, 1, 1, 0, 0, 0], pop=1.0)
    options = {"survey": st.Survey()}
    assert "those strata no weight" in quietly(adjusted, data, **options).reason["B"]
    found = adjusted(data, standard=dict(zip(AGES, [3, 1, 0], strict=True)), **options)
    close(found.rate, [50_000, 37_500])


def test_a_survey_of_many_populations_is_given_a_standard(monkeypatch):
    monkeypatch.setattr(survey, "MAX_INTERNAL_SLOPES", 26)
    said = messages(adjusted, TABLE, standard="total", survey=st.Survey())
    assert "Pass a published standard" in said
    close(quietly(adjusted, TABLE, survey=st.Survey()).rate, right_rates())


def test_ratios_need_populations_and_one_of_their_labels():
    assert "Name their column" in messages(direct(formula="deaths ~ 1 | age").ratios, 1)
    label = shown(r"which are '(\w)'", messages(direct().ratios, "a region"))
    close(direct().ratios(label).effect, right_rates()[1:] / right_rates()[0])


def test_one_population_needs_reference_rates():
    one = TABLE.head(3)
    assert "Give reference rates" in messages(smr, one, "deaths ~ 1 | age", "total")
    close(smr(one, "deaths ~ 1 | age").effect, right_ratios(one))


def test_events_without_time_get_wider_strata():
    data = TABLE.assign(pop=TABLE["pop"].where(TABLE.age != "65+", 0))
    assert "Use wider strata" in messages(smr, data, rates="total")
    sums = data.groupby("area")[["deaths", "pop"]].sum()
    right = sums.deaths / sums["pop"] / (1679 / sums["pop"].sum())
    wider = data.replace(dict.fromkeys(AGES, "0+"))
    close(quietly(smr, wider, rates="total").effect, right)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ({}, "Give one per stratum"),
        (RATES | {"65+": "6%"}, "must be finite numbers"),
        (dict.fromkeys(AGES, 0), "Check the rates"),
    ],
)
def test_rates_that_are_none_are_replaced(rates, words):
    assert words in messages(smr, TABLE, rates=rates)
    close(smr(TABLE).effect, right_ratios())


def test_numbers_that_name_decades_get_rates_for_decades():
    data = TABLE.assign(age=[40, 50, 60] * 3)
    rates = {f"{age}-{age + 4}": 0.01 for age in range(40, 70, 5)}
    assert "give reference rates for those bands" in messages(smr, data, rates=rates)
    rates = dict(zip(["40-49", "50-59", "60-69"], RATES.values(), strict=True))
    close(smr(data, rates=rates).effect, right_ratios())


def test_units_without_events_or_in_days():
    none, rates = TABLE.assign(deaths=0), {x: y * 1000 for x, y in RATES.items()}
    assert "fit(rates, per=...)" in messages(smr, none, rates=rates)
    close(quietly(smr, none, rates=rates, per=1000).expected, smr(TABLE).expected)
    days = TABLE.assign(pop=TABLE["pop"] * 365.25)
    per = shown(r"per year, use per=([\d_.]*\d)", messages(smr, days))
    close(smr(days, per=float(per)).effect, right_ratios())


def test_expected_rates_become_numbers_of_events():
    assert "numbers of events, and not rates" in messages(indirect, [30], [0.002])
    close(indirect([30], [0.002 * 10_000]).effect, 1.5)


@pytest.mark.parametrize("test", ["test_homogeneity", "test_trend"])
def test_sparse_populations_get_a_simulated_pvalue(test, monkeypatch):
    run = getattr(indirect([1, 2], [0.99, 0.01]), test)
    method = shown(rf"{test}\(method='(\w+)'\)", str(run()))
    monkeypatch.setattr(hypotheses, "MAX_SIMULATED", 400_000)
    draws = int(shown(r"draws=([\d_]+)", messages(run, method=method, draws=10**6)))
    exact = stats.binom.sf(1, 3, 0.01)
    error = np.sqrt(exact / draws)
    assert abs(run(method=method, draws=draws).pvalue - exact) < 4 * error


def test_a_trend_needs_populations_in_one_order():
    assert "Name their column" in messages(indirect([3], [2], "y ~ 1").test_trend)
    observed, scores = np.array([10, 20, 30, 44]), np.arange(4)
    res = indirect(observed, 26, "y ~ a + b", a=[0, 0, 1, 1], b=[0, 1, 0, 1])
    assert "Pass scores=" in messages(res.test_trend)
    right = (scores @ (observed - 26)) ** 2 / (104 * scores.var())
    close(res.test_trend(scores=list(scores)).statistic, right)


def test_a_funnel_that_flags_most_populations_is_widened():
    res = indirect([*[140, 170, 200, 230, 260] * 6, 900], 100)
    said = res.funnel_frame().attrs["notes"][0]
    frame = eval("res.funnel_frame" + shown(r"plot_funnel(\(.*\))", said))
    assert list(frame.index[frame.flag != ""]) == [30]


def test_a_funnel_without_events_has_a_target_of_one():
    res = indirect([0, 0], [1, 2])
    target = shown(r"target=(\d)", messages(res.funnel_frame, target="overall"))
    close(res.funnel_frame(target=int(target)).pvalue, 2 * np.exp([-1, -2]))


def test_a_model_is_built_from_a_formula():
    said = messages(st.AdjustedRates, TABLE)
    data = TABLE.rename(columns={"area": "region", "pop": "population"})
    model = eval("st." + shown(r"as in (.*\))", said), {"st": st, "data": data})
    per = shown(r"such as ([\d_]+)", messages(model.fit, "segi", per=0))
    close(model.fit("segi", per=int(per)).effect, right_rates())


def test_a_population_without_a_rate_is_no_reference():
    data = changed(3, "pop", 0)
    assert "leave those strata out" in messages(quietly(direct, data).ratios, "B")
    old = data.age != "0-44"
    right = right_rates(data[old], SEGI[1:])
    close(direct(data, subset=old).ratios("B").effect, right[[0, 2]] / right[1])
