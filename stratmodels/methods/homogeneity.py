"""Chi-squared tests that the effect is the same in all strata, or in all groups."""

from __future__ import annotations

import numpy as np

from stratmodels.methods import mantel_haenszel
from stratmodels.methods.counts import Array, Counts, Statistic, quiet, total
from stratmodels.methods.distributions import chi_squared
from stratmodels.methods.inverse_variance import weighted_mean
from stratmodels.methods.measures import ODDS_RATIO, Measure
from stratmodels.methods.zero_cells import Strata

TOO_FEW = "it needs two or more informative strata"


def across_strata(statistic: Array, used: Array, params: Array) -> Statistic:
    """A test on K - 1 df around the link-scale estimate `params`."""
    df = used.sum(axis=-1) - 1
    unbounded = ~np.isfinite(params), "the common estimate is 0 or infinite"
    return chi_squared(statistic, df, (df < 1, TOO_FEW), unbounded)


@quiet
def wald(t: Counts, measure: Measure, strata: Strata) -> Statistic:
    params = measure.link(mantel_haenszel.pooled(t, measure))
    statistic = ((strata.y - params[:, None]) ** 2 / strata.v).sum(axis=-1)
    return across_strata(statistic, strata.used, params)


def woolf(strata: Strata) -> Statistic:
    mean, q = weighted_mean(strata.y, strata.v)
    return across_strata(q, strata.used, mean)


@quiet
def breslow_day(t: Counts, tarone: bool = False) -> Statistic:
    pooled = mantel_haenszel.pooled(t, ODDS_RATIO)
    psi, gap = pooled[:, None], t.n0 - t.m1
    linear = psi * (t.m1 + t.n1) + gap
    root = np.sqrt(
        (psi * (t.m1 - t.n1)) ** 2 + 2 * psi * (t.n1 * t.n0 + t.m1 * t.m0) + gap**2
    )
    # Two forms of one root: each is free of cancellation on its own side.
    fitted = np.where(
        linear >= 0,
        2 * psi * t.m1 * t.n1 / (linear + root),
        (linear - root) / (2 * (psi - 1)),
    )
    precision = (
        1 / fitted + 1 / (t.m1 - fitted) + 1 / (t.n1 - fitted) + 1 / (gap + fitted)
    )
    residual, used = t.a - fitted, t.informative
    statistic = total(residual**2 * precision, used)
    if tarone:
        statistic -= total(residual, used) ** 2 / total(1 / precision, used)
    return across_strata(statistic, used, np.log(pooled))


@quiet
def across_groups(params: Array, variance: Array) -> Statistic:
    """Wald's test that the independent estimates in each row are equal."""
    used = np.isfinite(params) & np.isfinite(variance)
    _, q = weighted_mean(np.where(used, params, 0), np.where(used, variance, np.inf))
    df = used.sum(axis=-1) - 1
    return chi_squared(q, df, (df < 1, "it needs two groups with a standard error"))
