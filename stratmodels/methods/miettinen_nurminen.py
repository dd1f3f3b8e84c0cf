"""Miettinen and Nurminen's score statistic, with Mantel-Haenszel weights."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts, total
from stratmodels.methods.distributions import critical_value
from stratmodels.methods.measures import Measure
from stratmodels.methods.roots import Curve, curve_of
from stratmodels.methods.score_inversion import Search, skew_corrected
from stratmodels.methods.score_terms import score_terms


def limits(
    t: Counts, params: FloatArray, measure: Measure, alpha: float, skew: bool
) -> tuple[FloatArray, FloatArray]:
    search = Search.around(params, t, measure.is_ratio)
    z = float(critical_value(alpha))
    curve = _curve(t, measure, skew)
    return search.limit(curve, z, -1), search.limit(curve, z, 1)


def deviate(
    t: Counts, params: FloatArray, measure: Measure, value: float, skew: bool
) -> FloatArray:
    """The normal statistic of the test that the link-scale effect is `value`."""
    search = Search.around(params, t, measure.is_ratio)
    return search.deviate(lambda side: _curve(t, measure, skew), value)


def standardize(contrast: FloatArray, variance: FloatArray) -> FloatArray:
    """0 where the data fit exactly, though the variance may vanish there too."""
    return np.where(contrast == 0, 0.0, contrast / np.sqrt(variance))


def _curve(t: Counts, measure: Measure, skew: bool) -> Curve:
    def statistic(t: Counts, x: FloatArray) -> FloatArray:
        terms = score_terms(t, measure, measure.inverse_link(x))
        w = t.n1 * t.n0 / t.n
        spread = total(w * w * terms.variance(), t.comparable)
        plain = standardize(total(w * terms.contrast, t.comparable), spread)
        if not skew:
            return plain
        third = total(w * w * w * terms.third(), t.comparable)
        return skew_corrected(plain, np.where(spread > 0, third / spread**1.5, 0.0))

    return curve_of(statistic, t)
