"""The residuals of the adjusted score test, and the common effect that they are at."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from stratmodels.methods import homogeneity, hypergeometric, mantel_haenszel
from stratmodels.methods.arrays import Array, BoolArray, FloatArray
from stratmodels.methods.counts import Counts, quiet, row_sums, total
from stratmodels.methods.measures import Measure
from stratmodels.methods.roots import curve_of, solve
from stratmodels.methods.score_terms import ScoreTerms, score_terms

# The measures for which the margins remove each stratum's own risk or rate.
CONDITIONAL = ("odds_ratio", "rate_ratio")
# A stratum is lopsided, and its variance is estimated with a bias, if one group is over
# this many times the other's size, and they expect fewer events than these.
_MAX_SIZE_RATIO = 2
_MIN_EXPECTED_IN_SMALLER = 1
_MIN_EXPECTED_IN_LARGER = 10
# The residuals may add up to this many standard errors. In sparse data, an estimate
# further from their root gives the wrong cumulants, and so too many rejections.
MAX_DRIFT = 0.5
# With fewer events or non-events than this, a stratum's fitted variance follows its
# contrast, which biases its residual by up to a standard deviation.
MIN_EVENTS_FOR_SCORE = 2
# The root of the score is sought within this factor of Mantel-Haenszel's ratio.
_MAX_FACTOR = 1000
# No stratum has a variance at a risk difference of 1, so the search stops short of it.
_MAX_RISK_DIFFERENCE = 1 - 1e-9
# Nor has one without events at no effect, so this share of the estimate is left.
_MIN_SHARE_LEFT = 1e-9
# The power of a residual's scale in each of its parts, in the order of `Residuals`.
_POWERS = (1, 2, 3, 4, 4, 3)


@dataclass(frozen=True, eq=False)
class Residuals:
    """Residuals and their cumulants, of shape (M, K); 0 for units that take no part."""

    value: FloatArray
    variance: FloatArray
    third: FloatArray
    fourth: FloatArray
    # The part of `fourth` that fitting the stratum's own risk or rate takes up, if the
    # margins do not remove it.
    absorbed: FloatArray | None
    # The variance times the step by which one event moves the residual.
    coarseness: FloatArray
    # For each row, whether its cells are too thin for a classical test.
    sparse: BoolArray
    # For each row, how many strata have a variance that is estimated with a bias.
    lopsided: FloatArray | int = 0

    @property
    def used(self) -> BoolArray:
        return self.variance > 0


@quiet
def first_effect(t: Counts, measure: Measure) -> FloatArray:
    """Mantel-Haenszel's estimate."""
    weighted, weights = mantel_haenszel.terms(t, measure)
    whole = row_sums(weights)
    effect, size = row_sums(weighted) / whole, row_sums(np.abs(weighted)) / whole
    # Where only rounding is left of the effect, it would pass for a variance.
    return np.where(np.abs(effect - measure.null) < 1e-11 * size, measure.null, effect)


@quiet
def residuals(
    t: Counts, measure: Measure, effect: FloatArray, n_groups: int | None = None
) -> Residuals:
    """Those of each stratum, or of `n_groups` runs of strata, at each row's effect."""
    wanted = measure.takes_part(t) & np.isfinite(measure.link(effect))[:, None]

    def of_units(values: FloatArray) -> FloatArray:
        return _of_units(np.where(wanted, values, 0.0), n_groups)

    if measure.name in CONDITIONAL:
        parts = _conditional(t, effect, wanted)
        value, variance, third, fourth = (_of_units(x, n_groups) for x in parts)
        sparse = ~homogeneity.within_bound(1 / parts[1], wanted)
        return Residuals(value, variance, third, fourth, None, variance, sparse)
    terms = score_terms(t, measure, effect[:, None])
    parts, slope = _contrast(terms), _slope(terms, measure)
    lopsided: Array | int = 0
    if n_groups is None:
        lopsided = row_sums(_lopsided(terms) & wanted & (parts[1] > 0))
    else:
        # Weights that depended on the events would bias a sum over many small strata.
        weight = t.n1 * t.n0 / t.n
        parts, slope = _scaled(parts, weight), weight * slope
    parts = [of_units(x) for x in parts]
    efficient = np.where(parts[1] > 0, of_units(slope) / parts[1], 0.0)
    value, variance, third, fourth, absorbed, coarseness = _scaled(parts, efficient)
    sparse = ~homogeneity.within_bound(homogeneity.thinness(terms), wanted)
    return Residuals(
        value, variance, third, fourth, absorbed, coarseness, sparse, lopsided
    )


def drifted(t: Counts, measure: Measure, r: Residuals) -> BoolArray:
    """Whether the residuals' sum puts their effect too far from the score's root."""
    error = np.sqrt(row_sums(r.variance))
    return np.abs(row_sums(r.value)) > MAX_DRIFT * error + _bias(t, measure, r.variance)


