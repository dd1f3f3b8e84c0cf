"""Observed against expected Poisson counts: limits, tests and funnel curves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stratmodels.methods.arrays import Array, BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import Statistic, quiet
from stratmodels.methods.distributions import (
    chi_squared,
    critical_value,
    equivalent_deviate,
    tail_area,
)
from stratmodels.methods.roots import solve

METHODS = ("exact", "mid-p", "byar")
# The usual least count for chi-squared, asked of the fitted counts' harmonic mean.
_MIN_FITTED_EVENTS = 5
# The excess kurtosis of the trend statistic that simulation found harmless.
_MAX_KURTOSIS = 0.1
_CELLS_AT_A_TIME = 1 << 20
# The share of a funnel's scores that is drawn in at each end, so outliers do not count.
WINSORIZED = 0.1


def limits(
    observed: FloatArray, alpha: float, method: str
) -> tuple[FloatArray, FloatArray]:
    """Limits of the mean of each count."""
    find = {"exact": exact_limits, "mid-p": mid_p_limits, "byar": byar_limits}[method]
    distinct, position = np.unique(observed, return_inverse=True)
    lower, upper = find(distinct, alpha)
    return lower[position], upper[position]


def exact_limits(observed: FloatArray, alpha: float) -> tuple[FloatArray, FloatArray]:
    from scipy import special

    lower = special.gammaincinv(np.where(observed > 0, observed, 1), alpha / 2)
    upper = special.gammainccinv(observed + 1, alpha / 2)
    return np.where(observed > 0, lower, 0.0), upper


@quiet
def byar_limits(observed: FloatArray, alpha: float) -> tuple[FloatArray, FloatArray]:
    def cube(k: FloatArray, z: FloatArray) -> FloatArray:
        return k * np.maximum(1 - 1 / (9 * k) + z / (3 * np.sqrt(k)), 0) ** 3

    z = critical_value(alpha)
    return np.where(observed > 0, cube(observed, -z), 0.0), cube(observed + 1, z)


def mid_p_limits(observed: FloatArray, alpha: float) -> tuple[FloatArray, FloatArray]:
    def less(mean: FloatArray, rows: IntArray) -> FloatArray:
        return tails(observed[rows], mean, "mid-p")[0] - alpha / 2

    def greater(mean: FloatArray, rows: IntArray) -> FloatArray:
        return tails(observed[rows], mean, "mid-p")[1] - alpha / 2

    # The exact limits enclose these.
    low, high = exact_limits(observed, alpha)
    upper = solve(less, low, high, np.arange(len(observed)), absolute=0)
    some = np.flatnonzero(observed > 0)
    lower = np.zeros(len(observed))
    lower[some] = solve(greater, low[some], high[some], some, absolute=0)
    return lower, upper


@quiet
def tails(
    observed: Array, mean: FloatArray, method: str = "exact"
) -> tuple[FloatArray, FloatArray]:
    """The chances of so few events or fewer, and of so many or more."""
    from scipy import special

    some = observed > 0
    if method == "byar":

        def deviate(k: FloatArray) -> FloatArray:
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


@quiet
def deviates(observed: FloatArray, mean: FloatArray, method: str) -> FloatArray:
    """The normal statistic that has the two-sided p-value of the `tails`."""
    from scipy import special

    less, greater = np.log(tails(observed, mean, method))
    found = equivalent_deviate(less, greater)
    # Where a tail is too small for a float, the root of the deviance is as good.
    root = np.sqrt(2 * special.kl_div(observed, mean))
    return np.where(np.isinf(found), np.sign(found) * root, found)


def funnel_curve(expected: FloatArray, p: float) -> FloatArray:
    """Spiegelhalter's (2005) `p` quantile of observed over expected, made smooth."""
    from scipy import stats

    law = stats.poisson(expected)
    k = law.ppf(p)
    return np.maximum(k - (law.cdf(k) - p) / law.pmf(k), 0) / expected


@quiet
def root_scores(
    observed: Array, expected: FloatArray, target: float, tau2: float = 0.0
) -> FloatArray:
    """Normal scores of the counts, if the roots of the ratios vary by `tau2`.

    Anscombe's 3/8 keeps the variance of small counts from exceeding 1.
    """
    distance = np.sqrt(observed + 3 / 8) - np.sqrt(target * expected + 1 / 8)
    return distance / np.sqrt(1 / 4 + tau2 * expected)


def ratio_at_score(
    z: float, expected: FloatArray, target: float, tau2: float
) -> FloatArray:
    """The inverse of `root_scores`, as observed over expected."""
    root = np.sqrt(target * expected + 1 / 8) + z * np.sqrt(1 / 4 + tau2 * expected)
    return np.maximum(np.maximum(root, 0) ** 2 - 3 / 8, 0) / expected


