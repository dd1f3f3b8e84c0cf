"""Mantel-Haenszel estimates and their variances."""

from __future__ import annotations

from functools import partial

import numpy as np

from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.methods.counts import Counts, PooledEffect, in_parts, quiet, total
from stratmodels.methods.distributions import critical_value
from stratmodels.methods.measures import Measure

# The first of each is the default.
COV_TYPES = {
    "odds_ratio": ("rgb", "hauck"),
    "risk_ratio": ("greenland-robins",),
    "risk_difference": ("sato", "greenland-robins"),
    "rate_ratio": ("greenland-robins",),
    "rate_difference": ("greenland-robins",),
}


@quiet
def terms(t: Counts, measure: Measure) -> tuple[FloatArray, FloatArray]:
    """Each stratum's weight times its estimate, and its weight."""
    share = np.where(t.comparable, 1 / t.n, 0.0)
    if measure.name == "odds_ratio":
        return t.a * t.d * share, t.b * t.c * share
    if measure.is_ratio:
        return t.a * t.n0 * share, t.b * t.n1 * share
    return (t.a * t.n0 - t.b * t.n1) * share, t.n1 * t.n0 * share


@quiet
def pooled(t: Counts, measure: Measure) -> FloatArray:
    """The estimate alone, on the measure's own scale."""
    weighted, weights = terms(t, measure)
    return weighted.sum(axis=-1) / weights.sum(axis=-1)


def estimate(t: Counts, measure: Measure, cov_type: str | None = None) -> PooledEffect:
    cov_type = cov_type or COV_TYPES[measure.name][0]
    return PooledEffect(*in_parts(partial(_estimate, measure, cov_type), t))


@quiet
def _estimate(measure: Measure, cov_type: str, t: Counts) -> tuple[Array, ...]:
    """The fields of `PooledEffect`."""
    used = measure.takes_part(t)
    r, s = terms(t, measure)
    sum_r, sum_s = r.sum(axis=-1), s.sum(axis=-1)
    if cov_type == "rgb":
        p = np.where(used, (t.a + t.d) / t.n, 0.0)
        pr, ps = (p * r).sum(axis=-1) / sum_r, (p * s).sum(axis=-1) / sum_s
        variance = (pr / sum_r + ps / sum_r + (1 - pr) / sum_s + (1 - ps) / sum_s) / 2
    elif cov_type == "sato":
        variance = _sato_numerator(t, sum_r / sum_s) / sum_s**2
    elif measure.name == "risk_ratio":
        # m1*n1*n0 - a*b*n, multiplied out so that nothing cancels.
        spread = t.a * t.d * t.n1 + t.b * t.c * t.n0
        variance = total(spread / t.n**2, used) / (sum_r * sum_s)
    elif measure.name == "rate_ratio":
        variance = total(t.m1 * t.n1 * t.n0 / t.n**2, used) / (sum_r * sum_s)
    else:
        variance = total(s**2 * measure.variance(t), used) / sum_s**2
    return measure.link(sum_r / sum_s), variance, s, used


def _sato_numerator(t: Counts, difference: FloatArray) -> FloatArray:
    p = (t.n1**2 * t.b - t.n0**2 * t.a + t.n1 * t.n0 * (t.n0 - t.n1) / 2) / t.n**2
    q = total((t.a * t.d + t.b * t.c) / (2 * t.n), t.comparable)
    numerator = difference * total(p, t.comparable) + q
    # At a difference of 1 or -1 the terms cancel, and only rounding would be left.
    return np.where(numerator > 1e-13 * q, numerator, 0.0)


@quiet
def limits_from_test(
    params: FloatArray, chi2: FloatArray, alpha: float
) -> tuple[FloatArray, FloatArray]:
    """Miettinen's test-based limits, on the link scale."""
    exists = np.isfinite(params) & (chi2 > 1e-20)
    margin = np.where(exists, np.abs(params) * critical_value(alpha), np.nan)
    return params - margin / np.sqrt(chi2), params + margin / np.sqrt(chi2)