@quiet
def root_of_score(
    t: Counts, measure: Measure, n_groups: int | None = None
) -> FloatArray:
    """The effect at which only bias is left of the residuals' sum.

    It is sought from `first_effect`, which is kept if there is none.
    """
    start = first_effect(t, measure)
    params, root = measure.link(start), np.full(len(start), np.nan)
    plain = curve_of(partial(_score, measure, n_groups, 0), t)
    side = np.sign(plain(params, np.arange(len(start))))
    end = _end_of_search(t, measure, params, side)
    # At no effect, a stratum with no events or only events has no variance and would
    # drop out. Its bias grows without bound on the way, so a search stops short of
    # there, unless the sum's own root is on the other side.
    at_bound = (measure.takes_part(t) & ~t.informative).any(axis=-1)
    rows = np.flatnonzero(at_bound & (end * params <= 0))
    near = _MIN_SHARE_LEFT * params
    past = rows[side[rows] * plain(-near[rows], rows) > 0]
    root[past] = solve(plain, -near[past], end[past], past)
    end[rows] = near[rows]
    for sign in (-1, 1):
        rows = np.flatnonzero((side == sign) & np.isnan(root))
        curve = curve_of(partial(_score, measure, n_groups, sign), t)
        root[rows] = solve(curve, params[rows], end[rows], rows)
    return np.where(np.isnan(root), start, measure.inverse_link(root))


def _end_of_search(
    t: Counts, measure: Measure, params: FloatArray, side: FloatArray
) -> FloatArray:
    if measure.is_ratio:
        return params + side * np.log(_MAX_FACTOR)
    own = np.where(t.comparable, side[:, None] * measure.effect(t), -np.inf).max(-1)
    return side * (own if t.person_time else np.minimum(own, _MAX_RISK_DIFFERENCE))


def _bias(t: Counts, measure: Measure, variance: FloatArray) -> FloatArray | float:
    """The most that units with hardly any events can bias the residuals' sum."""
    if measure.name in CONDITIONAL:
        return 0.0
    rarer = _of_units(t.m1, variance.shape[1])
    if not t.person_time:
        rarer = np.minimum(rarer, _of_units(t.m0, variance.shape[1]))
    return total(np.sqrt(variance), rarer < MIN_EVENTS_FOR_SCORE)


def _score(
    measure: Measure, n_groups: int | None, side: int, t: Counts, params: FloatArray
) -> FloatArray:
    """The sum of the residuals, less the most bias to that `side`."""
    t = t.map(lambda x: np.broadcast_to(x, (len(params), x.shape[1])))
    r = residuals(t, measure, measure.inverse_link(params[:, 0]), n_groups)
    return row_sums(r.value) - side * _bias(t, measure, r.variance)


def _of_units(values: FloatArray, n_groups: int | None) -> FloatArray:
    if n_groups in (None, values.shape[1]):
        return values
    return values.reshape(len(values), n_groups, -1).sum(axis=-1)


def _conditional(t: Counts, effect: FloatArray, wanted: BoolArray) -> list[FloatArray]:
    """The exposed events less their mean, given the margins, and the cumulants."""
    if t.person_time:
        odds = effect[:, None] * t.n1
        p, q = (np.where(wanted, x / (odds + t.n0), 0.0) for x in (odds, t.n0))
        variance = t.m1 * p * q
        fourth = variance * (1 - 6 * p * q)
        return [t.a * q - t.b * p, variance, variance * (q - p), fourth]
    flat = t.map(lambda array: array[wanted])
    ratios = np.broadcast_to(effect[:, None], wanted.shape)[wanted]
    law, parts = hypergeometric.cumulants(flat, ratios), np.zeros((4, *wanted.shape))
    found = flat.a - law.mean, law.variance, law.third, law.fourth
    for part, values in zip(parts, found, strict=True):
        part[wanted] = values
    return list(parts)


def _contrast(terms: ScoreTerms) -> list[FloatArray]:
    """The parts of `Residuals`, on the scale of the contrast."""
    exposed, unexposed, f = terms.exposed, terms.unexposed, terms.factor
    v1, v0 = exposed.variance(), f * f * unexposed.variance()
    # A Poisson count is more variable in its tails than one of a given total. Likewise
    # here: a square that is divided by a fitted variance is steadier than a plain one.
    tilt = exposed.third() * v0 + f**3 * unexposed.third() * v1
    absorbed = np.where(v1 * v0 > 0, 3 * tilt * tilt / (v1 * v0 * (v1 + v0)), 0.0)
    coarseness = v1 / exposed.size + f * v0 / unexposed.size
    cumulants = terms.variance(), terms.third(), terms.fourth()
    return [terms.contrast, *cumulants, absorbed, coarseness]


def _slope(terms: ScoreTerms, measure: Measure) -> FloatArray:
    """How fast the contrast falls as the effect rises."""
    return terms.unexposed.p if measure.is_ratio else np.ones_like(terms.contrast)


def _scaled(parts: list[FloatArray], factor: FloatArray) -> list[FloatArray]:
    square = factor * factor
    powers = {1: factor, 2: square, 3: square * factor, 4: square * square}
    return [powers[power] * x for power, x in zip(_POWERS, parts, strict=True)]


def _lopsided(terms: ScoreTerms) -> BoolArray:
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
