"""Chi-squared tests that the effect is the same in all strata, or in all groups."""

from __future__ import annotations

from functools import partial

import numpy as np

from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import (
    Counts,
    Statistic,
    in_parts,
    quiet,
    row_sums,
    total,
)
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
# One small group beside large strata does so with this excess of its own.
MAX_EXCESS_OF_STRATUM = 0.02
# With this few strata, a group of this few subjects beside one over this many times its
# size leaves the statistic only a few values. It then rejects up to 12% of true nulls.
MAX_STRATA_FOR_STEPS = 3
MAX_TINY_GROUP = 10
MAX_SIZE_OVER_TINY = 50


def across_strata(
    statistic: FloatArray, used: BoolArray, params: FloatArray
) -> Statistic:
    """A test on K - 1 df around the link-scale estimate `params`."""
    df = row_sums(used) - 1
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
    statistic, params, _ = in_parts(partial(_breslow_day, tarone=tarone), t)
    return across_strata(statistic, t.informative, params)


def breslow_day_where_ample(t: Counts) -> tuple[Statistic, BoolArray]:
    """The test and `ample`, which share their fitted cells. Other rows have NaN."""
    statistic, params, enough = in_parts(partial(_breslow_day, tarone=False), t)
    statistic = np.where(enough, statistic, np.nan)
    return across_strata(statistic, t.informative, params), enough


@quiet
def _breslow_day(t: Counts, tarone: bool) -> tuple[FloatArray, FloatArray, BoolArray]:
    pooled, fitted, precision = _fitted_odds(t)
    residual, used = t.a - fitted, t.informative
    statistic = row_sums(np.where(used, residual**2 * precision, 0.0))
    if tarone:
        statistic -= total(residual, used) ** 2 / total(1 / precision, used)
    enough = within_bound(precision, used)
    return statistic, np.log(pooled), enough


def _fitted_odds(t: Counts) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Mantel-Haenszel's odds ratio, the fitted `a`, and 1 over its variance."""
    pooled = mantel_haenszel.pooled(t, ODDS_RATIO)
    a, b, c, d = fitted_cells(t, pooled[:, None])
    # Rounding can leave a cell just under 0.
    return pooled, a, 1 / np.abs(a) + 1 / np.abs(b) + 1 / np.abs(c) + 1 / np.abs(d)


def rests_on_tiny_group(t: Counts) -> BoolArray:
    """Whether one group's few possible counts decide a test across the strata."""
    if t.person_time:
        return np.zeros(len(t.a), dtype=bool)
    rests = row_sums(t.informative) <= MAX_STRATA_FOR_STEPS
    few = t.rows(rests)
    smaller, larger = np.minimum(few.n1, few.n0), np.maximum(few.n1, few.n0)
    tiny = (smaller <= MAX_TINY_GROUP) & (larger > MAX_SIZE_OVER_TINY * smaller)
    rests[rests] = (tiny & few.informative).any(axis=-1)
    return rests


def _sd(used: BoolArray) -> FloatArray:
    """The standard deviation of the statistic, against which its bias is judged."""
    return np.sqrt(2 * (row_sums(used) - 1))


def thinness(terms: ScoreTerms) -> FloatArray:
    """Each stratum's sum of the reciprocals of its fitted cells."""
    # For risks, 1/(n*p*q) is the sum of the reciprocals of a group's two cells.
    one, other = terms.exposed, terms.unexposed
    return 1 / (one.size**2 * one.variance()) + 1 / (other.size**2 * other.variance())


def within_bound(thinness: FloatArray, used: BoolArray) -> BoolArray:
    summed = row_sums(np.where(used, thinness, 0.0))
    return summed <= MAX_THINNESS * _sd(used)


@quiet
def ample(t: Counts, measure: Measure, from_logs: bool = False) -> BoolArray:
    """Whether the cells fitted under a common effect suit a classical test.

    `from_logs` is for Wald's and Woolf's, which ask more of a risk ratio.
    """
    used = t.informative
    if measure.name == "odds_ratio":
        return within_bound(_fitted_odds(t)[2], used)
    effect = mantel_haenszel.pooled(t, measure)[:, None]
    terms = score_terms(t, measure, effect)
    enough = within_bound(thinness(terms), used)
    if from_logs and measure.name == "risk_ratio":
        return enough & _logs_are_steady(terms)
    return enough


def _logs_are_steady(terms: ScoreTerms) -> BoolArray:
    """Whether a test on the strata's log risk ratios runs only a little too high.

    A group's estimated variance shrinks as its risk nears 1, and Mantel-Haenszel's
    weights lose efficiency where risks are high and unlike.
    """
    t, variance, p0 = terms.counts, terms.plain_variance(), terms.unexposed.p
    p1, used, w = terms.exposed.p, t.informative, t.n1 * t.n0 / t.n
    share = terms.exposed.variance() / variance
    unsteady = share**2 * p1 / (t.n1 * (1 - p1))
    unsteady += (1 - share) ** 2 * p0 / (t.n0 * (1 - p0))
    pooled_variance = total(w**2 * variance, used) / total(w * p0, used) ** 2
    information = np.where(used, p0**2 / variance, 0.0)
    whole = row_sums(information)
    excess = total(unsteady, used) + (pooled_variance * whole - 1) / 3
    # The common effect follows a stratum that holds much of the information.
    own = np.where(used, unsteady * (1 - information / whole[:, None]) ** 2, 0.0)
    each = (own <= MAX_EXCESS_OF_STRATUM).all(axis=-1)
    return each & (excess <= MAX_EXCESS_FROM_LOGS * _sd(used))


@quiet
def across_groups(params: FloatArray, variance: FloatArray) -> Statistic:
    """Wald's test that the independent estimates in each row are equal."""
    used = np.isfinite(params) & np.isfinite(variance)
    _, q = weighted_mean(np.where(used, params, 0), np.where(used, variance, np.inf))
    df = used.sum(axis=-1) - 1
    return chi_squared(q, df, (df < 1, NO_TWO_ERRORS))


@quiet
def across_groups_on_t(
    params: FloatArray, variance: FloatArray, df: FloatArray
) -> Statistic:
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


def with_rows(test: Statistic, rows: BoolArray, other: Statistic) -> Statistic:
    """`test`, with the marked rows replaced by those of `other`."""
    columns = []
    for name in ("statistic", "df", "pvalue", "reason"):
        column = getattr(test, name).copy()
        column[rows] = getattr(other, name)
        columns.append(column)
    return Statistic(*columns)
