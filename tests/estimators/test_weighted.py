"""Inverse variance, random effects, weighted averages, standardization and merging."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from scipy import stats

import stratmodels as st
from tests.samples import counts, doses, from_rows, interval, said, subjects

DOCTORS = st.datasets.tables("british_doctors")
ZEROS = [[4, 10, 2, 10], [0, 6, 3, 7], [0, 5, 0, 5]]
FOUR = [st.InverseVariance, st.RandomEffects, st.WeightedAverage, st.Standardized]


def test_the_weights_move_the_summary():
    schemes = ["equal", "size", "inverse-variance", "mh"]
    fits = [st.WeightedAverage(DOCTORS).fit(weights) for weights in schemes]
    assert st.compare(fits)["effect"].round(2).tolist() == [2.32, 3.31, 1.46, 1.42]


@pytest.mark.parametrize(
    ("rule", "cells", "words"),
    [
        ("add", [[4, 6, 2, 8], [0.5, 6.5, 3.5, 4.5]], "each cell of 1 stratum ('1')"),
        ("add-all", [[4.5, 6.5, 2.5, 8.5], [0.5, 6.5, 3.5, 4.5]], "('0' and '1')"),
        ("drop", [[4, 6, 2, 8]], "zero cell: 1 stratum ('1')"),
    ],
)
def test_zero_cell_rules(rule, cells, words):
    res = st.InverseVariance(from_rows(ZEROS)).fit(rule)
    weights, logs = (
        1 / (1 / np.array(cells)).sum(axis=1),
        np.log(cells) @ [1, -1, -1, 1],
    )
    assert res.params.iloc[0] == pytest.approx(np.average(logs, weights=weights))
    assert res.bse.iloc[0] == pytest.approx(weights.sum() ** -0.5)
    assert words in said(res) and "no events: 1 stratum ('2')" in said(res)
    frame = res.strata_frame()
    np.testing.assert_allclose(frame["weight"][: len(cells)], weights)
    assert frame.iloc[:, :4].to_numpy().tolist() == ZEROS
    assert res.test_homogeneity("woolf").df == len(cells) - 1


@pytest.mark.parametrize("estimator", FOUR)
def test_weights_as_percentages(estimator):
    frame = estimator(DOCTORS).fit().strata_frame()
    shares = 100 * frame["weight"] / frame["weight"].sum()
    np.testing.assert_allclose(frame["weight_percent"], shares)


@pytest.mark.parametrize("estimator", FOUR)
def test_one_informative_stratum_or_none(estimator):
    one = estimator(from_rows([ZEROS[0], ZEROS[2]]), "rr").fit()
    assert one.effect.iloc[0] == pytest.approx(2)
    none = estimator(from_rows([ZEROS[2]] * 2), "rr").fit()
    assert np.isnan(interval(none)).all() and "There is no risk ratio" in said(none)


def test_hartung_knapp_needs_two_strata():
    res = st.RandomEffects(from_rows(ZEROS[:1])).fit(hartung_knapp=True)
    assert res.tau2 == 0 and np.isnan([res.i2, *interval(res)[1:]]).all()
    assert "One stratum cannot show variation" in said(res)


def test_i2_and_the_prediction_interval():
    res = st.RandomEffects(DOCTORS).fit()
    q = res.test_homogeneity().statistic
    assert res.i2 == pytest.approx((q - 4) / q)
    spread = np.sqrt(res.tau2 + res.bse.iloc[0] ** 2)
    expected = stats.t.interval(0.9, 3, res.params.iloc[0], spread)
    np.testing.assert_allclose(res.prediction_interval(0.1).iloc[0], expected)
    assert all(word in str(res.summary()) for word in ("tau2", "I2", "Prediction"))


@given(counts(least=1, most=300).filter(lambda rows: len(rows) > 1))
def test_reml_finds_the_highest_peak(rows):
    a, n1, b, n0 = rows.T
    y = np.log(a * (n0 - b) / (b * (n1 - a)))
    v = 1 / a + 1 / b + 1 / (n1 - a) + 1 / (n0 - b)
    tau2 = st.RandomEffects(from_rows(rows)).fit("reml").tau2
    w = 1 / (v + np.array([tau2, 0, *np.geomspace(1e-5, 1e3, 2000)])[:, None])
    mean = (w @ y / w.sum(axis=1))[:, None]
    deviance = (w * (y - mean) ** 2 - np.log(w)).sum(axis=1) + np.log(w.sum(axis=1))
    assert deviance[0] <= deviance.min() + 1e-10


@given(counts())
def test_mantel_haenszel_weights_give_its_estimate(rows):
    average = st.WeightedAverage(from_rows(rows)).fit("mh")
    pooled = st.MantelHaenszel(from_rows(rows), "rr").fit()
    np.testing.assert_allclose(average.effect, pooled.effect)


@pytest.mark.parametrize(
    ("measure", "standard"),
    [
        *(
            (measure, standard)
            for measure in ("rr", "rd", "irr", "ird")
            for standard in ("exposed", "unexposed", "total", {0: 5, 1: 1, 2: 2})
        ),
        ("or", "exposed"),
        ("or", "unexposed"),
    ],
    ids=str,
)
def test_standardized_variances_match_the_spread(measure, standard):
    """20,000 draws know a variance to 1%; the delta method adds about as much."""
    rng, size = np.random.default_rng(3), (20_000, 3)
    n1, n0 = np.array([[900, 2400, 600], [3000, 900, 1500]])
    p1, p0 = np.array([[0.2, 0.3, 0.6], [0.1, 0.25, 0.3]])
    if measure.startswith("i"):
        a, b = rng.poisson(n1 * p1, size), rng.poisson(n0 * p0, size)
        tables = st.Tables.from_rates(a, n1, b, n0)
    else:
        a, b = rng.binomial(n1, p1, size), rng.binomial(n0, p0, size)
        tables = st.Tables.from_counts(a, n1, b, n0)
    res = st.Standardized(tables, measure).fit(standard)
    assert (res.bse**2).mean() == pytest.approx(res.params.var(), rel=0.04)
    if measure != "or":
        for _, level in res.standardized_frame().groupby("group"):
            spread = level["estimate"].var()
            assert (level["se"] ** 2).mean() == pytest.approx(spread, rel=0.04)


def test_the_smr_is_observed_over_expected():
    t = DOCTORS.to_frame()
    expected = (t["time_exposed"] * t["events_unexposed"] / t["time_unexposed"]).sum()
    res = st.Standardized(DOCTORS).fit()
    assert res.effect.iloc[0] == pytest.approx(630 / expected)
    rates = res.standardized_frame()["estimate"] * t["time_exposed"].sum()
    np.testing.assert_allclose(rates, [630, expected])


def test_the_total_standard_is_inverse_probability_weighting():
    data = subjects("oc_mi")
    res = st.Standardized.from_formula("mi ~ oc | age", data, measure="rd").fit("total")
    chance = data.groupby("age")["oc"].mean()
    np.testing.assert_allclose(res.ip_weights["exposed"], 1 / chance)
    np.testing.assert_allclose(res.ip_weights["unexposed"], 1 / (1 - chance))
    own = data["age"].map(chance)
    weights = np.where(data["oc"], 1 / own, 1 / (1 - own))
    theirs = smf.wls("mi ~ oc", data, weights=weights).fit(cov_type="HC0")
    assert res.params["oc"] == pytest.approx(theirs.params["oc"])
    assert res.fit_glm().bse["oc"] == pytest.approx(theirs.bse["oc"])


def test_all_levels_share_the_total_standard():
    model = st.Standardized.from_formula("y ~ C(dose) | s", doses(), trials="n")
    given = model.fit(doses().groupby("s")["n"].sum())
    pd.testing.assert_frame_equal(
        model.fit("total").summary_frame(), given.summary_frame()
    )


@pytest.mark.parametrize(
    ("standard", "words"),
    [
        ({"a": 1, "c": 0}, "no weight for stratum 'b'"),
        ({"a": 1, "b": 1, "c": 0, "d": 2}, "weight to 'd'"),
        ({"a": 1, "b": -1, "c": 0}, "stratum 'b' the weight -1"),
        ({"a": 1, "b": 1, "c": 1}, r"\('c'\), where a group is absent"),
        ("exposed", r"\('c'\), where a group is absent"),
    ],
)
def test_a_population_is_never_changed_silently(standard, words):
    tables = from_rows([*ZEROS[:2], [1, 3, 0, 0]], labels=list("abc"))
    with pytest.raises(st.StratModelsError, match=words):
        st.Standardized(tables).fit(standard)
    assert st.Standardized(tables).fit("unexposed").effect.iloc[0] == pytest.approx(0.8)


def test_a_group_of_one_and_a_zero_numerator():
    tables = from_rows([ZEROS[0], [1, 1, 0, 4]])
    res = st.Standardized(tables).fit()
    assert np.isfinite(interval(res)).all() and "one subject" in said(res)
    odds = st.Standardized(tables, "or").fit()
    assert odds.effect.iloc[0] == pytest.approx(5 / 1.5)
    assert odds.bse.iloc[0] ** 2 == pytest.approx(1 / 5 + 1 / 2 + 1 / 6 + 1 / 8)


def test_merge():
    merged = DOCTORS.merge({"old": ["75-84", "65-74"]})
    assert list(merged.labels) == ["35-44", "45-54", "55-64", "old"]
    assert merged.to_frame().loc["old"].tolist() == [288, 17980, 59, 4047]
    assert "5 strata were merged into 4" in said(st.MantelHaenszel(merged).fit())
    with pytest.raises(st.StratModelsError, match="no stratum '99'"):
        DOCTORS.merge({"old": ["99"]})


def test_merge_sparse_goes_by_the_strata_order():
    rows = [ZEROS[1], ZEROS[0], ZEROS[0], ZEROS[2]]
    merged = from_rows(rows, labels=list("zayb")).merge_sparse()
    assert list(merged.labels) == ["z + a", "y + b"]


@given(counts(most=2))
def test_merge_sparse_keeps_everyone_and_leaves_no_zero(rows):
    merged = from_rows(rows).merge_sparse()
    a, n1, b, n0 = found = merged.to_frame().to_numpy().T
    np.testing.assert_array_equal(found.sum(axis=1), rows.sum(axis=0))
    if not np.all([a, b, n1 - a, n0 - b]):
        assert len(a) == 1 and "zero cell remains" in said(merged)


def test_compare_takes_statsmodels_fits():
    data = subjects("migraine")
    data["treatment"] = (data["treatment"] == "active").astype(int)
    ours = st.MantelHaenszel.from_formula("better ~ treatment | sex", data).fit()
    logit = smf.logit("better ~ C(treatment) + sex", data).fit(disp=0)
    linear = smf.ols("better ~ treatment + sex", data).fit()
    table = st.compare({"ours": ours, "logit": logit, "linear": linear}, alpha=0.1)
    assert table["measure"].tolist() == ["odds_ratio", "odds_ratio", "risk_difference"]
    limits = table[["lower", "upper"]].to_numpy()
    np.testing.assert_allclose(limits[0], interval(ours, 0.1)[1:])
    np.testing.assert_allclose(limits[1], np.exp(logit.conf_int(0.1).iloc[1]))
    np.testing.assert_allclose(limits[2], linear.conf_int(0.1).loc["treatment"])
