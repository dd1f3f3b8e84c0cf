"""Standardized ratios, from the formula to the funnel."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from scipy import stats

import stratmodels as st
from tests import reference

RATES = pd.Series({"40-49": 0.002, "50-59": 0.01})


def of_counts(observed, expected, labels=None):
    labels = range(len(observed)) if labels is None else labels
    data = {"unit": list(labels), "o": observed, "e": expected}
    return st.SMR.from_formula("o ~ unit", data, expected="e").fit()


def jobs():
    return pd.DataFrame(
        {
            "job": ["clerk", "clerk", "miner", "miner"],
            "age": ["40-49", "50-59"] * 2,
            "deaths": [3, 9, 8, 40],
            "years": [2000, 1000, 1000, 2000],
        }
    )


def model(data=None, formula="deaths ~ job | age"):
    data = jobs() if data is None else data
    return st.SMR.from_formula(formula, data, person_time="years")


def expected(res):
    return res.summary_frame()["expected"].tolist()


@pytest.mark.parametrize("case", reference.more("smr"))
def test_reference_limits(case):
    res = of_counts([case["observed"]], [case["expected"]])
    frame = res.summary_frame(method=case["method"])
    assert list(frame) == [
        "observed",
        "expected",
        "effect",
        "lower",
        "upper",
        "pvalue",
        "reason",
        "caution",
    ]
    assert frame[["lower", "upper"]].iloc[0].tolist() == pytest.approx(case["value"])


@pytest.mark.parametrize("case", reference.more("smr_tests"))
def test_reference_tests(case):
    res = of_counts(case["observed"], case["expected"])
    tests = res.test_homogeneity(), res.test_trend()
    assert [test.statistic for test in tests] == pytest.approx(case["value"])
    assert [test.df for test in tests] == [3, 1]
    rising = res.test_trend(alternative="greater")
    assert rising.pvalue == pytest.approx(tests[1].pvalue / 2)
    assert not any("simulated" in test.note for test in tests)


def test_statas_istdize():
    data = {"age": [1, 2, 3], "deaths": [25, 70, 160], "n": [150_000, 90_000, 30_000]}
    rates = {1: 50 / 300_000, 2: 140 / 200_000, 3: 400 / 80_000}
    res = st.SMR.from_formula("deaths ~ 1 | age", data, trials="n").fit(rates)
    row = res.summary_frame().iloc[0]
    assert row["expected"] == pytest.approx(238)
    assert [row.lower, row.upper] == pytest.approx([0.943948, 1.211326], abs=5e-7)
    crude = 590 / 580_000
    assert res.indirect_rates(crude).iloc[0].tolist() == pytest.approx(
        crude * np.array([255 / 238, 0.943948, 1.211326]), rel=1e-6
    )


def test_the_nickel_refiners_from_their_records():
    men, rates = st.datasets.load("nickel"), st.datasets.load("ewrates")
    table = st.split_follow_up(
        men,
        entry=men.dob + men.agein,
        exit=men.dob + men.ageout,
        birth="dob",
        event=men.icd == 160,
        age=[*range(10, 85, 5), np.inf],
        period=[*range(1931, 1981, 5), np.inf],
    )
    smr = st.SMR.from_formula(
        "events ~ 1 | age + period", table, person_time="person_years"
    )
    res = smr.fit(rates.set_index(["year", "age"]).nasal, per=1e6)
    assert (res.nobs, round(expected(res)[0], 3)) == (56, 0.213)
    assert res.cross_check().agrees.all()


@settings(max_examples=20)
@given(some.integers(3, 300), some.floats(1, 100))
def test_each_test_has_the_p_value_alpha_at_its_limits(observed, mean):
    res = of_counts([observed], [mean])
    for method in ("exact", "mid-p", "byar"):
        for limit in res.conf_int(0.1, scale="effect", method=method).iloc[0]:
            assert res.test_association(method, value=limit).pvalue == pytest.approx(
                0.1
            )
        pvalue = res.summary_frame(method=method).pvalue.iloc[0]
        assert res.test_association(method).pvalue == pytest.approx(
            pvalue, rel=1e-9, abs=1e-300
        )


def test_the_statsmodels_attributes():
    res = model().fit(RATES)
    assert res.params.tolist() == pytest.approx(np.log([12 / 14, 48 / 22]))
    assert res.bse.tolist() == pytest.approx([12**-0.5, 48**-0.5])
    assert res.pvalues["miner"] == pytest.approx(2 * stats.poisson.sf(47, 22))
    assert res.tvalues["clerk"] < 0 < res.tvalues["miner"]
    assert res.strata_frame()["expected"].tolist() == pytest.approx([4, 10, 2, 20])
    assert pickle.loads(pickle.dumps(res)).conf_int().equals(res.conf_int())
    assert np.isfinite(of_counts([90_000], [9000]).tvalues).all()
    adjusted = res.summary_frame(adjust="bonferroni")
    assert adjusted.pvalue_adjusted["miner"] == pytest.approx(2 * res.pvalues["miner"])
    checks = res.cross_check()
    assert len(checks) == 11 and checks.agrees.all()


def test_the_datas_own_rates():
    res = model().fit("total")
    own = [11 / 3000, 49 / 3000]
    assert expected(res) == pytest.approx(np.dot([[2000, 1000], [1000, 2000]], own))
    assert "All together" not in str(res.summary())
    assert "All together" in str(model().fit(RATES).summary())


def test_the_summary_says_that_mid_p_limits_can_fall_short():
    res = model().fit(RATES)
    assert "on average" in str(res.summary(method="mid-p"))
    assert "on average" not in str(res.summary())


@pytest.mark.parametrize(
    "labels, keys",
    [
        (["40-49", "50-59"], ["40 to 49", "50+"]),
        (["45-49", "50-54"], ["40-49", "50-59"]),
        (["40-49", "50-59"], [40, 50]),
        ([43, 57], ["40-49", "50-59"]),
        (pd.IntervalIndex.from_breaks([40, 50, 60], "left"), ["40-49", "50-59"]),
        (["40-49", "50-59"], pd.IntervalIndex.from_breaks([39, 49, 59])),
    ],
)
def test_bands_meet_by_their_years(labels, keys):
    res = model(jobs().assign(age=[*labels] * 2)).fit(RATES.set_axis(keys)[::-1])
    assert expected(res) == pytest.approx([14, 22])
    assert "matched by the years that they cover" in res.notes[0]


@pytest.mark.parametrize(
    "rates",
    [
        {"40-49": 0.002},
        {"40-49": 0.002, "50-59": np.nan},
        {"40-49": 0.002, "50-54": 0.01, "55-59": 0.02},
        {40: 0.002, 50: 0.01, 55: 0.02},
        {40: 0.002, 60: 0.01},
        {"40-49": 0.002, "45+": 0.01, "50+": 0.01},
    ],
)
def test_a_stratum_with_time_and_no_rate_is_named(rates):
    with pytest.raises(st.StratModelsError, match="1 stratum of age .*: '50-59'"):
        model().fit(rates)


def test_a_stratum_without_time_needs_no_rate():
    data = jobs().assign(years=[2000, 0, 1000, 0], deaths=[3, 0, 8, 0])
    assert expected(model(data).fit(RATES[:1])) == pytest.approx([4, 2])


def test_doubtful_matches_get_a_warning():
    closed_right = pd.cut([45, 55] * 2, [40, 50, 60])
    with pytest.warns(st.StratModelsWarning, match="right=False"):
        assert expected(model(jobs().assign(age=closed_right)).fit(RATES)) == [14, 22]
    with pytest.warns(st.StratModelsWarning, match="rate from 45 is not used"):
        fives = {"40-44": 0.002, "45-49": 0.004, "50-54": 0.01}
        model(jobs().assign(age=[40, 50] * 2)).fit(fives)


def test_rates_may_vary_by_a_term_before_the_bar_and_not_by_every_stratifier():
    both = pd.concat({"clerk": RATES, "miner": 2 * RATES}, names=["job", "age"])
    for rates in (both, both.swaplevel()):
        assert expected(model().fit(rates)) == pytest.approx([14, 44])
    res = model(formula="deaths ~ 1 | job + age").fit(RATES.rename_axis("age"))
    assert expected(res) == pytest.approx([36])
    assert "do not vary by job" in res.notes[0]
    by_position = model(formula="deaths ~ 1 | job + age").fit(both.to_dict())
    assert expected(by_position) == pytest.approx([58])


@pytest.mark.parametrize("scale", [1e3, 1e5])
def test_rates_in_another_unit_get_a_warning(scale):
    with pytest.warns(st.StratModelsWarning, match=f"rates per {scale:,.0f}:"):
        model().fit(RATES * scale)
    assert expected(model().fit(RATES * scale, per=scale)) == pytest.approx([14, 22])
    with pytest.warns(st.StratModelsWarning, match="same unit"):
        model().fit(RATES, per=scale)


def test_a_population_that_expects_nothing_has_no_ratio():
    with pytest.warns(st.StratModelsWarning, match=r"1 population \('2'\)"):
        res = of_counts([12, 30, 3], [15, 24, 0])
    assert res.summary_frame().iloc[2, 2:6].isna().all()
    assert np.isnan(res.test_association(alternative="greater").pvalue[2])
    without = of_counts([12, 30], [15, 24]).test_homogeneity()
    assert res.test_homogeneity().pvalue == without.pvalue
    assert res.funnel_frame().flag[2] == ""
    assert "Not drawn" in res.plot_funnel().axes[0].get_xlabel()


def test_no_events_at_all():
    res = of_counts([0, 0], [2.5, 1.0])
    assert res.pvalues.tolist() == pytest.approx(2 * np.exp([-2.5, -1]))
    assert res.test_homogeneity().reason == "there are no events"
    assert "no events" in str(res.summary())
    assert res.cross_check().agrees.all()


def test_sparse_tests_say_so_and_simulation_matches_enumeration():
    observed, means = np.array([1, 0, 3]), np.array([3.0, 0.7, 0.3])
    res = of_counts(observed, means)
    assert "method='simulated'" in res.test_homogeneity().note
    assert "method='simulated'" in res.test_trend().note
    assert "simulated" in str(res.summary())
    tables = np.array([x for x in itertools.product(range(5), repeat=3) if sum(x) == 4])
    chance = stats.multinomial.pmf(tables, 4, means / 4)
    for test, statistic in (
        (
            res.test_homogeneity("simulated"),
            lambda x: ((x - means) ** 2 / means).T.sum(0),
        ),
        (res.test_trend(None, "less", method="simulated"), lambda x: -x @ [0, 1, 2]),
        (res.test_trend(method="simulated"), lambda x: abs((x - means) @ [0, 1, 2])),
    ):
        exact = chance[statistic(tables) >= statistic(observed) - 1e-9].sum()
        error = np.sqrt(exact * (1 - exact) / 20_000)
        assert test.pvalue == pytest.approx(exact, abs=4 * error)


def test_trend_scores():
    counts = [12, 30, 41], [15.0, 24, 27]
    res = of_counts(*counts, ["none", "some", "much"])
    with pytest.warns(st.StratModelsWarning, match="scores="):
        res.test_trend()
    given_scores = res.test_trend({"none": 0, "some": 1, "much": 2}).statistic
    bands = of_counts(*counts, ["0-4", "5-9", "10+"]).test_trend().statistic
    assert given_scores == pytest.approx(bands)


@pytest.mark.parametrize("target", [1.0, 1.3, "overall"])
def test_the_funnel_flags_by_exact_tails(target):
    rng = np.random.default_rng(1)
    means = rng.uniform(2, 200, 60)
    counts = rng.poisson(means * rng.lognormal(0, 0.3, 60))
    res = of_counts(counts, means)
    centre = counts.sum() / means.sum() if target == "overall" else target
    law = stats.poisson(means * centre)
    high, low = law.sf(counts - 1) < 0.001, law.cdf(counts) < 0.001
    frame = res.funnel_frame(target=target)
    assert frame.flag.tolist() == np.select([high, low], ["high", "low"], "").tolist()
    assert (frame.effect > frame.upper_curve)[high].all()
    assert (frame.effect < frame.lower_curve).tolist() == low.tolist()
    lines = res.plot_funnel(target=target).axes[0].lines
    (drawn,) = (x for x in lines if x.get_label() == "Exact p < 0.002")
    assert drawn.get_xdata() == pytest.approx(means[high | low])


def test_engines_and_a_row_per_patient():
    import polars

    rows = {
        "unit": list("aabbb"),
        "died": [1, 0, 1, 1, 0],
        "risk": [0.5, 0.25] + [0.5] * 3,
    }
    for data in (rows, polars.DataFrame(rows)):
        res = st.SMR.from_formula("died ~ unit", data, expected="risk").fit()
        assert res.effect.tolist() == pytest.approx([1 / 0.75, 2 / 1.5])


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: model().fit(), "needs reference rates"),
        (lambda: model().fit("who2000"), "use AdjustedRates"),
        (lambda: model().fit(0.01), "needs reference rates"),
        (lambda: model().fit(-RATES), "'40-49' is '-0.002'"),
        (lambda: model().fit(0 * RATES), "No events are expected"),
        (lambda: model().fit(pd.concat([RATES, RATES])), "several reference rates"),
        (lambda: model().fit(pd.concat({1: RATES})), "indexed by an unnamed level"),
        (lambda: model().fit("total", per=1000), "Leave it out"),
        (lambda: model(formula="deaths ~ 1 | age").fit("total"), "ratio of 1"),
        (lambda: of_counts([3], [2.0]).test_homogeneity(), "there is one"),
        (lambda: of_counts([3], [2.0]).model.fit(RATES), "needs no rates"),
        (lambda: model().fit(RATES).indirect_rates(-1), "crude_rate=-1"),
        (lambda: model().fit(RATES).plot_funnel(target="mean"), "'overall'"),
        (
            lambda: model().fit(RATES).test_homogeneity("simulated", draws=10**9),
            "limit",
        ),
        (lambda: st.SMR.from_formula("deaths ~ 1", jobs(), expected="e"), "expected="),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(st.StratModelsError, match=message):
        call()


def by_single_years():
    ages = np.arange(40, 70)
    rates = pd.Series(0.001 * 1.1 ** (ages - 40), ages)
    return pd.DataFrame({"age": ages, "deaths": 20, "years": 20 / rates.values}), rates


def test_bands_named_by_their_first_age_are_doubted_against_finer_rates():
    data, rates = by_single_years()
    banded = data.assign(age=data["age"] // 5 * 5)
    model = st.SMR.from_formula("deaths ~ 1 | age", banded, person_time="years")
    with pytest.warns(st.StratModelsWarning, match="from 40 to 45.*not used"):
        model.fit(rates)
    some = data[~data["age"].isin([43, 50, 51])]
    model = st.SMR.from_formula("deaths ~ 1 | age", some, person_time="years")
    assert model.fit(rates).effect.iloc[0] == pytest.approx(1)


def test_a_missing_rate_names_the_variable_that_did_not_match():
    data, rates = by_single_years()
    model = st.SMR.from_formula(
        "deaths ~ 1 | sex + age", data.assign(sex="F"), person_time="years"
    )
    with pytest.raises(st.StratModelsError, match="For sex, the data have 'F'.*'2'"):
        model.fit(pd.concat({1: rates, 2: rates}, names=["sex", "age"]))
