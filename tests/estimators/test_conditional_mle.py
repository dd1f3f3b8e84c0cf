"""Batches, several levels, and the minimum-likelihood test. R's values are from 4.2."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import stratmodels as st
from tests.reference import more
from tests.samples import cohort, doses, from_rows, interval, said, sparse_trials

INFERT = st.datasets.load("infert")
FIGURES = ["effect", "lower", "upper", "pvalue"]
pytestmark = pytest.mark.filterwarnings("ignore:.*hold only one group")


def infert():
    return st.ConditionalMLE.from_formula("case ~ C(spontaneous) | stratum", INFERT)


@pytest.mark.parametrize("method", ["exact", "mid-p"])
def test_a_batch_equals_its_single_fits(method):
    trials = sparse_trials(25, seed=3)
    batch = st.ConditionalMLE(st.Tables.from_counts(*trials)).fit()
    frame = batch.summary_frame(method=method)[FIGURES]
    for row, cells in enumerate(zip(*trials, strict=True)):
        alone = st.ConditionalMLE(st.Tables.from_counts(*cells)).fit()
        # Before the limits, which would supply the p-value.
        pvalue = alone.test_association(method).pvalue
        expected = [*interval(alone, method=method), pvalue]
        np.testing.assert_allclose(frame.iloc[row], expected, rtol=1e-10)
        np.testing.assert_allclose(batch.bse.iloc[row], alone.bse, rtol=1e-10)


@pytest.mark.parametrize("estimator", [st.ConditionalMLE, st.MantelHaenszel])
@pytest.mark.parametrize(
    ("tables", "value", "expected"),
    [
        # mantelhaen.test(exact = TRUE), fisher.test and poisson.test.
        (from_rows([[3, 5, 1, 10], [5, 9, 2, 13], [0, 6, 2, 9]]), 1, 0.0972984114514),
        (from_rows([[16, 27, 5, 25]]), 2, 0.148899706775),
        (st.Tables.from_rates(14, 1516, 10, 1701), 0.8, 0.102148455933),
    ],
)
def test_minlike_against_r(estimator, tables, value, expected):
    res = estimator(tables).fit()
    test = res.test_association("minlike", value=value)
    assert test.pvalue == pytest.approx(expected, rel=1e-10)
    assert "minimum likelihood" in repr(test)
    for side in ("less", "greater"):
        one, other = (
            res.test_association(method, alternative=side, value=value).pvalue
            for method in ("minlike", "exact")
        )
        assert one == other


def test_minlike_without_information_has_a_reason():
    test = (
        st.MantelHaenszel(from_rows([[0, 5, 0, 5]])).fit().test_association("minlike")
    )
    assert np.isnan(test.pvalue) and "varying outcome" in repr(test)


def test_separate_levels_say_that_they_are_separate():
    res = infert().fit()
    assert res.effect.round(2).tolist() == [2.70, 7.95]
    assert "reference alone" in said(res) and "fit(joint=True)" in said(res)
    checks = res.cross_check()
    assert checks["source"].str.contains("the reference alone").all()
    assert checks["note"].str.contains("joint=True").all() and checks["agrees"].all()


def test_joint_levels_against_clogit():
    res = pickle.loads(pickle.dumps(infert().fit(joint=True)))
    np.testing.assert_allclose(res.params, [1.32877801300, 2.27403908814], rtol=1e-9)
    covariance = [[0.134927412315, 0.0663697519343], [0.0663697519343, 0.228944821753]]
    np.testing.assert_allclose(res.cov_params(), covariance, rtol=1e-8)
    checks = res.cross_check()
    assert set(checks["source"]) == {"ConditionalLogit"} and checks["agrees"].all()
    assert "one conditional likelihood" in " ".join(str(res.summary()).split())


def test_joint_rates_equal_the_poisson_glm():
    model = st.ConditionalMLE.from_formula("y ~ C(dose) | s", doses(), person_time="n")
    res = model.fit(joint=True)
    theirs, terms = res.fit_glm(), res.params.index
    np.testing.assert_allclose(res.params, theirs.params[terms])
    np.testing.assert_allclose(res.cov_params(), theirs.cov_params().loc[terms, terms])
    assert res.cross_check()["agrees"].all()


def test_each_joint_group_equals_a_separate_fit():
    other = doses().assign(g="b", y=lambda x: x["y"] * (x["dose"] != 1))
    options = {"formula": "y ~ C(dose) | s", "trials": "n"}
    data = pd.concat([doses().assign(g="a"), other])
    res = st.ConditionalMLE.from_formula(data=data, by="g", **options).fit(joint=True)
    alone = st.ConditionalMLE.from_formula(data=doses(), **options).fit(joint=True)
    np.testing.assert_allclose(res.cov_params().iloc[:2, :2], alone.cov_params())
    # A level without events leaves the other as it is against the reference alone.
    separate = st.ConditionalMLE.from_formula(data=other, **options).fit()
    np.testing.assert_allclose(res.effect["b"], separate.effect)
    np.testing.assert_allclose(res.bse["b"], separate.bse)
    assert res.summary_frame()["reason"].str.contains("is 0").tolist() == [0, 0, 1, 0]


def test_joint_weights_are_the_variances_of_each_sets_events():
    res = infert().fit(joint=True)
    odds = np.append(1, res.effect)[INFERT["spontaneous"]]
    chance = odds / pd.Series(odds).groupby(INFERT["stratum"]).transform("sum")
    share = (chance * (INFERT["spontaneous"] == 1)).groupby(INFERT["stratum"]).sum()
    weights = res.strata_frame().loc[res.params.index[0], "weight"]
    np.testing.assert_allclose(weights, share * (1 - share), atol=1e-12)


def test_joint_wald_limits_on_few_events_get_a_caution():
    data = {"dose": [0, 1, 2], "y": [30, 1, 40], "n": [100] * 3}
    model = st.ConditionalMLE.from_formula("y ~ C(dose)", data, trials="n")
    cautions = model.fit(joint=True).summary_frame()["caution"]
    assert cautions.str.contains("without joint=True").tolist() == [True, False]


def test_two_levels_keep_their_exact_limits():
    model = st.ConditionalMLE(st.datasets.tables("oc_mi"))
    np.testing.assert_array_equal(
        interval(model.fit(joint=True)), interval(model.fit())
    )
    assert "reference alone" not in said(model.fit())


def test_the_slope_against_coxph():
    (case,) = more("trend_frame")
    data = st.datasets.load(case["data"])
    res = st.MantelHaenszel.from_formula(case["formula"], data).fit()
    scores = dict(
        zip(["0-39g/day", "40-79", "80-119", "120+"], case["scores"], strict=True)
    )
    for given in (None, scores):
        frame = res.trend_frame(given)
        np.testing.assert_allclose(frame[FIGURES[:3]].iloc[0], case["value"], rtol=1e-6)
    expected = [3.24408084349, 2.06076235039, 5.10687732485, 3.71061379689e-07]
    np.testing.assert_allclose(
        infert().fit().trend_frame().iloc[0], expected, rtol=1e-8
    )


def test_the_slope_of_rates_by_group_and_with_any_reference():
    data = pd.concat([doses().assign(g="a"), doses().assign(g="b", y=0)])
    res = st.MantelHaenszel.from_formula(
        "y ~ C(dose) | s", data, person_time="n", by="g", reference=1
    ).fit()
    with pytest.warns(st.StratModelsWarning, match="For 'b': There is no rate ratio"):
        frame = res.trend_frame(alpha=0.1)
    theirs = smf.poisson("y ~ dose + s", doses(), exposure=doses()["n"]).fit(disp=0)
    link = [theirs.params["dose"], *theirs.conf_int(0.1).loc["dose"]]
    np.testing.assert_allclose(frame.loc["a"], [*np.exp(link), theirs.pvalues["dose"]])
    assert frame.loc["b"].isna().all()


def test_a_slope_that_is_not_what_was_asked_for_says_so():
    def fit(data, **options):
        formula = "y ~ C(dose) | s"
        return st.MantelHaenszel.from_formula(
            formula, data, trials="n", **options
        ).fit()

    with pytest.warns(st.StratModelsWarning, match="odds ratio .* not the risk ratio"):
        fit(doses(), measure="rr").trend_frame()
    with pytest.warns(st.StratModelsWarning, match="0 or infinite"):
        frame = fit(doses().assign(y=[0, 0, 3] * 3)).trend_frame()
    assert frame["effect"].iloc[0] == np.inf
    clustered = st.MantelHaenszel.from_formula(
        "y ~ C(dose)", cohort(200), survey=st.Survey(clusters="s")
    )
    with pytest.raises(st.StratModelsError, match="test_trend"):
        clustered.fit().trend_frame()
