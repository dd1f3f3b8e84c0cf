"""The adjusted score test of homogeneity, across strata or across groups of them.

Each stratum has a residual at the common effect. A weighted sum of their standardized
squares is referred to the chi-squared law that has its mean, and the variance which
their third and fourth cumulants imply.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.methods import hypergeometric
from stratmodels.methods.arrays import Array
from stratmodels.methods.common_effect import CONDITIONAL, common_effect
from stratmodels.methods.counts import Counts, Statistic, quiet
from stratmodels.methods.distributions import chi_squared
from stratmodels.methods.homogeneity import TOO_FEW, TOO_FEW_GROUPS, UNBOUNDED
from stratmodels.methods.measures import Measure
from stratmodels.methods.score_terms import ScoreTerms, score_terms

PAIRS = "strata that are only pairs cannot show modification"
FIXED = "strata this small give the same statistic whatever their effects"
# A standardized square has a variance of 2 in a large stratum. One with more than this
# is weighted down in proportion, or its noise would drown the other strata.
MAX_SQUARE_VARIANCE = 6.0
# With less information than this, in events, one event in a thin stratum decides an
# odds or rate ratio. Every residual holds its noise, which weights would hide.
_MIN_INFORMATION_TO_WEIGHT = 1.0
# Near this df, chi-squared's 5% point is the largest multiple of its mean.
_MIN_DF = 0.2
# A stratum is lopsided, and its variance is estimated with a bias, if one group is over
# this many times the other's size, and they expect fewer events than these.
_MAX_SIZE_RATIO = 2
_MIN_EXPECTED_IN_SMALLER = 1
_MIN_EXPECTED_IN_LARGER = 10
# In simulation, the most bias that a lopsided stratum adds, in its standard deviations;
# and the bias of the whole statistic that the test's conservatism absorbs.
_MAX_BIAS_OF_STRATUM = 0.1
_MAX_HARMLESS_BIAS = 0.4
# The allowance falls short with more strata than this, whose groups are more unequal
# than this, and which have fewer events than this.
MAX_EXTREME_STRATA = 50
MAX_EXTREME_SIZE_RATIO = 20
MIN_EVENTS_IN_EXTREME = 10
# Strata at a time. A large batch is quicker in parts, whose memory is used again.
_CHUNK = 1 << 16
_Parts = tuple[Array, Array, Array, Array]


@dataclass(frozen=True, eq=False)
class Residuals:
    """Residuals and their cumulants, of shape (M, K); 0 for units that take no part."""

    value: Array
    variance: Array
    third: Array
    fourth: Array
    # For each row, how many strata have a variance that is estimated with a bias.
    lopsided: Array | int = 0

    @property
    def used(self) -> Array:
        return self.variance > 0


def across_strata(t: Counts, measure: Measure) -> Statistic:
    step = max(_CHUNK // max(t.a.shape[1], 1), 1)
    if len(t.a) <= step:
        return _across_strata(t, measure)
    parts = [
        _across_strata(t.rows(slice(start, start + step)), measure)
        for start in range(0, len(t.a), step)
    ]
    columns = zip(
        *((x.statistic, x.df, x.pvalue, x.reason) for x in parts), strict=True
    )
    return Statistic(*map(np.concatenate, columns))


def _across_strata(t: Counts, measure: Measure) -> Statistic:
    takes_part, pairs = measure.takes_part(t), only_pairs(t)
    strata = takes_part.sum(axis=-1)
    too_few = (strata < 2) | ~t.informative.any(axis=-1), TOO_FEW
    if pairs.all():
        return chi_squared(np.zeros(len(pairs)), strata - 1, too_few, (pairs, PAIRS))
    effect = common_effect(t, measure)
    bounded = np.isfinite(measure.link(effect))
    wanted = takes_part & (bounded & ~pairs)[:, None]
    found = _residuals(t, measure, effect, wanted)
    statistic, df, fixed = _adjusted(found, measure)
    statistic = statistic - _allowance(found) * np.sqrt(2 * df)
    return chi_squared(
        statistic,
        np.where(fixed, strata - 1, df),
        too_few,
        (pairs, PAIRS),
        (~bounded, UNBOUNDED),
        (df <= 0, TOO_FEW),
        (fixed, FIXED),
    )


def across_groups(t: Counts, measure: Measure, n_groups: int) -> Statistic:
    """The test of groups of strata. Each row holds `n_groups` runs of equal width."""
    effect, takes_part = common_effect(t, measure), measure.takes_part(t)
    bounded = np.isfinite(measure.link(effect))
    wanted = takes_part & bounded[:, None]
    found = _of_groups(t, measure, effect, wanted, n_groups)
    statistic, df, fixed = _adjusted(found, measure)
    groups = takes_part.reshape(len(effect), n_groups, -1).any(axis=-1).sum(axis=-1)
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


@quiet
def _residuals(t: Counts, measure: Measure, effect: Array, wanted: Array) -> Residuals:
    """Those of the strata marked by `wanted`, at each row's `effect`."""
    flat, effects = _flat(t, effect, wanted)
    if measure.name in CONDITIONAL:
        return Residuals(*(_laid_out(x, wanted) for x in _conditional(flat, effects)))
    terms = score_terms(flat, measure, effects)
    value, variance, third, fourth = _efficient(
        _slope(terms, measure), *_contrast(terms)
    )
    lopsided = _laid_out(_lopsided(terms) & (variance > 0), wanted).sum(axis=-1)
    return Residuals(
        _laid_out(value, wanted),
        _laid_out(variance, wanted),
        _laid_out(third, wanted),
        _laid_out(fourth, wanted),
        lopsided,
    )


