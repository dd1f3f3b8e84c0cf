"""Cheap measures of how far large-sample limits can be trusted, one per comparison.

Each takes a few passes over the counts and solves nothing. The formulas are in
docs/methods/cautions.md.
"""

from __future__ import annotations

import numpy as np

from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Counts, PooledEffect, quiet, total
from stratmodels.methods.measures import Measure
from stratmodels.methods.score_terms import score_terms
from stratmodels.methods.zero_cells import Strata

# The share of the variance that Gart and Nam's strata may hide, set by simulation.
# Strata of 4 subjects hide 1/3, those of 6 hide 1/5, and those of 7 hide 1/6.
_MAX_HIDDEN_AT_HIGH_RISK = 0.3
_MAX_HIDDEN = 0.18
# The looser bound needs one group's risk near 1, and few strata for bias to add up in.
_MIN_HIGH_RISK = 0.75
_MAX_STRATA_AT_HIGH_RISK = 12


@quiet
def effective_events(variance: FloatArray, step: FloatArray) -> FloatArray:
    """The variance in units of `step`, the move that one event makes in the estimate.

    For a Poisson count this is the count. It is 0 where there are no Wald limits.
    """
    events = variance / step**2
    return np.where(np.isfinite(events), events, 0.0)


@quiet
def few_for_mantel_haenszel(
    t: Counts, measure: Measure, found: PooledEffect, fewest: float
) -> BoolArray:
    """Whether the Mantel-Haenszel estimate has under `fewest` effective events."""
    smaller = found.weights.sum(axis=-1)
    if measure.is_ratio:
        smaller = smaller * np.minimum(np.exp(found.params), 1)
    # No step is over 1 / smaller, which settles ample data without another pass.
    few = effective_events(found.variance, 1 / smaller) < fewest
    if few.any():
        step = mantel_haenszel_step(t.rows(few), measure)
        few[few] = effective_events(found.variance[few], step) < fewest
    return few


@quiet
def mantel_haenszel_step(t: Counts, measure: Measure) -> FloatArray:
    """How far a typical event moves the estimate, in the group where it moves most."""
    share = np.where(t.comparable, 1 / t.n, 0.0)
    r, s = (x.sum(axis=-1, keepdims=True) for x in mantel_haenszel.terms(t, measure))
    if measure.name == "odds_ratio":
        exposed, unexposed = t.d / r + t.b / s, t.a / r + t.c / s
    else:
        exposed, unexposed = t.n0 / (r if measure.is_ratio else s), t.n1 / s
    return np.maximum(
        _typical(exposed * share, t.n1), _typical(unexposed * share, t.n0)
    )


@quiet
def standardized_step(
    t: Counts, measure: Measure, population: FloatArray
) -> FloatArray:
    """The most that one event moves a standardized risk or rate, or their ratio."""
    used, steps = population > 0, []
    for events, size in ((t.a, t.n1), (t.b, t.n0)):
        weight = np.where(used, population / size, 0.0)
        whole = weight * events if measure.is_ratio else population
        steps.append(weight.max(axis=-1) / whole.sum(axis=-1))
    return np.maximum(*steps)


@quiet
def hidden_variance(
    t: Counts, measure: Measure, population: FloatArray, ddof: int
) -> FloatArray:
    """The variance that small groups hide from a standardized effect.

    A group of one shows none, and is given that of its arm's standardized risk.
    Larger groups hide one part in n if the divisor is n.
    """
    hidden = np.zeros(len(t.a))
    if t.person_time:
        return hidden
    used, share = population > 0, _shares(population)
    for events, size in ((t.a, t.n1), (t.b, t.n0)):
        risk = events / size
        level = total(share * risk, used)
        lost = level * (1 - level) * total(share**2, used & (size == 1))
        if ddof == 0:
            spread = risk * (1 - risk) / (size * (size - 1))
            lost += total(share**2 * spread, used & (size > 1))
        hidden += lost / level**2 if measure.is_ratio else lost
    return hidden


