"""Quantiles and tail areas, from `scipy.special`: `scipy.stats` is slow to import."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stratmodels.methods.arrays import Array, BoolArray, FloatArray
from stratmodels.methods.counts import Statistic, first_reason, quiet

ALTERNATIVES = ("two-sided", "greater", "less")
# Beyond this chi-squared, the incomplete gamma function is the more accurate.
_FAR_TAIL = 20.0


def critical_value(alpha: float, df: FloatArray | None = None) -> FloatArray:
    """The two-sided normal quantile, or Student's on `df` degrees of freedom."""
    from scipy import special

    return -(special.ndtri(alpha / 2) if df is None else special.stdtrit(df, alpha / 2))


def tail_area(
    z: FloatArray, alternative: str = "two-sided", df: FloatArray | None = None
) -> FloatArray:
    """The p-value of a normal statistic, or of Student's on `df` degrees of freedom."""
    from scipy import special

    point = {"two-sided": -np.abs(z), "greater": -z, "less": z}[alternative]
    area = special.ndtr(point) if df is None else special.stdtr(df, point)
    return 2 * area if alternative == "two-sided" else area


@quiet
def wald_limits(
    params: FloatArray, se: FloatArray, alpha: float, df: FloatArray | None = None
) -> tuple[FloatArray, FloatArray]:
    margin = critical_value(alpha, df) * se
    return params - margin, params + margin


@quiet
def chi_squared(
    statistic: FloatArray, df: Array | float, *undefined: tuple[BoolArray, str]
) -> Statistic:
    """A chi-squared test that is NaN, with the reason, where an `undefined` holds."""
    from scipy import special

    reason = first_reason(len(statistic), *undefined)
    statistic = np.where(reason == "", np.maximum(statistic, 0), np.nan)
    degrees = np.maximum(np.broadcast_to(df, statistic.shape), 0.0)
    if np.ndim(df) == 0 and df == 1:
        return Statistic(statistic, degrees, _area_on_one_df(statistic), reason)
    return Statistic(statistic, degrees, special.chdtrc(degrees, statistic), reason)


def _area_on_one_df(statistic: FloatArray) -> FloatArray:
    """The normal's area is much quicker, but far out its square root costs a digit."""
    from scipy import special

    area = tail_area(np.sqrt(statistic))
    far = statistic > _FAR_TAIL
    area[far] = special.chdtrc(1, statistic[far])
    return area


def normal_test(z: FloatArray, alternative: str) -> Statistic:
    """A normal statistic, reported as its square on 1 df."""
    test = chi_squared(z**2, 1, (np.isnan(z), "there is no estimate"))
    return replace(test, pvalue=tail_area(z, alternative))


@quiet
def exact_test(
    statistic: FloatArray,
    log_tails: tuple[FloatArray, FloatArray],
    alternative: str,
    why_not: str,
) -> Statistic:
    """From the lower and the upper tail. Two-sided is twice the smaller, at most 1."""
    less, greater = np.exp(log_tails)
    both = np.minimum(2 * np.minimum(less, greater), 1)
    pvalue = {"less": less, "greater": greater}.get(alternative, both)
    lacking = np.isnan(pvalue)
    reason = first_reason(len(pvalue), (lacking, why_not))
    df = np.full(len(pvalue), np.nan)
    return Statistic(np.where(lacking, np.nan, statistic), df, pvalue, reason)


def equivalent_deviate(log_less: FloatArray, log_greater: FloatArray) -> FloatArray:
    """The normal statistic that has the two-sided p-value of these tails."""
    from scipy import special

    size = np.maximum(-special.ndtri_exp(np.minimum(log_less, log_greater)), 0)
    return np.where(log_greater < log_less, size, -size) + 0.0