@quiet
def _of_groups(
    t: Counts, measure: Measure, effect: Array, wanted: Array, n_groups: int
) -> Residuals:
    def summed(values: Array) -> Array:
        return _laid_out(values, wanted).reshape(len(effect), n_groups, -1).sum(axis=-1)

    flat, effects = _flat(t, effect, wanted)
    if measure.name in CONDITIONAL:
        return Residuals(*map(summed, _conditional(flat, effects)))
    # Weights that depended on the events would bias a sum over many small strata.
    terms, w = score_terms(flat, measure, effects), flat.n1 * flat.n0 / flat.n
    sums = [summed(w**power * x) for power, x in enumerate(_contrast(terms), 1)]
    return Residuals(*_efficient(summed(w * _slope(terms, measure)), *sums))


def _flat(t: Counts, effect: Array, wanted: Array) -> tuple[Counts, Array]:
    effects = np.broadcast_to(effect[:, None], wanted.shape)[wanted]
    return t.map(lambda array: array[wanted]), effects


def _laid_out(values: Array, wanted: Array) -> Array:
    found = np.zeros(wanted.shape)
    found[wanted] = values
    return found


def _conditional(t: Counts, ratio: Array) -> _Parts:
    """The exposed events less their mean, given the margins."""
    if not t.person_time:
        law = hypergeometric.cumulants(t, ratio)
        return t.a - law.mean, law.variance, law.third, law.fourth
    whole = ratio * t.n1 + t.n0
    p, q = ratio * t.n1 / whole, t.n0 / whole
    variance = t.m1 * p * q
    return t.a * q - t.b * p, variance, variance * (q - p), variance * (1 - 6 * p * q)


def _contrast(terms: ScoreTerms) -> _Parts:
    return terms.contrast, terms.variance(), terms.third(), terms.fourth()


def _slope(terms: ScoreTerms, measure: Measure) -> Array | float:
    """How fast the contrast falls as the effect rises."""
    return terms.unexposed.p if measure.is_ratio else 1.0


def _efficient(
    slope: Array | float, value: Array, variance: Array, third: Array, fourth: Array
) -> _Parts:
    w = np.where(variance > 0, slope / variance, 0.0)
    square = w * w
    return w * value, square * variance, square * w * third, square * square * fourth


def _lopsided(terms: ScoreTerms) -> Array:
    """Strata whose much smaller group expects under one event, and the other few."""
    t = terms.counts
    exposed, unexposed = (
        arm.size * (arm.p if arm.q is None else np.minimum(arm.p, arm.q))
        for arm in (terms.exposed, terms.unexposed)
    )
    fewer_exposed = t.n1 < t.n0
    return (
        (np.maximum(t.n1, t.n0) > _MAX_SIZE_RATIO * np.minimum(t.n1, t.n0))
        & (np.where(fewer_exposed, exposed, unexposed) < _MIN_EXPECTED_IN_SMALLER)
        & (np.where(fewer_exposed, unexposed, exposed) < _MIN_EXPECTED_IN_LARGER)
    )


@quiet
def _allowance(r: Residuals) -> Array:
    """The bias that lopsided strata can give the statistic, in standard deviations.

    It adds up over the strata, and so outgrows chance.
    """
    bias = _MAX_BIAS_OF_STRATUM * r.lopsided / np.sqrt(r.used.sum(axis=-1))
    return np.fmax(bias - _MAX_HARMLESS_BIAS, 0)


@quiet
def _adjusted(r: Residuals, measure: Measure) -> tuple[Array, Array, Array]:
    """The statistic, its df, and whether it is a constant."""
    used, information = r.used, _sum(r.variance)
    units, share = used.sum(axis=-1), r.variance / information[:, None]
    # Units that take no part have 0 here, and so add nothing to any sum.
    precision = np.where(used, 1 / r.variance, 0.0)
    kurtosis, tilt = r.fourth * precision * precision, r.third * precision
    weight = used * MAX_SQUARE_VARIANCE / np.maximum(kurtosis + 2, MAX_SQUARE_VARIANCE)
    if measure.name in CONDITIONAL:
        scant = information < _MIN_INFORMATION_TO_WEIGHT
        weight[scant] = used[scant]
    centred = r.value - share * _sum(r.value)[:, None]
    plain = _sum(weight * precision, centred * centred)
    held = weight * share
    free = weight - held
    mean = _sum(free)
    # Half the variance that the sum would have if the residuals were normal. Written
    # so that it stays accurate where one unit holds nearly all the information.
    normal = _sum(free, free) + _sum(held, _sum(held)[:, None] - held)
    # What their tails add to the variance, less what estimating the effect takes up.
    tails = _sum(weight * weight, kurtosis) - _sum(weight, tilt) ** 2 / information
    inflation = (normal + np.fmax(tails, 0) * (units - 1) / (2 * units)) / mean
    inflation = _guarded(plain, mean, np.where(units > 1, inflation, 1.0))
    gross = _sum(kurtosis) + 2 * units
    spread = gross - _sum(tilt) ** 2 / information
    fixed = ~(spread > 1e-9 * (gross + units))
    return plain / inflation, np.where(units > 1, mean / inflation, 0.0), fixed


def _sum(*factors: Array) -> Array:
    """Each row's sum of the product. On short rows it is far quicker than `sum`."""
    return np.einsum(",".join(["mk"] * len(factors)) + "->m", *factors)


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
