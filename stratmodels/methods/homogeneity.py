"""Chi-squared tests that the effect is the same in all strata, or in all groups."""

from __future__ import annotations

import numpy as np

from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import Array
from stratmodels.methods.counts import Counts, Statistic, quiet, total
from stratmodels.methods.distributions import chi_squared
from stratmodels.methods.hypergeometric import fitted_cells
from stratmodels.methods.inverse_variance import weighted_mean
from stratmodels.methods.measures import ODDS_RATIO, Measure
from stratmodels.methods.score_terms import ScoreTerms, score_terms
from stratmodels.methods.zero_cells import Strata

TOO_FEW = "it needs two or more informative strata"
TOO_FEW_GROUPS = "it needs two or more informative groups"
UNBOUNDED = "the common estimate is 0 or infinite"
NO_TWO_ERRORS = "it needs two groups with a standard error"
# These two are in standard deviations of the statistic, and rest on simulation.
# The sum of the fitted cells' reciprocals, to which a classical test's bias is tied.
MAX_THINNESS = 1.0
# The excess of a test on log risk ratios. More than this takes its level past 7.5%.
MAX_EXCESS_FROM_LOGS = 0.06


def across_strata(statistic: Array, used: Array, params: Array) -> Statistic:
    """A test on K - 1 df around the link-scale estimate `params`."""
    df = used.sum(axis=-1) - 1
    unbounded = ~np.isfinite(params), UNBOUNDED
    return chi_squared(statistic, df, (df < 1, TOO_FEW), unbounded)


@quiet
def wald(t: Counts, measure: Measure, strata: Strata) -> Statistic:
    params = measure.link(mantel_haenszel.pooled(t, measure))
    statistic = ((strata.y - params[:, None]) ** 2 / strata.v).sum(axis=-1)
    return across_strata(statistic, strata.used, params)


def woolf(strata: Strata) -> Statistic:
    mean, q = weighted_mean(strata.y, strata.v)
    return across_strata(q, strata.used, mean)


def breslow_day(t: Counts, tarone: bool = False) -> Statistic:
    return breslow_day_and_ample(t, tarone)[0]


@quiet
def breslow_day_and_ample(t: Counts, tarone: bool = False) -> tuple[Statistic, Array]:
    """The test and `ample`, which rest on the same fitted cells."""
    pooled, fitted, precision = _fitted_odds(t)
    residual, used = t.a - fitted, t.informative
    statistic = total(residual**2 * precision, used)
    if tarone:
        statistic -= total(residual, used) ** 2 / total(1 / precision, used)
    enough = total(precision, used) <= MAX_THINNESS * _sd(t)
    return across_strata(statistic, used, np.log(pooled)), enough


def _fitted_odds(t: Counts) -> tuple[Array, Array, Array]:
    """Mantel-Haenszel's odds ratio, the fitted `a`, and 1 over its variance."""
    pooled = mantel_haenszel.pooled(t, ODDS_RATIO)
    a, b, c, d = fitted_cells(t, pooled[:, None])
    # Rounding can leave a cell just under 0.
    return pooled, a, 1 / np.abs(a) + 1 / np.abs(b) + 1 / np.abs(c) + 1 / np.abs(d)


def _sd(t: Counts) -> Array:
    """The standard deviation of the statistic, against which its bias is judged."""
    return np.sqrt(2 * (t.informative.sum(axis=-1) - 1))


@quiet
def ample(t: Counts, measure: Measure, from_logs: bool = False) -> Array:
    """Whether the cells fitted under a common effect suit a classical test.

    `from_logs` is for Wald's and Woolf's, which ask more of a risk ratio.
    """
    used, sd = t.informative, _sd(t)
    if measure.name == "odds_ratio":
        return total(_fitted_odds(t)[2], used) <= MAX_THINNESS * sd
    effect = mantel_haenszel.pooled(t, measure)[:, None]
    terms = score_terms(t, measure, effect)
    # For risks, 1/(n*p*q) is the sum of the reciprocals of a group's two cells.
    thinness = 1 / (t.n1**2 * terms.exposed.variance())
    thinness += 1 / (t.n0**2 * terms.unexposed.variance())
    enough = total(thinness, used) <= MAX_THINNESS * sd
    if from_logs and measure.name == "risk_ratio":
        return enough & (_excess_from_logs(terms) <= MAX_EXCESS_FROM_LOGS * sd)
    return enough


def _excess_from_logs(terms: ScoreTerms) -> Array:
    """A gauge of how far a test on the strata's log risk ratios runs too high.

    A group's estimated variance shrinks as its risk nears 1, and Mantel-Haenszel's
    weights lose efficiency where risks are high and unlike.
    """
    t, variance, p0 = terms.counts, terms.plain_variance(), terms.unexposed.p
    p1, used, w = terms.exposed.p, t.informative, t.n1 * t.n0 / t.n
    share = terms.exposed.variance() / variance
    unsteady = share**2 * p1 / (t.n1 * (1 - p1))
    unsteady += (1 - share) ** 2 * p0 / (t.n0 * (1 - p0))
    pooled_variance = total(w**2 * variance, used) / total(w * p0, used) ** 2
    lost = pooled_variance * total(p0**2 / variance, used) - 1
    return total(unsteady, used) + lost / 3


@quiet
def across_groups(params: Array, variance: Array) -> Statistic:
    """Wald's test that the independent estimates in each row are equal."""
    used = np.isfinite(params) & np.isfinite(variance)
    _, q = weighted_mean(np.where(used, params, 0), np.where(used, variance, np.inf))
    df = used.sum(axis=-1) - 1
    return chi_squared(q, df, (df < 1, NO_TWO_ERRORS))


@quiet
def across_groups_on_t(params: Array, variance: Array, df: Array) -> Statistic:
    """Alexander and Govern's test, for variances that are estimated on `df` each.

    Each group's t statistic becomes the normal deviate with the same tail area.
    """
    from scipy import special

    used = np.isfinite(params) & np.isfinite(variance)
    mean, _ = weighted_mean(np.where(used, params, 0), np.where(used, variance, np.inf))
    tail = special.stdtr(df, -np.abs(params - mean[:, None]) / np.sqrt(variance))
    deviate = special.ndtri(np.maximum(tail, np.finfo(float).tiny))
    degrees = used.sum(axis=-1) - 1
    return chi_squared(total(deviate**2, used), degrees, (degrees < 1, NO_TWO_ERRORS))


def with_rows(test: Statistic, rows: Array, other: Statistic) -> Statistic:
    """`test`, with the marked rows replaced by those of `other`."""
    columns = []
    for name in ("statistic", "df", "pvalue", "reason"):
        column = getattr(test, name).copy()
        column[rows] = getattr(other, name)
        columns.append(column)
    return Statistic(*columns)
