"""Miettinen and Nurminen's score statistic, with Mantel-Haenszel weights."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.constrained import rarer_risks_at_difference, risks_at_ratio
from stratmodels.methods.counts import Array, Counts, total
from stratmodels.methods.distributions import critical_value
from stratmodels.methods.roots import Curve, Search, curve_of


def limits(
    t: Counts, params: Array, is_ratio: bool, alpha: float
) -> tuple[Array, Array]:
    search, z = Search.around(params, t, is_ratio), float(critical_value(alpha))
    curve = _curve(t, is_ratio)
    return search.limit(curve, z, -1), search.limit(curve, z, 1)


def deviate(t: Counts, params: Array, is_ratio: bool, value: float) -> Array:
    """The normal statistic of the test that the link-scale effect is `value`."""
    search = Search.around(params, t, is_ratio)
    return search.deviate(lambda side: _curve(t, is_ratio), value)


def ratio_contrast(t: Counts, ratio: Array | float) -> tuple[Array, Array]:
    """Each stratum's a/n1 - ratio * b/n0, and its variance under that ratio."""
    p1, p0 = risks_at_ratio(t, ratio)
    variance = p1 * (1 - p1) / t.n1 + ratio**2 * p0 * (1 - p0) / t.n0
    return t.a / t.n1 - ratio * t.b / t.n0, variance


def standardize(contrast: Array, variance: Array) -> Array:
    """0 where the data fit exactly, though the variance may vanish there too."""
    return np.where(contrast == 0, 0.0, contrast / np.sqrt(variance))


def _curve(t: Counts, is_ratio: bool) -> Curve:
    def statistic(t: Counts, x: Array) -> Array:
        if is_ratio:
            contrast, variance = ratio_contrast(t, np.exp(x))
        else:
            contrast = t.a / t.n1 - t.b / t.n0 - x
            r1, r0 = rarer_risks_at_difference(t, x)
            variance = r1 * (1 - r1) / t.n1 + r0 * (1 - r0) / t.n0
        w = t.n1 * t.n0 / t.n
        spread = total(w**2 * t.n / (t.n - 1) * variance, t.comparable)
        return standardize(total(w * contrast, t.comparable), spread)

    return curve_of(statistic, t)
