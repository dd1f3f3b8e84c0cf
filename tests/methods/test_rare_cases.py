"""Inputs that ordinary data seldom give: empty strata, lone subjects, narrow peaks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import stratmodels as st
from stratmodels.methods import (
    adjusted_rates,
    design_tests,
    generalized_cmh,
    homogeneity,
    impact,
    interaction,
    ordinal,
    poisson,
    standardization,
)
from stratmodels.methods.counts import Counts
from stratmodels.methods.measures import RATE_RATIO
from stratmodels.methods.score_inversion import Search


def floats(*values):
    return [np.array(x, dtype=float) for x in values]


def test_a_stratum_without_weight_may_lack_time():
    found = adjusted_rates.standardize(*floats([[3, 2, 5]], [[1, 4, 0]], [1, 1, 0]))
    assert_allclose(found.rate, (3 / 1 + 2 / 4) / 2)
    assert found.events.sum() == 5


def test_a_stratum_with_weight_and_no_time_leaves_no_rate():
    found = adjusted_rates.standardize(*floats([[3, 2]], [[10, 0]], [1, 1]))
    assert np.isnan(found.rate[0])


def test_a_rate_without_events_has_no_normal_interval():
    found = adjusted_rates.standardize(*floats([[0, 0]], [[10, 20]], [1, 1]))
    assert np.isnan(adjusted_rates.limits(found, 0.05, "normal")).all()


@pytest.mark.parametrize("method", ["exact", "byar"])
def test_no_events_or_more_are_certain(method):
    assert poisson.tails(*floats([0], [2]), method)[1] == 1


@pytest.mark.parametrize(("observed", "pvalue"), [([5, 5], 1), ([60, 0], 1 / 100)])
def test_a_simulated_pvalue_counts_the_data_as_one_more_draw(observed, pvalue):
    assert poisson.simulated_pvalue(*floats(observed, [1, 1]), 99, seed=0) == pvalue


def test_alexander_and_governs_test_stays_finite_far_in_the_tail():
    # With endless degrees of freedom it is Wald's: 2 * 12**2.
    found = homogeneity.across_groups_on_t(*floats([[-12, 12]], [[1, 1]], [[1e9, 1e9]]))
    assert_allclose(found.statistic, 288, rtol=1e-6)


@pytest.mark.parametrize("scores", [None, "rank"])
def test_empty_strata_and_lone_subjects_add_nothing_to_a_cmh_test(scores):
    table = [[8, 5, 2], [3, 6, 9]]
    lone, empty = [[0, 1, 0], [0, 0, 0]], [[0, 0, 0], [0, 0, 0]]
    found = generalized_cmh.test(*floats([[table, lone, empty]]), None, scores)
    expected = stats.chi2_contingency(table).statistic * 32 / 33
    if scores:
        expected = stats.kruskal(*(np.repeat([1, 2, 3], x) for x in table)).statistic
    assert_allclose(found.statistic, expected)


def test_an_outcome_that_one_subject_has_makes_a_cut():
    # The two cuts have the tables (9, 2; 4, 6) and (8, 3; 4, 6).
    t = ordinal.OrderedCounts(*floats([[[2, 1, 8]]], [[[6, 0, 4]]]))
    expected = (9 * 6 + 8 * 6) / (2 * 4 + 3 * 4)
    assert_allclose(np.exp(ordinal.cumulative_odds_ratio(t).params), expected)


def test_the_cumulative_odds_ratio_is_a_weighted_mean_over_strata():
    exposed, unexposed = floats([[[2, 4, 9], [7, 3, 5]]], [[[6, 5, 4], [8, 9, 1]]])
    pooled = ordinal.cumulative_odds_ratio(ordinal.OrderedCounts(exposed, unexposed))
    apart = ordinal.OrderedCounts(exposed.swapaxes(0, 1), unexposed.swapaxes(0, 1))
    each = np.exp(ordinal.cumulative_odds_ratio(apart).params)
    assert_allclose(np.exp(pooled.params), np.average(each, weights=pooled.weights[0]))


def test_an_empty_stratum_leaves_the_win_odds_as_they_are():
    groups = floats([[[2, 4, 9], [0, 0, 0]]], [[[6, 5, 4], [0, 0, 0]]])
    padded = ordinal.win_odds(ordinal.OrderedCounts(*groups))
    alone = ordinal.win_odds(ordinal.OrderedCounts(*(x[:, :1] for x in groups)))
    assert alone.variance > 0
    assert_allclose([padded.params, padded.variance], [alone.params, alone.variance])


@pytest.mark.parametrize(
    ("thin", "rows"),
    [
        (0, ["a", "b", "a & b"]),
        (1, ["a", "b | a"]),
        (2, ["b", "a | b"]),
        (3, ["a & b", "a | b", "b | a"]),
    ],
)
def test_a_thin_cell_marks_only_the_ratios_that_rest_on_it(thin, rows):
    data = {"a": [0, 1, 0, 1], "b": [0, 0, 1, 1], "y": [40] * 4, "t": [100.0] * 4}
    data["y"][thin] = 3
    res = st.Interaction.from_formula("y ~ a * b", data, person_time="t").fit()
    cautions = res.summary_frame()["caution"].iloc[:5]
    assert cautions.index[cautions != ""].tolist() == rows


def test_synergy_needs_a_joint_excess_risk():
    assert np.isnan(interaction.indices(2.0, 3.0, 0.9)[2])
    assert interaction.indices(2.0, 3.0, 1.3)[2] == pytest.approx(0.3 / 3)


def test_the_separate_excess_risks_leave_out_the_joint_one():
    found = interaction.excess_deviates(np.log([3.0, 4.0, 9.0]), np.eye(3) / 100)
    assert_allclose(found, [np.log(9) / 0.1, (3 + 4 - 2) / 0.5])


@pytest.mark.parametrize("side", [-1, 1])
def test_a_limit_is_found_on_a_peak_between_the_points_of_the_scan(side):
    def evidence(distance):
        # The peak is over 1.96 for a width of 0.003.
        return 1.9602 * np.exp(-((distance - 0.3) ** 2) / 0.02)

    def statistic(x, rows):
        return -side * evidence(side * x)

    search = Search.around(np.zeros(1), Counts(*floats(*[[[5]], [[10]]] * 2)), False)
    expected = optimize.brentq(lambda x: evidence(x) - 1.96, 0, 0.3)
    assert_allclose(search.limit(statistic, 1.96, side), side * expected)
    assert_allclose(search.deviate(lambda _: statistic, side * 0.6), -side * 1.9602)


def test_no_exposed_events_are_no_exact_evidence_of_a_higher_risk():
    res = st.ExactUnconditional(st.Tables.from_counts(0, 10, 3, 10), "rr").fit()
    assert res.test_association(alternative="greater").pvalue == 1


@pytest.mark.parametrize(("df", "too_few"), [(2, True), (3, False)])
def test_a_design_needs_a_degree_of_freedom_for_each_contrast(df, too_few):
    values, covariance, degrees = floats([[1, 2, 3]], [np.eye(3)], [df])
    found = design_tests.all_zero(values, covariance, values > 0, degrees, "none")
    assert ("too few clusters" in found.reason[0]) == too_few
    assert np.isnan(found.pvalue[0]) == too_few


def test_a_standardized_risk_without_variance_has_no_interval():
    assert np.isnan(
        standardization.level_limits(*floats([0.5], [0]), False, 0.05)
    ).all()


def test_the_variance_of_an_average_of_differences():
    # Rate differences with variances of 10 / 100**2 and 30 / 100**2, equally weighted.
    tables = st.Tables.from_rates([6, 20], [100, 100], [4, 10], [100, 100])
    res = st.WeightedAverage(tables, "ird").fit("equal")
    assert_allclose(res.bse**2, (10 + 30) / 100**2 / 4)


def test_cases_at_other_exposure_levels_add_to_a_fractions_variance():
    # Of 30 + 10 + 20 cases, 2 * 10 + 20 would remain. The delta method sums each
    # Poisson count times the squared slope of log(remaining / cases).
    t = Counts(*floats([[30]], [[100]], [[10]], [[100]]), person_time=True)
    _, variance = impact.standardized_to_exposed(t, RATE_RATIO, np.array([60.0]))
    slopes = np.array([0, 2, 1]) / 40 - 1 / 60
    assert_allclose(variance, [30, 10, 20] @ slopes**2)
