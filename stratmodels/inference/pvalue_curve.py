"""The two-sided p-value of every value of the effect."""

from __future__ import annotations

import numpy as np

from stratmodels.inference.fit import Fit
from stratmodels.methods.arrays import FloatArray


def pvalue_curve(
    fit: Fit, row: int, alpha: float, method: str
) -> tuple[FloatArray, FloatArray]:
    """Link-scale values that span the null and the limits, and their p-values."""
    estimates = fit.estimates
    lower, upper = (limit[row] for limit in estimates.limits(alpha, method))
    marks = np.array([lower, estimates.params[row], upper, 0.0])
    marks = marks[np.isfinite(marks)]
    margin = np.full(2, 0.4 * np.ptp(marks) or 1.0)
    margin[np.isinf([lower, upper])] = 4.0
    low, high = marks.min() - margin[0], marks.max() + margin[1]
    if method != "wald" and fit.measure.name == "risk_difference":
        low, high = max(low, -1.0), min(high, 1.0)
    reach = 0.4 * (upper - lower)
    near = np.linspace(max(lower - reach, low), min(upper + reach, high), 80)
    values = np.unique(np.concatenate([marks, near, np.linspace(low, high, 20)]))
    return values, np.array([estimates.pvalues(method, x)[row] for x in values])
