"""Observed against expected Poisson counts: limits, tests and funnel curves."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.counts import Array, Statistic, quiet
from stratmodels.methods.distributions import chi_squared, critical_value
from stratmodels.methods.roots import solve

METHODS = ("exact", "mid-p", "byar")


def limits(observed: Array, alpha: float, method: str) -> tuple[Array, Array]:
    """Limits of the mean of each count."""
    find = {"exact": exact_limits, "mid-p": mid_p_limits, "byar": byar_limits}[method]
    distinct, position = np.unique(observed, return_inverse=True)
    lower, upper = find(distinct, alpha)
    return lower[position], upper[position]


def exact_limits(observed: Array, alpha: float) -> tuple[Array, Array]:
    from scipy import special

    lower = special.gammaincinv(np.maximum(observed, 1), alpha / 2)
    upper = special.gammainccinv(observed + 1, alpha / 2)
    return np.where(observed > 0, lower, 0.0), upper


@quiet
def byar_limits(observed: Array, alpha: float) -> tuple[Array, Array]:
    def cube(k: Array, z: Array) -> Array:
        return k * np.maximum(1 - 1 / (9 * k) + z / (3 * np.sqrt(k)), 0) ** 3

    z = critical_value(alpha)
    return np.where(observed > 0, cube(observed, -z), 0.0), cube(observed + 1, z)


def mid_p_limits(observed: Array, alpha: float) -> tuple[Array, Array]:
    def less(mean: Array, rows: Array) -> Array:
        return tails(observed[rows], mean, "mid-p")[0] - alpha / 2

    def greater(mean: Array, rows: Array) -> Array:
        return tails(observed[rows], mean, "mid-p")[1] - alpha / 2

    # The exact limits enclose these.
    low, high = exact_limits(observed, alpha)
    upper = solve(less, low, high, np.arange(len(observed)), absolute=0)
    some = np.flatnonzero(observed > 0)
    lower = np.zeros(len(observed))
    lower[some] = solve(greater, low[some], high[some], some, absolute=0)
    return lower, upper


@quiet
def tails(observed: Array, mean: Array, method: str = "exact") -> tuple[Array, Array]:
    """The chances of so few events or fewer, and of so many or more."""
    from scipy import special

    some = observed > 0
    if method == "byar":

        def deviate(k: Array) -> Array:
            return 3 * np.sqrt(k) * (1 - 1 / (9 * k) - np.cbrt(mean / k))

        greater = np.where(some, special.ndtr(-deviate(observed)), 1.0)
        return special.ndtr(deviate(observed + 1)), greater
    less = special.gammaincc(observed + 1, mean)
    greater = np.where(some, special.gammainc(observed, mean), 1.0)
    if method == "exact":
        return less, greater
    fewer = np.where(some, special.gammaincc(observed, mean), 0.0)
    more = special.gammainc(observed + 1, mean)
    return (less + fewer) / 2, (greater + more) / 2


def funnel_curve(expected: Array, p: float) -> Array:
    """Spiegelhalter's (2005) `p` quantile of observed over expected, made smooth."""
    from scipy import stats

    law = stats.poisson(expected)
    k = law.ppf(p)
    return np.maximum(k - (law.cdf(k) - p) / law.pmf(k), 0) / expected


@quiet
def fitted_counts(observed: Array, expected: Array) -> Array:
    """The counts if all groups had one ratio."""
    return expected * observed.sum() / expected.sum()


@quiet
def homogeneity(observed: Array, expected: Array) -> Statistic:
    fitted = fitted_counts(observed, expected)
    statistic = ((observed - fitted) ** 2 / fitted).sum(keepdims=True)
    return chi_squared(statistic, len(observed) - 1, *_undefined(observed))


@quiet
def trend(observed: Array, expected: Array, scores: Array) -> tuple[Statistic, float]:
    """The test, and its signed root: above 0 if the ratios rise with the scores."""
    fitted = fitted_counts(observed, expected)
    centred = scores - (scores * fitted).sum() / fitted.sum()
    z = (centred * observed).sum(keepdims=True) / np.sqrt((centred**2 * fitted).sum())
    alike = np.array([len(np.unique(scores)) < 2])
    undefined = (*_undefined(observed), (alike, "the groups all have one score"))
    return chi_squared(z**2, 1, *undefined), float(z[0])


def _undefined(observed: Array) -> tuple[tuple[Array, str], ...]:
    return (
        (np.array([len(observed) < 2]), "it takes two groups with expected events"),
        (np.array([observed.sum() == 0]), "there are no events"),
    )
