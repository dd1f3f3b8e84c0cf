"""Cautions, notes and warnings about the comparison of two groups."""

import numpy as np
import pytest

import stratmodels as st
from tests.samples import from_rows, said
from tests.thresholds.texts import caution, warned


def rates(rows):
    return st.Tables.from_rates(*np.transpose(rows))


@pytest.mark.parametrize(("unexposed", "few"), [(17, True), (15, False)])
def test_a_ratio_needs_5_effective_events(unexposed, few):
    # They are 4 + 16 / unexposed: 4.94 and 5.07.
    res = st.MantelHaenszel(rates([[4, 100, unexposed, 100]]), "irr").fit()
    assert ("Too few events" in caution(res)) == few


@pytest.mark.parametrize(("unexposed", "few"), [(95, True), (105, False)])
def test_a_difference_needs_9_effective_events(unexposed, few):
    # They are 8 + unexposed / 100.
    res = st.MantelHaenszel(rates([[8, 100, unexposed, 1000]]), "ird").fit()
    assert ("Too few events" in caution(res)) == few


@pytest.mark.parametrize(("strata", "biased"), [(22, True), (21, False)])
def test_weights_may_bias_by_035_standard_errors(strata, biased):
    # The bias is (1/20 - 1/80) / 2, and a stratum's error is 1/4: 0.352 and 0.344.
    res = st.InverseVariance(rates([[20, 100, 80, 100]] * strata), "irr").fit()
    assert ("bias an inverse-variance" in caution(res)) == biased


@pytest.mark.parametrize(("unexposed", "hidden"), [(8, True), (9, False)])
def test_groups_may_hide_15_percent_of_the_variance(unexposed, hidden):
    # Each group hides one part in its size less 1: 15.5% and 14.8% in all.
    tables = from_rows([[3, 7, 4, unexposed]] * 10)
    res = st.Standardized(tables, "rd").fit(ddof=0)
    assert ("too small for their variance to be estimated" in caution(res)) == hidden


@pytest.mark.parametrize(("unexposed", "skewed"), [(18, True), (16, False)])
def test_a_score_may_have_a_skewness_of_09(unexposed, skewed):
    # The binomial's skewness at Wilson's lower limit is 0.903 and 0.894.
    res = st.MiettinenNurminen(rates([[3, 100, unexposed, 100]]), "irr").fit()
    assert (
        "so few events or non-events that the interval may be too narrow"
        in caution(res, method="score")
    ) == skewed


@pytest.mark.parametrize(("row", "few"), [([2, 5, 1, 3], True), ([2, 4, 2, 4], False)])
def test_newcombe_needs_the_weight_of_four_pairs(row, few):
    res = st.MantelHaenszel(from_rows([row]), "rd").fit()
    assert (
        "so few events or non-events that the interval may be too narrow"
        in caution(res, method="newcombe")
    ) == few


@pytest.mark.parametrize(
    ("rows", "biased"),
    [
        ([[37, 40, 34, 40]] * 2 + [[32, 40, 39, 40]] * 3, True),
        ([[37, 40, 34, 40]] * 2 + [[32, 40, 39, 40]] * 2, False),
        ([[31, 40, 39, 40]] * 2 + [[36, 40, 33, 40]] * 3, False),
    ],
    ids=["5 strata, 9 non-events", "4 strata, 9", "5 strata, a mean of 10.6"],
)
def test_gart_nam_is_biased_by_five_strata_with_few_non_events(rows, biased):
    res = st.GartNam(from_rows(rows)).fit()
    common = st.MantelHaenszel(from_rows(rows), "rr").fit()
    assert abs(res.params - common.params).iloc[0] > 0.4 * common.bse.iloc[0]
    assert ("too narrow" in caution(res)) == biased


@pytest.mark.parametrize(("pairs", "most"), [(11, True), (10, False)])
def test_gart_nam_says_when_most_strata_are_pairs(pairs, most):
    res = st.GartNam(from_rows([[1, 1, 0, 1]] * pairs + [[9, 20, 6, 20]] * 10)).fit()
    assert ("Most strata have one subject" in said(res)) == most


@pytest.mark.parametrize(("events", "differ"), [(475, True), (474, False)])
def test_heterogeneity_is_mentioned_at_the_5_percent_level(events, differ):
    tables = from_rows([[events, 2000, 400, 2000], [400, 2000, 400, 2000]])
    score, common = st.GartNam(tables).fit(), st.MantelHaenszel(tables, "rr").fit()
    for res in (score, common):
        pvalue = res.test_homogeneity().pvalue
        assert 0.045 < pvalue < 0.05 if differ else 0.05 < pvalue < 0.055
    assert ("suggests heterogeneity" in said(score)) == differ
    text = warned(common.population_attributable_fraction)
    assert ("seems to differ" in text) == differ


@pytest.mark.parametrize(("size", "sparse"), [(99, True), (100, False)])
def test_the_mantel_fleiss_criterion_must_reach_5(size, sparse):
    # Of 10 events, the exposed expect 4.97 and 5.
    res = st.MantelHaenszel(from_rows([[5, size, 5, 100]])).fit()
    assert ("Mantel-Fleiss" in said(res)) == sparse


@pytest.mark.parametrize(
    ("row", "near"), [([10, 11, 1, 17], True), ([13, 20, 0, 21], False)]
)
def test_the_floor_of_an_exact_pvalue_is_mentioned_near_it(row, near):
    # The CMH p-values are 0.996e-5 and 1.006e-5.
    res = st.ExactUnconditional(from_rows([row])).fit()
    assert ("never below 1e-6" in said(res)) == near


@pytest.mark.parametrize(("events", "common"), [(201, True), (199, False)])
def test_an_odds_ratio_passes_for_a_risk_ratio_up_to_15_percent(events, common):
    res = st.MantelHaenszel(from_rows([[events, 1000, 100, 1000]]), "or").fit()
    assert ("overstates" in warned(res.attributable_fraction)) == common


@pytest.mark.parametrize(("events", "few"), [(4, True), (5, False)])
def test_walds_test_of_modification_needs_5_events_in_an_arm(events, few):
    data = {"g": [0, 0, 1, 1], "x": [1, 0, 1, 0], "y": [events, 30, 30, 30]}
    data["n"] = [100] * 4
    res = st.MantelHaenszel.from_formula("y ~ x", data, trials="n", by="g").fit()
    assert (res.test_modification().method != "wald") == few


@pytest.mark.parametrize(("events", "few"), [(12, True), (16, False)])
def test_joint_levels_need_the_information_of_5_events_against_5(events, few):
    # The information is 1 / (1/3 + 1/events): 2.4 and 2.53.
    data = {"x": [0, 1, 2], "y": [events, 3, 30], "t": [100.0] * 3}
    model = st.ConditionalMLE.from_formula("y ~ C(x)", data, person_time="t")
    assert ("few informative" in caution(model.fit(joint=True))) == few


@pytest.mark.parametrize(("subjects", "few"), [(98, True), (102, False)])
def test_power_needs_5_expected_events_in_a_group(subjects, few):
    assert ("only" in warned(st.cmh_power, [0.1], 2.0, nobs=subjects)) == few
