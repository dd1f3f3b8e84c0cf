"""Conditional logit and conditional Poisson regression on the levels of an exposure.

Events and sizes have the shape (levels, strata), with the reference level first.
statsmodels' ConditionalLogit recurses over subjects, which rules out large strata.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stratmodels.methods.arrays import Array, BoolArray, FloatArray, IntArray
from stratmodels.methods.conditional import distinct_columns
from stratmodels.methods.counts import quiet

_CHUNK = 200_000
_MAX_STEPS = 500


class Maximum(NamedTuple):
    params: FloatArray
    covariance: FloatArray
    # The variance of each level's events in each stratum, given its margins.
    information: FloatArray


class _Moments(NamedTuple):
    """Of the levels' events, summed over strata; `variances` are each pattern's own."""

    mean: FloatArray
    covariance: FloatArray
    variances: FloatArray


def informative(events: FloatArray, sizes: FloatArray, person_time: bool) -> BoolArray:
    """The strata with two or more levels and a varying outcome."""
    totals = events.sum(axis=0)
    kept = (totals > 0) & ((sizes > 0).sum(axis=0) > 1)
    return kept if person_time else kept & (totals < sizes.sum(axis=0))


def joint(events: FloatArray, sizes: FloatArray, person_time: bool) -> Maximum:
    """The log ratio of each level against the reference.

    A ratio is infinite if events can move only one way between its level and the
    reference, and NaN if neither way. The others are then those of the limit.
    """
    from scipy.sparse.csgraph import shortest_path

    linked = np.isfinite(shortest_path(_moves(events, sizes, person_time)))
    gains, loses = linked[0], linked[:, 0]
    params = np.select([gains & loses, loses, gains], [0.0, np.inf, -np.inf], np.nan)
    covariance, information = np.full(linked.shape, np.nan), np.zeros(sizes.shape)
    (finite,) = np.nonzero(gains & loses)
    if len(finite) > 1:
        design, free = np.eye(len(finite))[:, 1:], finite[1:]
        found = _maximize(events[finite], sizes[finite], design, person_time)
        params[free], covariance[np.ix_(free, free)], information[finite] = found
    return Maximum(params[1:], covariance[1:, 1:], information)


def slope(
    events: FloatArray, sizes: FloatArray, scores: FloatArray, person_time: bool
) -> tuple[float, float]:
    """The log ratio per unit of score, and its variance."""
    source, target = np.nonzero(_moves(events, sizes, person_time))
    changes = scores[target] - scores[source]
    can_rise, can_fall = (changes > 0).any(), (changes < 0).any()
    if not (can_rise and can_fall):
        return np.inf if can_fall else -np.inf if can_rise else np.nan, np.nan
    unit = np.ptp(scores)
    design = (scores - scores[0])[:, None] / unit
    params, covariance, _ = _maximize(events, sizes, design, person_time)
    return params[0] / unit, covariance[0, 0] / unit**2


def _moves(events: FloatArray, sizes: FloatArray, person_time: bool) -> FloatArray:
    """Whether some stratum's margins let an event move from level i to level j."""
    room = sizes if person_time else sizes - events
    return ((events > 0).astype(float) @ (room > 0).T > 0).astype(float)


@quiet
def _maximize(
    events: FloatArray, sizes: FloatArray, design: FloatArray, person_time: bool
) -> Maximum:
    """Newton's method, where the maximum is known to be finite."""
    kept = informative(events, sizes, person_time)
    margins = np.vstack([sizes, events.sum(axis=0)])[:, kept]
    patterns, pattern, copies = distinct_columns(margins)
    observed, information = events[:, kept].sum(axis=1), np.zeros(sizes.shape)
    moments = _multinomial_moments if person_time else _hypergeometric_moments
    params = np.zeros(design.shape[1])
    for _ in range(_MAX_STEPS):
        found = moments(patterns[:-1], patterns[-1], copies, design @ params)
        covariance = np.linalg.inv(design.T @ found.covariance @ design)
        score = (observed - found.mean) @ design
        step = covariance @ score
        change = np.ptp(design @ step)
        if change < 1e-10 or score @ step < 1e-20:
            information[:, kept] = found.variances[:, pattern]
            return Maximum(params + step, covariance, information)
        # No ratio between two levels changes by more than a factor of e at a time.
        params = params + step / max(change, 1.0)
    return Maximum(params * np.nan, covariance * np.nan, information)


