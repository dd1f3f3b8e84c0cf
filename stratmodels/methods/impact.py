"""Population attributable fractions and E-values.

A fraction comes as H = log(1 - PAF) with its variance. `cases` is the events of all
exposure levels, so that the fractions of an exposure's levels add up.
"""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts, quiet, total
from stratmodels.methods.measures import Measure


def all_cases(t: Counts, n_levels: int) -> FloatArray:
    return t.by_level(n_levels)[0].sum(axis=(1, 2)).repeat(n_levels)


@quiet
def under_common_ratio(
    t: Counts, cases: FloatArray, log_ratio: FloatArray, variance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Greenland's (1987) variance."""
    p, g = t.a.sum(axis=-1) / cases, np.exp(-log_ratio)
    rest = 1 - p * (1 - g)
    spread = (p * g) ** 2 * variance + p * (1 - g) * (2 * g + (1 - g) * (1 - p)) / cases
    return np.log(rest), spread / rest**2


@quiet
def standardized_to_exposed(
    t: Counts, measure: Measure, cases: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """By the delta method. `remaining` is the events expected without the exposure."""
    exposed, whole = t.n1 > 0, cases[:, None]
    ratio = t.c / t.d if measure.name == "odds_ratio" else t.n1 / t.n0
    k = 1 + np.where(exposed, ratio, 0.0)
    others = cases - t.m1.sum(axis=-1)
    remaining = (t.b * k).sum(axis=-1) + others
    q = remaining[:, None]
    if measure.name == "risk_ratio":
        r = np.where(t.n0 > 0, t.b / t.n0, 0.0)
        parts = t.a * (r / q - 1 / whole) ** 2 + t.c * (r / q) ** 2
        parts += t.b * ((r + k * (1 - r)) / q - 1 / whole) ** 2
        parts += t.d * (r * (1 - k) / q) ** 2
    else:
        parts = t.a / whole**2 + t.b * (k / q - 1 / whole) ** 2
    variance = parts.sum(axis=-1) + others * (1 / remaining - 1 / cases) ** 2
    if measure.name == "odds_ratio":
        variance += total(t.b**2 * t.c * (t.c + t.d) / t.d**3, exposed) / remaining**2
    return np.log(remaining / cases), variance


@quiet
def as_risk_ratio(ratio: FloatArray, measure: Measure) -> FloatArray:
    """VanderWeele and Ding's (2017) approximations for a common outcome."""
    root = np.sqrt(ratio)
    if measure.name == "odds_ratio":
        return root
    return (1 - 0.5**root) / (1 - 0.5 ** (1 / root))


@quiet
def e_values(
    estimate: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For a risk ratio, and for its limit nearer 1."""

    def e_value(ratio: FloatArray) -> FloatArray:
        r = np.maximum(ratio, 1 / ratio)
        return r + np.sqrt(r * (r - 1))

    return e_value(estimate), e_value(np.minimum(np.maximum(lower, 1.0), upper))
