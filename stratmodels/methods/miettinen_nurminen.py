"""Miettinen and Nurminen's score statistic, with Mantel-Haenszel weights."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.constrained import risks_at_ratio
from stratmodels.methods.counts import Array, Counts, total
from stratmodels.methods.distributions import critical_value
from stratmodels.methods.measures import MEASURES
from stratmodels.methods.roots import Curve, curve_of
from stratmodels.methods.score_inversion import Search, skew_corrected
from stratmodels.methods.score_terms import score_terms


def limits(
    t: Counts, params: Array, is_ratio: bool, alpha: float, skew: bool = False
) -> tuple[Array, Array]:
    search, z = Search.around(params, t, is_ratio), float(critical_value(alpha))
    curve = _curve(t, is_ratio, skew)
    return search.limit(curve, z, -1), search.limit(curve, z, 1)


def deviate(
    t: Counts, params: Array, is_ratio: bool, value: float, skew: bool = False
) -> Array:
    """The normal statistic of the test that the link-scale effect is `value`."""
    search = Search.around(params, t, is_ratio)
    return search.deviate(lambda side: _curve(t, is_ratio, skew), value)


def ratio_contrast(t: Counts, ratio: Array | float) -> tuple[Array, Array]:
    """Each stratum's a/n1 - ratio * b/n0, and its variance under that ratio."""
    p1, p0 = risks_at_ratio(t, ratio)
    variance = p1 * (1 - p1) / t.n1 + ratio**2 * p0 * (1 - p0) / t.n0
    return t.a / t.n1 - ratio * t.b / t.n0, variance


def standardize(contrast: Array, variance: Array) -> Array:
    """0 where the data fit exactly, though the variance may vanish there too."""
    return np.where(contrast == 0, 0.0, contrast / np.sqrt(variance))


def _curve(t: Counts, is_ratio: bool, skew: bool) -> Curve:
    kind = is_ratio, t.person_time
    (measure,) = (m for m in MEASURES[1:] if (m.is_ratio, m.person_time) == kind)

    def statistic(t: Counts, x: Array) -> Array:
        terms = score_terms(t, measure, measure.inverse_link(x))
        w = t.n1 * t.n0 / t.n
        spread = total(w * w * terms.variance(), t.comparable)
        plain = standardize(total(w * terms.contrast, t.comparable), spread)
        if not skew:
            return plain
        third = total(w * w * w * terms.third(), t.comparable)
        return skew_corrected(plain, np.where(spread > 0, third / spread**1.5, 0.0))

    return curve_of(statistic, t)
