"""Direct standardization. `population` is the standard's size in each stratum."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts, PooledEffect, quiet, total
from stratmodels.methods.distributions import wald_limits
from stratmodels.methods.measures import Measure


@quiet
def exposed_level(
    t: Counts, population: FloatArray, ddof: int
) -> tuple[FloatArray, FloatArray]:
    """The standardized risk or rate of the exposed, and its variance."""
    size = population.sum(axis=-1)
    level = total(population * t.a / t.n1, population > 0) / size
    if t.person_time:
        spread = t.a / t.n1**2
    else:
        spread = np.where(t.n1 > 1, t.a * t.c / (t.n1**2 * (t.n1 - ddof)), 0.0)
    return level, total(population**2 * spread, population > 0) / size**2


@quiet
def level_limits(
    level: FloatArray,
    variance: FloatArray,
    person_time: bool,
    alpha: float,
    df: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray]:
    """Wald limits on the log scale for rates, and on the logit scale for risks."""
    rest = 1.0 if person_time else 1 - level
    se = np.where(variance > 0, np.sqrt(variance), np.nan) / (level * rest)
    low, high = np.exp(wald_limits(np.log(level / rest), se, alpha, df))
    return (low, high) if person_time else (low / (1 + low), high / (1 + high))


@quiet
def estimate(
    t: Counts, measure: Measure, population: FloatArray, ddof: int
) -> PooledEffect:
    r1, v1 = exposed_level(t, population, ddof)
    r0, v0 = exposed_level(t.swapped(), population, ddof)
    if measure.is_ratio:
        params, variance = np.log(r1 / r0), v1 / r1**2 + v0 / r0**2
    else:
        params, variance = r1 - r0, v1 + v0
    return PooledEffect(params, variance, population, population > 0)


@quiet
def case_control(t: Counts, to_exposed: bool) -> PooledEffect:
    """Miettinen's odds ratio, standardized to the exposed or the unexposed controls."""
    t = t if to_exposed else t.swapped()
    used = t.n1 > 0
    observed, expected = t.a.sum(axis=-1), t.b * t.c / t.d
    spread = expected * ((t.b + t.c) / t.d + expected / t.d)
    sum_expected = total(expected, used)
    variance = 1 / observed + total(spread, used) / sum_expected**2
    params = np.log(observed / sum_expected)
    return PooledEffect(params if to_exposed else -params, variance, t.c, used)