@quiet
def case_control_errors(t: Counts) -> tuple[FloatArray, FloatArray]:
    """The step of the odds ratio standardized to the exposed, and the bias of its log.

    Each stratum's expected cases are b * c / d, which is too large by one part in d.
    """
    used, expected = t.n1 > 0, t.b * t.c / t.d
    whole = total(expected, used)
    unexposed = np.where(used, t.c / t.d * (1 + t.b / t.d), 0.0).max(axis=-1) / whole
    controls = total(expected * t.b / t.d, used) / whole**2
    # A stratum without exposed controls shows no variance, but one would move it.
    unseen = np.where(used & (t.c == 0), t.b / t.d, 0.0).max(axis=-1) / whole
    exposed = 1 / t.a.sum(axis=-1) + np.maximum(controls, unseen)
    return np.maximum(exposed, unexposed), total(expected / t.d, used) / whole


@quiet
def weighting_bias(t: Counts, measure: Measure, weights: FloatArray) -> FloatArray:
    """The bias of a precision-weighted mean on the link scale, to first order.

    A stratum's weight comes from the same counts as its estimate, so the two are
    correlated. Variation between strata is taken to lie in the exposed group.
    """
    v0, slope0, bias0 = _group_terms(t.b, t.n0, measure)
    _, slope1, bias1 = _group_terms(t.a, t.n1, measure)
    correlated = slope1 * (1 - weights * v0) - slope0 * weights * v0
    return total(_shares(weights) * (bias1 - bias0 - correlated), weights > 0)


@quiet
def with_hidden_tau2(t: Counts, measure: Measure, weights: FloatArray) -> FloatArray:
    """Random-effects weights of a log ratio, with the tau2 that small counts can hide.

    The strata's variances are then too large, by about half their square.
    """
    used = weights > 0
    typical = used.sum(axis=-1) / total(1 / measure.variance(t), used)
    return 1 / (1 / weights + typical[:, None] ** 2 / 2)


@quiet
def zero_cell_bias(
    t: Counts, measure: Measure, strata: Strata, found: PooledEffect
) -> FloatArray:
    """How far the mean is pulled by strata that a correction moved to its other side.

    With 0.5 added, a tiny group with no events can seem to have a very high risk.
    """
    mean = found.params[:, None]
    pull = _shares(found.weights) * (strata.y - mean)
    crossed = pull * (measure.link(measure.effect(t)) - mean) < 0
    return total(pull, strata.corrected & crossed)


