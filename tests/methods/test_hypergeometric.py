"""The cumulants of the noncentral hypergeometric law, against sums over its support."""

import numpy as np
import pytest
from scipy import special

from stratmodels.methods import hypergeometric
from stratmodels.methods.counts import Counts


def by_enumeration(n1, n0, m1, psi):
    a = np.arange(max(m1 - n0, 0), min(m1, n1) + 1)
    cells = np.array([a, n1 - a, m1 - a, n0 - m1 + a])
    p = special.softmax(a * np.log(psi) - special.gammaln(cells + 1).sum(axis=0))
    mean = p @ a
    second, third, fourth = (p @ (a - mean) ** power for power in (2, 3, 4))
    return mean, second, third, fourth - 3 * second**2


@pytest.mark.parametrize(
    ("smallest", "largest", "error"), [(1, 300, 1e-9), (3000, 30_000, 1e-4)]
)
def test_cumulants(smallest, largest, error):
    rng = np.random.default_rng(0)
    n1, n0 = np.exp(rng.uniform(np.log(smallest), np.log(largest), (2, 300))).round()
    m1, psi = rng.integers(1, n1 + n0).astype(float), np.exp(rng.normal(0, 2, 300))
    a = np.minimum(m1, n1)
    found = hypergeometric.cumulants(Counts(a, n1, m1 - a, n0), psi)
    mean, variance, third, fourth = np.transpose(
        [by_enumeration(*stratum) for stratum in zip(n1, n0, m1, psi, strict=True)]
    )
    sd = np.sqrt(variance)
    np.testing.assert_allclose(found.mean / sd, mean / sd, rtol=0, atol=error)
    np.testing.assert_allclose(found.variance, variance, rtol=error)
    np.testing.assert_allclose(found.third / sd**3, third / sd**3, error, error)
    np.testing.assert_allclose(found.fourth / sd**4, fourth / sd**4, error, error)


@pytest.mark.parametrize("steps", [1, 8, 9, 16, 17])
@pytest.mark.parametrize("psi", [1e-30, 1e-9, 0.3, 1, 40, 1e4, 1e9, 1e30])
def test_short_ranges_keep_their_digits_at_any_odds_ratio(steps, psi):
    margins = np.array([[steps, steps, steps], [steps, 50, 50], [900, 700, steps]])
    n1, n0, m1 = margins.T.astype(float)
    a = np.minimum(m1, n1)
    found = hypergeometric.cumulants(Counts(a, n1, m1 - a, n0), np.full(3, psi))
    mean, variance, third, fourth = np.transpose(
        [by_enumeration(*stratum, psi) for stratum in zip(n1, n0, m1, strict=True)]
    )
    np.testing.assert_allclose(found.mean, mean, rtol=1e-9)
    np.testing.assert_allclose(found.variance, variance, rtol=1e-9)
    np.testing.assert_allclose(found.third / variance, third / variance, atol=1e-8)
    np.testing.assert_allclose(found.fourth / variance, fourth / variance, atol=1e-8)
