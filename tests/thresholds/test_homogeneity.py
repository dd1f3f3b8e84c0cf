"""The bounds in the tests of homogeneity and modification."""

import numpy as np
import pytest

import stratmodels as st
from stratmodels.methods import (
    adjusted_score,
    homogeneity,
    likelihood_ratio,
    mantel_haenszel,
)
from stratmodels.methods.common_effect import _root, common_effect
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
    found = adjusted_score.Residuals(value, variance, variance, variance)
    statistic, df, _ = adjusted_score._adjusted(found, RATE_RATIO)
    unweighted = pytest.approx((value**2 / variance).sum() / 2)
    assert ((statistic / df).item() != unweighted) == weighted


def test_one_unexposed_event_in_all_is_no_strong_evidence():
    # Given the margins, it falls outside the large stratum about one time in three.
    t = strata((1, 1, 12, 0, 28), (1, 26, 24, 0, 16), (1, 0, 7, 1, 32))
    assert default(t, "irr").pvalue > 0.01


def allowance(t):
    effect = common_effect(t, RATE_DIFFERENCE)
    found = adjusted_score._residuals(t, RATE_DIFFERENCE, effect, t.comparable)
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


@pytest.mark.parametrize(
    ("ratio", "events", "others", "moved"),
    [
        # The first stratum's exposed are left 23% of the rate of 1.
        (4.1, 5, -1.54, True),
        (4.0, 5, -1.54, False),
        (4.1, 4, -1.54, False),
        # And here 27%.
        (4.1, 5, -1.46, False),
    ],
)
def test_an_effect_that_a_stratum_can_hardly_have(ratio, events, others, moved):
    size = events / ratio
    second = 1, (9 + others) * size, size, 9 * events, events
    t = strata((1, size, size, events, events), second)
    usual = mantel_haenszel.pooled(t, RATE_DIFFERENCE)
    assert (common_effect(t, RATE_DIFFERENCE) != pytest.approx(usual)) == moved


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


@pytest.mark.parametrize("measure", [RISK_DIFFERENCE, RISK_RATIO], ids=["rd", "rr"])
@pytest.mark.parametrize(
    ("ratio", "spared", "left", "moved"),
    [
        (4.1, 5, 0.24, True),
        (4.0, 5, 0.24, False),
        (4.1, 4, 0.24, False),
        (4.1, 5, 0.26, False),
    ],
)
def test_an_effect_that_leaves_hardly_any_non_events(
    measure, ratio, spared, left, moved
):
    # The unexposed risk of the first stratum is 0.8, and a huge second stratum sets the
    # estimate so that it leaves the exposed the share `left` of the other 0.2.
    n0, implied = 5 * spared, 1 - 0.2 * left
    risk = 0.1 * implied / 0.8 if measure.is_ratio else 0.1 + implied - 0.8
    first = 1, 0.5 * n0 / ratio, n0 / ratio, n0 - spared, n0
    t = strata(first, (1, 1e5 * risk, 1e5, 1e4, 1e5), person_time=False)
    for own in (t, t.swapped()):
        usual = mantel_haenszel.pooled(own, measure)
        assert (common_effect(own, measure) != usual) == moved


@pytest.mark.parametrize(("root", "found"), [(999, True), (1001, False)])
@pytest.mark.parametrize("power", [1, -1])
def test_the_root_of_the_score_is_sought_within_a_thousandfold(root, found, power):
    t = strata((2, 30, 100, 30, 100), person_time=False)
    ratio = _root(t, RISK_RATIO, np.array([float(root) ** power]))
    assert ratio.item() == pytest.approx(1 if found else np.nan, nan_ok=True)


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
