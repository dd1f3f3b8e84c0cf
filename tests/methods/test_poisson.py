"""Limits, tails and funnel curves of Poisson counts, and of their weighted sums."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as some
from scipy import stats

from stratmodels.methods import adjusted_rates, poisson

COUNTS = np.array([1.0, 2, 7, 300, 1e6])


@pytest.mark.parametrize("method", poisson.METHODS)
@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.5, 0.99])
def test_at_each_limit_the_tail_is_half_of_alpha(method, alpha):
    counts = COUNTS[1:] if method == "byar" else COUNTS
    lower, upper = poisson.limits(counts, alpha, method)
    assert poisson.tails(counts, lower, method)[1] == pytest.approx(alpha / 2)
    assert poisson.tails(counts, upper, method)[0] == pytest.approx(alpha / 2)


def test_mid_p_limits_of_no_events_at_a_low_level():
    lower, upper = poisson.limits(np.zeros(1), 0.9, "mid-p")
    assert (lower[0], upper[0]) == pytest.approx((0, -np.log(0.9)))


@given(some.integers(0, 60), some.floats(0.01, 60))
def test_tails_are_sums_of_poisson_terms(count, mean):
    terms = stats.poisson.pmf(np.arange(400), mean)
    exact = np.array([terms[: count + 1].sum(), terms[count:].sum()])
    for method, expected in (("exact", exact), ("mid-p", exact - terms[count] / 2)):
        found = poisson.tails(np.array([count]), np.array([mean]), method)
        np.testing.assert_allclose(np.ravel(found), expected, rtol=1e-9)


@pytest.mark.parametrize("p", [0.001, 0.025, 0.975, 0.999])
def test_funnel_curves_interpolate_the_distribution_function(p):
    for mean in (8.0, 30.5, 400.0):
        counts = np.arange(-1, int(mean + 6 * mean**0.5))
        expected = np.interp(p, stats.poisson.cdf(counts, mean), counts) / mean
        assert poisson.funnel_curve(np.array([mean]), p)[0] == pytest.approx(expected)


@given(some.lists(some.integers(0, 30), min_size=3, max_size=3), some.integers(1, 40))
def test_with_even_weights_gamma_and_f_limits_are_exact(events, other):
    time = np.array([[10.0, 20, 70]])
    one = adjusted_rates.standardize(np.array([events], float), time, time[0])
    total = sum(events)
    lower = stats.chi2.ppf(0.025, 2 * total) / 200 if total else 0
    upper = stats.chi2.ppf(0.975, 2 * total + 2) / 200
    for method in ("gamma", "tiwari"):
        found = adjusted_rates.limits(one, 0.05, method)
        assert np.ravel(found) == pytest.approx([lower, upper])
    two = adjusted_rates.standardize(np.array([[other, 0.0, 0]]), time, time[0])
    shares = np.array(stats.binomtest(total, total + other).proportion_ci())
    found = adjusted_rates.ratio_limits(one, two, 0.05)
    assert np.ravel(found) == pytest.approx(shares / (1 - shares))
