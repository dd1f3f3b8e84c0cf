"""The bounds in the tests of homogeneity and modification."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import stratmodels as st
from stratmodels.methods import (
    adjusted_score,
    homogeneity,
    likelihood_ratio,
    mantel_haenszel,
    score_residuals,
)
from stratmodels.methods.counts import Counts
from stratmodels.methods.measures import (
    ODDS_RATIO,
    RATE_DIFFERENCE,
    RATE_RATIO,
    RISK_DIFFERENCE,
    RISK_RATIO,
)

ADJUSTED = "adjusted-score"


def strata(*kinds, person_time=True):
    """Each kind is (copies, exposed events, exposed, unexposed events, unexposed)."""
    rows = np.repeat([kind[1:] for kind in kinds], [kind[0] for kind in kinds], axis=0)
    return Counts(*rows.T[:, None].astype(float), person_time)


def default(t, measure):
    build = st.Tables.from_rates if t.person_time else st.Tables.from_counts
    tables = build(*(x[0] for x in t.arrays))
    return st.MantelHaenszel(tables, measure).fit().test_homogeneity()


@pytest.mark.parametrize(("events", "method"), [(5, "wald"), (4, ADJUSTED)])
def test_the_reciprocals_of_the_cells_may_add_up_to_one_sd(events, method):
    # With two strata the sd is 1.414, and the sums are 1.4 and 1.5.
    t = strata((1, 2, 9, 2, 9), (1, events, 9, events, 9))
    assert default(t, "irr").method == method


@pytest.mark.parametrize(("size", "ample"), [(48, True), (47, False)])
def test_the_excess_of_a_test_on_log_risk_ratios(size, ample):
    # At a risk of 0.8 it is 4 / size, and 0.06 sd is 0.0849.
    t = strata((2, 0.8 * size, size, 0.8 * size, size), person_time=False)
    assert homogeneity.ample(t, RISK_RATIO, from_logs=True)[0] == ample


@pytest.mark.parametrize(("size", "method"), [(51, "wald"), (49, ADJUSTED)])
def test_the_excess_of_one_small_group_beside_large_strata(size, method):
    # It is 25 / (size * (size - 25)), which is 0.0189 and 0.0213.
    large = 25e5, size * 1e5
    t = strata((1, 25, size, *large), (1, *large, *large), person_time=False)
    assert default(t, "rr").method == method


@pytest.mark.parametrize(("time", "weighted"), [(0.13, False), (0.12, True)])
def test_a_square_is_weighted_down_from_a_variance_of_6(time, weighted):
    # One event, exposed with chance p, has a square with the variance 1 / pq - 4.
    # That is 5.8 and 6.5 here, at a rate ratio of 1.
    t = strata((1, 0, time, 1, 1), (2, 1e7, 1, 1e7, 1))
    found = adjusted_score.across_strata(t, RATE_RATIO)
    # The statistic over its df is the sum of squares over its mean.
    plain = time / 2
    assert (found.statistic / found.df != pytest.approx(plain, rel=1e-4)) == weighted


@pytest.mark.parametrize(("given", "held"), [(9.9, False), (10.1, True)])
def test_the_df_are_held_at_a_fifth(given, held):
    # On 2 df, this inflation leaves 0.202 and 0.198.
    one = np.ones(1)
    inflation = adjusted_score._guarded(one, 2 * one, given * one)
    assert inflation.item() == (10 if held else given)


@pytest.mark.parametrize(("information", "weighted"), [(1.01, True), (0.99, False)])
def test_weights_need_the_information_of_one_event(information, weighted):
    variance = information * np.array([[0.02, 0.49, 0.49]])
    value = np.array([[0.5, -0.25, -0.25]])
    # The cumulants of rare events, which all equal the variance.
    found = score_residuals.Residuals(
        value, variance, variance, variance, None, variance, np.array([False])
    )
    statistic, df, _ = adjusted_score._adjusted(found, RATE_RATIO)
    unweighted = pytest.approx((value**2 / variance).sum() / 2)
    assert ((statistic / df).item() != unweighted) == weighted


def test_one_unexposed_event_in_all_is_no_strong_evidence():
    # Given the margins, it falls outside the large stratum about one time in three.
    t = strata((1, 1, 12, 0, 28), (1, 26, 24, 0, 16), (1, 0, 7, 1, 32))
    assert default(t, "irr").pvalue > 0.01


def at_estimate(t, measure):
    return score_residuals.residuals(t, measure, mantel_haenszel.pooled(t, measure))


def allowance(t):
    found = at_estimate(t, RATE_DIFFERENCE)
    return adjusted_score._allowance(found).item()


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ((16, 0.9, 1, 2.7, 3), 0),
        ((17, 0.9, 1, 2.7, 3), 0.1 * 17**0.5 - 0.4),
        ((25, 0.9, 1, 1.8, 2), 0),
        ((25, 0.9, 1, 1.89, 2.1), 0.1),
        ((25, 1.01, 1, 3.03, 3), 0),
        ((25, 0.99, 1, 2.97, 3), 0.1),
        ((25, 0.5, 1, 10.1, 20.2), 0),
        ((25, 0.5, 1, 9.9, 19.8), 0.1),
    ],
)
def test_the_strata_that_get_an_allowance_for_bias(kind, expected):
    t = strata(kind)
    assert allowance(t) == allowance(t.swapped()) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "noted"),
    [
        ((51, 1, 1, 8, 21), True),
        ((50, 1, 1, 8, 21), False),
        ((51, 1, 1, 8, 20), False),
        ((51, 1, 1, 9, 21), False),
    ],
)
def test_the_strata_for_which_the_allowance_falls_short(kind, noted):
    t = strata(kind, (1, 20, 50, 30, 50))
    assert ("can reject too often" in default(t, "ird").note) == noted


@pytest.mark.parametrize("measure", [RATE_RATIO, RATE_DIFFERENCE], ids=["irr", "ird"])
@pytest.mark.parametrize(("events", "sparse"), [(5, False), (4, True)])
def test_the_data_that_get_the_safeguards_for_sparseness(measure, events, sparse):
    t = strata((1, 2, 9, 2, 9), (1, events, 9, events, 9))
    assert at_estimate(t, measure).sparse.item() == sparse


@pytest.mark.parametrize(
    ("measure", "events", "summed", "drifted"),
    [
        # The sum's standard error is 5, and the first residual's is 3.
        (RATE_DIFFERENCE, 2, 2.49, False),
        (RATE_DIFFERENCE, 2, -2.51, True),
        (RATE_DIFFERENCE, 1, 5.49, False),
        (RATE_DIFFERENCE, 1, 5.51, True),
        (RATE_RATIO, 1, 2.51, True),
        # This stratum has one non-event.
        (RISK_DIFFERENCE, 19, 5.49, False),
        (RISK_DIFFERENCE, 18, 2.51, True),
    ],
)
def test_how_far_the_residuals_may_drift(measure, events, summed, drifted):
    first = 1, events / 2, 10, events / 2, 10
    t = strata(first, (1, 5, 10, 5, 10), person_time=measure.person_time)
    value, variance = np.array([[0, summed]]), np.array([[9.0, 16.0]])
    found = replace(at_estimate(t, measure), value=value, variance=variance)
    assert score_residuals.drifted(t, measure, found).item() == drifted


@pytest.mark.parametrize("df", [0.5, 1, 2, 6])
@pytest.mark.parametrize(("share", "floored"), [(0.99, False), (1.01, True)])
def test_how_far_a_p_value_may_fall_below_the_corrected_one(df, share, floored):
    statistic, corrected = stats.chi2.isf([0.01, 0.01 * share * (2 + df)], df)
    found = adjusted_score._floored(
        *np.array([[statistic, df, statistic - corrected]]).T
    )
    assert stats.chi2.sf(found, df) == pytest.approx(0.0101 if floored else 0.01)


@pytest.mark.parametrize(
    ("measure", "sparse", "kurtosis", "thin"),
    [
        (RATE_DIFFERENCE, True, 0.24, False),
        (RATE_DIFFERENCE, True, 0.26, True),
        (RATE_DIFFERENCE, False, 0.26, False),
        (RATE_RATIO, True, 0.26, False),
    ],
)
def test_the_strata_that_count_as_thin(measure, sparse, kurtosis, thin):
    found = at_estimate(strata((2, 9, 9, 9, 9)), measure)
    found = replace(found, sparse=np.array([sparse]))
    assert adjusted_score._thin(found, measure, np.array([[0, kurtosis]])) == thin


@pytest.mark.parametrize(("size", "biased"), [(30, False), (31, True)])
def test_the_weight_of_strata_with_a_zero_cell(size, biased):
    t = strata((3, 9, 30, 9, 30), (1, 0, size, 9, size), person_time=False)
    assert likelihood_ratio.biased_by_small_strata(t, ODDS_RATIO)[0] == biased


@pytest.mark.parametrize(
    ("rows", "method"),
    [
        ([5, 100, 5, 100], "wald"),
        # An arm has 4 events, and then the exposed expect 4.97 of 10.
        ([4, 100, 9, 100], ADJUSTED),
        ([5, 99, 5, 100], ADJUSTED),
    ],
)
def test_walds_test_of_modification_needs_5_events(rows, method):
    arrays = np.array([rows, [30, 100, 20, 100]]).T[:, :, None]
    res = st.MantelHaenszel(st.Tables.from_counts(*arrays)).fit()
    assert res.test_modification().method == method


@pytest.mark.parametrize(("start", "found"), [(999, True), (1001, False)])
@pytest.mark.parametrize("power", [1, -1])
def test_the_root_of_the_score_is_sought_within_a_thousandfold(
    monkeypatch, start, found, power
):
    t, first = strata((2, 30, 100, 30, 100), person_time=False), float(start) ** power
    monkeypatch.setattr(score_residuals, "first_effect", lambda *_: np.array([first]))
    ratio = score_residuals.root_of_score(t, RISK_RATIO)
    assert ratio.item() == pytest.approx(1 if found else first)


@pytest.mark.parametrize(("size", "found"), [(1e8, True), (1e10, False)])
def test_the_root_of_the_score_is_sought_to_within_1e_9_of_1(monkeypatch, size, found):
    kinds = (1, size - 1, size, 0, size), (1, size, size, 0, size)
    monkeypatch.setattr(score_residuals, "first_effect", lambda *_: np.zeros(1))
    t = strata(*kinds, person_time=False)
    root = score_residuals.root_of_score(t, RISK_DIFFERENCE).item()
    assert (1 - root) == pytest.approx(0.5 / size if found else 1, rel=0.01)


@pytest.mark.parametrize(("time", "found"), [(1e8, True), (1e10, False)])
def test_the_search_leaves_1e_9_of_the_estimate(monkeypatch, time, found):
    # The empty stratum's residual is one standard deviation at 1 / time.
    t = strata((1, 0, time, 0, time), (1, 20, 10, 10, 10))
    monkeypatch.setattr(score_residuals, "first_effect", lambda *_: np.ones(1))
    root = score_residuals.root_of_score(t, RATE_DIFFERENCE).item()
    assert root == pytest.approx(1 / time if found else 1, rel=0.01)


@pytest.mark.parametrize(("distance", "found"), [(24, True), (26, False)])
def test_the_likeliest_ratio_is_sought_within_e_to_the_25(monkeypatch, distance, found):
    # The strata's ratios are 0 and infinity, and the likeliest is 1.
    t = strata((1, 0, 1, 5, 1), (1, 5, 1, 0, 1))
    monkeypatch.setattr(mantel_haenszel, "pooled", lambda *_: np.exp([1.0 * distance]))
    params = likelihood_ratio._likeliest(t, RATE_RATIO)
    assert params.item() == pytest.approx(0 if found else distance, abs=1e-9)


@pytest.mark.parametrize(("size", "found"), [(1e11, True), (1e13, False)])
def test_the_likeliest_difference_is_sought_to_within_1e_12_of_1(size, found):
    # One subject in `size` goes against a difference of 1, in the first stratum only.
    kinds = (1, size - 1, size, 0, size), (1, size, size, 0, size)
    t = strata(*kinds, person_time=False)
    test = likelihood_ratio.across_strata(t, RISK_DIFFERENCE)
    gap = 1 - likelihood_ratio._likeliest(t, RISK_DIFFERENCE).item()
    # Beyond the search, Mantel-Haenszel's estimate stands in, and here it is as good.
    assert (gap > 1e-12) == found and gap == pytest.approx(0.5 / size, rel=0.01)
    assert test.statistic.item() == pytest.approx(2 * np.log(2), rel=0.01)


@pytest.mark.parametrize(
    ("others", "tiny", "beside", "cautioned"),
    [
        (2, 10, 501, True),
        (3, 10, 501, False),
        (2, 11, 5000, False),
        (2, 10, 500, False),
    ],
)
def test_a_tiny_group_among_few_strata(others, tiny, beside, cautioned):
    rows = [(4, tiny, beside // 2, beside)] + [(500, 1000, 490, 1000)] * others
    for a, n1, b, n0 in (np.array(rows).T, np.array(rows).T[[2, 3, 0, 1]]):
        res = st.MantelHaenszel(st.Tables.from_counts(a, n1, b, n0)).fit()
        grouped = st.Tables.from_counts(*(x[:, None] for x in (a, n1, b, n0)))
        for text in (
            res.test_homogeneity().note,
            res.test_homogeneity(ADJUSTED).note,
            res.summary_frame()["homogeneity_caution"].item(),
            " ".join(str(res.summary()).split()),
            st.MantelHaenszel(grouped).fit().test_modification().note,
        ):
            assert ("rests on a group of 10 subjects" in text) == cautioned


def test_a_group_of_four_is_rejected_too_often_only_with_its_caution():
    events, chances = np.arange(5), stats.binom.pmf(np.arange(5), 4, 0.5)
    a = np.column_stack([events, np.full(5, 50_000)])
    tables = st.Tables.from_counts(a, [4, 100_000], np.full((5, 2), 50_000), 100_000)
    frame = st.MantelHaenszel(tables).fit().summary_frame()
    rejected = (frame["homogeneity_pvalue"] < 0.05).to_numpy()
    assert chances[rejected].sum() == pytest.approx(0.125)
    assert (frame["homogeneity_caution"][rejected] != "").all()