@quiet
def averaging_errors(
    t: Counts, measure: Measure, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The step of a mean of the strata's ratios, and its relative bias.

    A ratio is too large on average, by the relative variance of its denominator.
    """
    used, share = weights > 0, _shares(weights)
    half = t.plus_half(t.has_zero)
    mean = total(share * measure.effect(t), used)
    part = share * measure.effect(half) / mean[:, None]
    exposed, unexposed = 1 / half.a, 1 / half.b
    bias = unexposed if t.person_time else unexposed - 1 / half.n0
    if measure.name == "odds_ratio":
        exposed, unexposed = exposed + 1 / half.c, unexposed + 1 / half.d
        bias = 1 / half.b + 1 / half.c
    step = np.where(used, part * np.maximum(exposed, unexposed), 0.0).max(axis=-1)
    return step, total(part * bias, used)


@quiet
def precision_averaging_bias(
    t: Counts, measure: Measure, weights: FloatArray
) -> FloatArray:
    """The bias of the log of a precision-weighted mean of the ratios themselves.

    That mean lies above the mean of the logs, by half their weighted spread.
    """
    spread = ((weights > 0).sum(axis=-1) - 1) / weights.sum(axis=-1)
    return weighting_bias(t, measure, weights) + spread / 2


@quiet
def strata_are_tiny(t: Counts, used: BoolArray) -> BoolArray:
    """Whether the strata are, on the whole, sets of up to about five subjects."""
    return _by_size(1 / (t.n - 1), t, used) > 0.22


@quiet
def too_small_for_gart_nam(t: Counts, used: BoolArray) -> BoolArray:
    """Whether the strata hide too much variance, by each having a risk of its own.

    They hide about one part in n - 1. With strata of 4 subjects that is too much. With
    5 or 6 it is too, unless they are few and one group's risk is near 1.
    """
    hidden = _by_size(1 / (t.n - 1), t, used)
    risk = np.maximum(
        total(t.a, used) / total(t.n1, used), total(t.b, used) / total(t.n0, used)
    )
    strict = (risk < _MIN_HIGH_RISK) | (used.sum(axis=-1) > _MAX_STRATA_AT_HIGH_RISK)
    return hidden > np.where(strict, _MAX_HIDDEN, _MAX_HIDDEN_AT_HIGH_RISK)


@quiet
def typical_non_events(t: Counts, used: BoolArray) -> FloatArray:
    """The harmonic mean of the strata's non-events, counting none as one."""
    return 1 / _by_size(1 / np.maximum(t.m0, 1), t, used)


@quiet
def gain_in_weight(
    marked: BoolArray, weights: FloatArray, usual: FloatArray
) -> FloatArray:
    """The marked strata's share of `weights`, less their share of the `usual` ones."""
    return total(_shares(weights) - _shares(usual), marked)


@quiet
def effective_strata(weights: FloatArray) -> FloatArray:
    """How many strata of equal weight these weights are worth."""
    return 1 / (_shares(weights) ** 2).sum(axis=-1)


@quiet
def skewness_at_limits(
    t: Counts, measure: Measure, lower: FloatArray, upper: FloatArray
) -> FloatArray:
    """The larger skewness of the score, at either link-scale limit, toward its tail.

    A long tail on the side that a limit tests makes that limit too tight.
    """
    w, worst = t.n1 * t.n0 / t.n, np.zeros(len(t.a))
    for side, limit in ((1, lower), (-1, upper)):
        terms = score_terms(t, measure, measure.inverse_link(limit)[:, None])
        variance = total(w**2 * terms.variance(), t.comparable)
        skewness = side * total(w**3 * terms.third(), t.comparable) / variance**1.5
        worst = np.where(np.isfinite(skewness), np.maximum(worst, skewness), worst)
    return worst


def _shares(weights: FloatArray) -> FloatArray:
    return weights / weights.sum(axis=-1, keepdims=True)


def _by_size(values: FloatArray, t: Counts, used: BoolArray) -> FloatArray:
    """The mean over the strata, with the weights n1 * n0 / n."""
    weights = t.n1 * t.n0 / t.n
    return total(weights * values, used) / total(weights, used)


def _typical(steps: FloatArray, sizes: FloatArray) -> FloatArray:
    """The root mean square of the steps, weighted by what each adds to the variance."""
    squares = steps * steps
    spread = squares * sizes
    return np.sqrt((spread * squares).sum(axis=-1) / spread.sum(axis=-1))


def _group_terms(
    events: FloatArray, size: FloatArray, measure: Measure
) -> tuple[FloatArray, FloatArray, FloatArray | float]:
    """One group's link-scale variance, that variance's slope, and its bias."""
    if measure.name == "rate_ratio":
        return 1 / events, -1 / events, -0.5 / events
    if measure.name == "rate_difference":
        return events / size**2, 1 / size, 0.0
    p = events / size
    if measure.name == "risk_difference":
        return p * (1 - p) / size, (1 - 2 * p) / size, 0.0
    if measure.name == "risk_ratio":
        v = (1 - p) / events
        return v, -1 / events, -v / 2
    v = 1 / (events * (1 - p))
    return v, (2 * p - 1) * v, (p - 0.5) * v
