"""The adjusted score test of effect modification, across strata or groups of them.

Each stratum has a residual at the common effect. A weighted sum of their standardized
squares is referred to the chi-squared law that has its mean, and the variance which
their third and fourth cumulants imply.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from stratmodels.methods.arrays import Array
from stratmodels.methods.counts import Counts, Statistic, in_parts, quiet, row_sums
from stratmodels.methods.distributions import chi_squared
from stratmodels.methods.homogeneity import TOO_FEW, TOO_FEW_GROUPS, UNBOUNDED
from stratmodels.methods.measures import Measure
from stratmodels.methods.score_residuals import (
    CONDITIONAL,
    Residuals,
    drifted,
    first_effect,
    residuals,
    root_of_score,
)

PAIRS = "strata that are only pairs cannot show effect modification"
FIXED = "strata this small give the same statistic whatever their effects"
# A standardized square has a variance of 2 in a large stratum. One with more than this
# is weighted down in proportion, or its noise would drown the other strata.
MAX_SQUARE_VARIANCE = 6.0
# A risk ratio's or a difference's squares are divided by fitted variances. From this
# excess kurtosis, or about four events, that lowers their spread enough to cost power.
MAX_KURTOSIS = 0.25
# With less information than this, in events, one event in a thin stratum decides an
# odds or rate ratio. Every residual holds its noise, which weights would hide.
_MIN_INFORMATION_TO_WEIGHT = 1.0
# Near this df, chi-squared's 5% point is the largest multiple of its mean.
_MIN_DF = 0.2
# A sparse test's p-value may be smaller than its continuity-corrected one by this plus
# the df, as a factor. The more df, the less one stratum's steps show in the statistic.
MAX_GAIN_FROM_STEPS = 2.0
# In simulation, the most bias that a lopsided stratum adds, in its standard deviations;
# and the bias of the whole statistic that the test's conservatism absorbs.
_MAX_BIAS_OF_STRATUM = 0.1
_MAX_HARMLESS_BIAS = 0.4
# The allowance falls short with more strata than this, whose groups are more unequal
# than this, and which have fewer events than this.
MAX_EXTREME_STRATA = 50
MAX_EXTREME_SIZE_RATIO = 20
MIN_EVENTS_IN_EXTREME = 10


def across_strata(t: Counts, measure: Measure) -> Statistic:
    pairs, strata = only_pairs(t), measure.takes_part(t).sum(axis=-1)
    too_few = (strata < 2) | ~t.informative.any(axis=-1), TOO_FEW
    if pairs.all():
        return chi_squared(np.zeros(len(pairs)), strata - 1, too_few, (pairs, PAIRS))
    statistic, df, fixed, bounded = _test(t, measure)
    return chi_squared(
        statistic,
        np.where(fixed | pairs, strata - 1, df),
        too_few,
        (pairs, PAIRS),
        (~bounded, UNBOUNDED),
        (df <= 0, TOO_FEW),
        (fixed, FIXED),
    )


def across_groups(t: Counts, measure: Measure, n_groups: int) -> Statistic:
    """The test of groups of strata. Each row holds `n_groups` runs of equal width."""
    statistic, df, fixed, bounded = _test(t, measure, n_groups)
    groups = measure.takes_part(t).reshape(len(df), n_groups, -1).any(axis=-1).sum(-1)
    return chi_squared(
        statistic,
        np.where(fixed, groups - 1, df),
        ((groups < 2) | ~t.informative.any(axis=-1), TOO_FEW_GROUPS),
        (~bounded, UNBOUNDED),
        (df <= 0, TOO_FEW_GROUPS),
        (fixed, FIXED),
    )


def only_pairs(t: Counts) -> Array:
    """Whether every informative stratum is two subjects."""
    if t.person_time:
        return np.zeros(len(t.a), dtype=bool)
    return (t.informative & (t.n > 2)).sum(axis=-1) == 0


def bias_exceeds_allowance(t: Counts, measure: Measure) -> Array:
    """Whether very many strata have few events and very unequal groups."""
    if measure.name in CONDITIONAL or t.a.shape[1] <= MAX_EXTREME_STRATA:
        return np.zeros(len(t.a), dtype=bool)
    unequal = np.maximum(t.n1, t.n0) > MAX_EXTREME_SIZE_RATIO * np.minimum(t.n1, t.n0)
    rarer = t.m1 if t.person_time else np.minimum(t.m1, t.m0)
    extreme = t.comparable & unequal & (rarer < MIN_EVENTS_IN_EXTREME)
    return extreme.sum(axis=-1) > MAX_EXTREME_STRATA


def _test(t: Counts, measure: Measure, n_groups: int | None = None) -> list[Array]:
    """The statistic, its df, if it is a constant, and if the effect is bounded."""
    *columns, bounded, moved = in_parts(partial(_at_estimate, measure, n_groups), t)
    if moved.any():
        again = in_parts(partial(_at_root, measure, n_groups), t.rows(moved))
        for column, values in zip(columns, again, strict=True):
            column[moved] = values
    return [*columns, bounded]


@quiet
def _at_estimate(measure: Measure, n_groups: int | None, t: Counts) -> list[Array]:
    effect = first_effect(t, measure)
    r = residuals(t, measure, effect, n_groups)
    bounded = np.isfinite(measure.link(effect))
    return [*_adjusted(r, measure), bounded, r.sparse & drifted(t, measure, r)]


def _at_root(measure: Measure, n_groups: int | None, t: Counts) -> list[Array]:
    r = residuals(t, measure, root_of_score(t, measure, n_groups), n_groups)
    return _adjusted(replace(r, sparse=np.ones_like(r.sparse)), measure)


@quiet
def _allowance(r: Residuals) -> Array:
    """The bias that lopsided strata can give the statistic, in standard deviations.

    It adds up over the strata, and so outgrows chance.
    """
    bias = _MAX_BIAS_OF_STRATUM * r.lopsided / np.sqrt(row_sums(r.used))
    return np.fmax(bias - _MAX_HARMLESS_BIAS, 0)


@quiet
def _adjusted(r: Residuals, measure: Measure) -> list[Array]:
    """The statistic, its df, and whether it is a constant."""
    used, information = r.used, row_sums(r.variance)
    units, share = row_sums(used), r.variance / information[:, None]
    # Units that take no part have 0 here, and so add nothing to any sum.
    precision = np.where(used, 1 / r.variance, 0.0)
    kurtosis, tilt = r.fourth * precision * precision, r.third * precision
    thin = _thin(r, measure, kurtosis)
    weight = _weights(r, measure, kurtosis, thin)
    centred = r.value - share * row_sums(r.value)[:, None]
    scale = weight * precision
    plain = row_sums(scale, centred * centred)
    held = weight * share
    free = weight - held
    mean = row_sums(free)
    # Half the variance that the sum would have if the residuals were normal. Written
    # so that it stays accurate where one unit holds nearly all the information.
    normal = row_sums(free, free) + row_sums(held, row_sums(held)[:, None] - held)
    # What their tails add to the variance, less what estimating the effect takes up,
    # and in thin units, less what estimating each unit's own risk does.
    tails = row_sums(weight * weight, kurtosis)
    tails -= row_sums(weight, tilt) ** 2 / information
    if r.absorbed is not None:
        tails -= thin * row_sums(scale * scale, r.absorbed)
    inflation = (normal + np.fmax(tails, 0) * (units - 1) / (2 * units)) / mean
    inflation = _guarded(plain, mean, np.where(units > 1, inflation, 1.0))
    df = np.where(units > 1, mean / inflation, 0.0)
    # Where nothing is adjusted, rounding must not leave 1.999999999999999.
    df = np.where(np.abs(df - (units - 1)) < 1e-12 * df, units - 1, df)
    statistic = plain / inflation - _allowance(r) * np.sqrt(2 * df)
    # Under df - 1, the p-value is over a half, and so above any floor.
    rows = np.flatnonzero(r.sparse & (statistic > df - 1) & (df > 0))
    step = r.coarseness[rows] * precision[rows]
    drop = _half_a_step(scale[rows], centred[rows], step, 1 - share[rows])
    statistic[rows] = _floored(statistic[rows], df[rows], drop / inflation[rows])
    gross = row_sums(kurtosis) + 2 * units
    spread = gross - row_sums(tilt) ** 2 / information
    return [statistic, df, ~(spread > 1e-9 * (gross + units))]


def _thin(r: Residuals, measure: Measure, kurtosis: Array) -> Array:
    if measure.name in CONDITIONAL:
        return np.zeros_like(r.sparse)
    return r.sparse & (row_sums(kurtosis > MAX_KURTOSIS) > 0)


def _weights(r: Residuals, measure: Measure, kurtosis: Array, thin: Array) -> Array:
    # A thin difference's squares also average well under 1. Weights in full inverse
    # proportion to their variances leave less of that.
    most = np.where(thin & (not measure.is_ratio), 2.0, MAX_SQUARE_VARIANCE)[:, None]
    weight = r.used * most / np.maximum(kurtosis + 2, most)
    if measure.name in CONDITIONAL:
        scant = row_sums(r.variance) < _MIN_INFORMATION_TO_WEIGHT
        weight[scant] = r.used[scant]
    return weight


def _half_a_step(scale: Array, centred: Array, step: Array, rest: Array) -> Array:
    """The most that half an event in one unit takes off each row's sum of squares.

    The common effect follows the event, and leaves the unit only the `rest` of it.
    """
    distance = np.abs(centred)
    half = np.fmin(step / 2, distance / rest)
    return (scale * half * (2 * distance - half * rest)).max(axis=-1, initial=0)


def _floored(statistic: Array, df: Array, drop: Array) -> Array:
    """Keep the p-value from falling far below that of the statistic less `drop`.

    One event where 0.1 is expected has a square of 8, and yet comes one time in ten.
    """
    from scipy.special import chdtrc, chdtri

    gain, corrected = MAX_GAIN_FROM_STEPS + df, np.maximum(statistic - drop, 0)
    # From 2 df on, the tail falls no faster than exp(-x / 2). That settles most rows.
    rows = np.flatnonzero((df < 2) | (drop > 2 * np.log(gain)))
    least = chdtrc(df[rows], corrected[rows]) / gain[rows]
    low = chdtrc(df[rows], statistic[rows]) < least
    floored = statistic.copy()
    floored[rows[low]] = chdtri(df[rows[low]], least[low])
    return floored


def _guarded(plain: Array, df: Array, inflation: Array) -> Array:
    """Hold the df at `_MIN_DF` where fewer would give the smaller p-value.

    A law on almost no df lies almost wholly at 0, and would call any statistic rare.
    """
    rows = np.flatnonzero((df > 0) & (inflation * _MIN_DF > df))
    wide, held = inflation[rows], df[rows] / _MIN_DF
    pvalues = [chi_squared(plain[rows] / k, df[rows] / k).pvalue for k in (wide, held)]
    guarded = inflation.copy()
    guarded[rows] = np.where(pvalues[0] < pvalues[1], held, wide)
    return guarded