def _multinomial_moments(
    sizes: FloatArray, totals: FloatArray, copies: IntArray, logs: FloatArray
) -> _Moments:
    """For rates."""
    shares = sizes * np.exp(logs - logs.max())[:, None]
    shares /= shares.sum(axis=0)
    means = shares * totals
    covariance = _with_fixed_total(-(means * copies) @ shares.T)
    return _Moments(means @ copies, covariance, means * (1 - shares))


def _hypergeometric_moments(
    sizes: FloatArray, totals: FloatArray, copies: IntArray, logs: FloatArray
) -> _Moments:
    """For odds. Every stratum has events and non-events."""
    risks = _centred_risks(sizes, totals, logs)
    spread = np.sqrt((sizes * risks * (1 - risks)).sum(axis=0))
    # A grid of N angles confuses totals that lie N apart, so N must outreach the
    # distribution. It is odd to avoid the angle pi, where a factor can be 0.
    reach = np.minimum(sizes.sum(axis=0), 10 * spread + 30)
    grids = 2 ** np.ceil(np.log2(reach)).astype(int) + 1
    mean, products = (sizes * risks) @ copies, np.zeros((len(sizes), len(sizes)))
    variances = np.empty(sizes.shape)
    for grid in np.unique(grids):
        alike = np.flatnonzero(grids == grid)
        step = max(_CHUNK // (grid * len(sizes)), 1)
        for at in np.split(alike, range(step, len(alike), step)):
            weights, shifts = _transform(sizes[:, at], risks[:, at], totals[at], grid)
            excess = (weights * shifts).real.sum(axis=-1)
            mean += excess @ copies[at]
            shifts -= excess[..., None]
            weighted = weights * shifts
            summed = np.tensordot(weighted * copies[at, None], shifts, ([1, 2], [1, 2]))
            products += summed.real
            others = shifts.sum(axis=0) - shifts
            variances[:, at] = -(weighted * others).real.sum(axis=-1)
    return _Moments(mean, _with_fixed_total(products), variances)


def _with_fixed_total(covariance: FloatArray) -> FloatArray:
    """Fill in the diagonal: the events have a fixed total, so each row sums to 0."""
    between = covariance - np.diag(np.diag(covariance))
    return between - np.diag(between.sum(axis=1))


def _centred_risks(
    sizes: FloatArray, totals: FloatArray, logs: FloatArray
) -> FloatArray:
    """Risks with these odds ratios that make the observed total a likely one.

    The result does not depend on them; they keep the sums clear of underflow.
    """
    from scipy.special import expit, logit

    pooled = logit(totals / sizes.sum(axis=0))
    low, high = pooled - logs.max(), pooled - logs.min()
    for _ in range(25):
        base = (low + high) / 2
        risks = expit(base + logs[:, None])
        short = (sizes * risks).sum(axis=0) < totals
        low, high = np.where(short, base, low), np.where(short, high, base)
    return risks


def _transform(
    sizes: FloatArray, risks: FloatArray, totals: FloatArray, grid: int
) -> tuple[Array, Array]:
    """For Fourier inversion of a sum of binomials, on a grid of angles.

    These are the weights that pick out each stratum's total, and how far each angle
    shifts each level's mean.
    """
    from scipy.special import log1p

    angles = 2j * np.pi * np.arange(grid // 2 + 1) / grid
    n, p = sizes[..., None], risks[..., None]
    step = p * np.expm1(angles)
    weights = np.exp((n * log1p(step)).sum(axis=0) - totals[:, None] * angles)
    # Each angle but 0 stands for its mirror image too.
    weights[:, 1:] *= 2
    weights /= weights.real.sum(axis=-1, keepdims=True)
    return weights, n * (1 - p) * step / (1 + step)