def funnel_variance(observed: Array, expected: FloatArray, target: float) -> float:
    """The variance between the roots of the true ratios, after Spiegelhalter (2005).

    It is the one at which the winsorized scores have the mean square that normal
    scores would have. One step from 0 would fall short where sizes differ much.
    """
    from scipy import optimize, stats

    size = len(observed)
    drawn_in = int(WINSORIZED * size)
    usual = 1.0
    if drawn_in:
        # Blom's approximation of the normal order statistics.
        normal = stats.norm.ppf((np.arange(1, size + 1) - 3 / 8) / (size + 1 / 4))
        kept = np.clip(normal, normal[drawn_in], normal[-1 - drawn_in])
        usual = (kept**2).sum() / (normal**2).sum()

    def excess(tau2: float) -> float:
        z = np.sort(root_scores(observed, expected, target, tau2))
        return float((np.clip(z, z[drawn_in], z[-1 - drawn_in]) ** 2).mean() - usual)

    if size < 2 or excess(0.0) <= 0:
        return 0.0
    widest = root_scores(observed, expected, target) ** 2 / (4 * expected)
    return float(optimize.brentq(excess, 0.0, widest.max() / usual, xtol=1e-14))


@quiet
def fitted_counts(observed: FloatArray, expected: FloatArray) -> FloatArray:
    """The counts if all groups had one ratio."""
    return expected * observed.sum() / expected.sum()


@quiet
def homogeneity(observed: FloatArray, expected: FloatArray) -> Statistic:
    fitted = fitted_counts(observed, expected)
    statistic = ((observed - fitted) ** 2 / fitted).sum(keepdims=True)
    return chi_squared(statistic, len(observed) - 1, *_undefined(observed))


@quiet
def trend(
    observed: FloatArray,
    expected: FloatArray,
    scores: FloatArray,
    alternative: str = "two-sided",
) -> Statistic:
    """The alternative "greater" is that the ratios rise with the scores."""
    fitted = fitted_counts(observed, expected)
    centred = _centred(scores, expected)
    z = (centred * observed).sum(keepdims=True) / np.sqrt((centred**2 * fitted).sum())
    alike = np.array([len(np.unique(scores)) < 2])
    undefined = (*_undefined(observed), (alike, "the groups all have one score"))
    test = chi_squared(z**2, 1, *undefined)
    pvalue = np.where(test.reason == "", tail_area(z, alternative), np.nan)
    return replace(test, pvalue=pvalue)


def _undefined(observed: FloatArray) -> tuple[tuple[BoolArray, str], ...]:
    return (
        (np.array([len(observed) < 2]), "it takes two groups with expected events"),
        (np.array([observed.sum() == 0]), "there are no events"),
    )


@quiet
def too_sparse_for_homogeneity(observed: FloatArray, expected: FloatArray) -> bool:
    """Whether chi-squared may reject too often. The bounds come from simulation.

    Small counts add about sum(1 / fitted) to the statistic's variance. With very many
    groups, the tighter bound on that sum is the statistic's standard deviation.
    """
    fitted = fitted_counts(observed, expected)
    size = len(fitted)
    sd = np.sqrt(2 * (size - 1))
    return bool((1 / fitted).sum() > min(size / _MIN_FITTED_EVENTS, sd))


@quiet
def too_sparse_for_trend(
    observed: FloatArray, expected: FloatArray, scores: FloatArray
) -> bool:
    """Whether the statistic's tails are too heavy for the normal law."""
    fitted = fitted_counts(observed, expected)
    squares = _centred(scores, expected) ** 2
    return bool(fitted @ squares**2 > _MAX_KURTOSIS * (fitted @ squares) ** 2)


def simulated_pvalue(
    observed: FloatArray,
    expected: FloatArray,
    draws: int,
    seed: int,
    scores: FloatArray | None = None,
    alternative: str = "two-sided",
) -> float:
    """For homogeneity, or with `scores` for trend, given the total of the events."""
    shares = expected / expected.sum()
    # Draws are whole numbers, so fractional counts are scaled to a whole total.
    if observed.sum() % 1:
        observed = observed * (max(round(observed.sum()), 1) / observed.sum())

    def extremeness(counts: FloatArray) -> FloatArray:
        if scores is None:
            return counts**2 @ (1 / shares)
        slope = counts @ _centred(scores, expected)
        return {"two-sided": np.abs(slope), "greater": slope, "less": -slope}[
            alternative
        ]

    own = float(extremeness(observed))
    threshold = own - 1e-12 * max(abs(own), 1)
    rng, step = np.random.default_rng(seed), max(_CELLS_AT_A_TIME // len(shares), 1)
    as_extreme = 0
    for start in range(0, draws, step):
        counts = rng.multinomial(
            round(observed.sum()), shares, min(step, draws - start)
        )
        as_extreme += int((extremeness(counts.astype(float)) >= threshold).sum())
    return (as_extreme + 1) / (draws + 1)


def _centred(scores: FloatArray, expected: FloatArray) -> FloatArray:
    return scores - scores @ expected / expected.sum()
