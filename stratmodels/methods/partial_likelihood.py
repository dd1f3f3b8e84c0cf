"""Cox's (1972) partial likelihood for the levels of one exposure.

Each unit of the risk sets is fitted on its own. Ties follow Breslow's rule; Efron's is
Breslow's on the tables of `efron`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stratmodels.methods import roots
from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import MAX_COUNT, Statistic, quiet, total
from stratmodels.methods.distributions import chi_squared, critical_value
from stratmodels.methods.generalized_cmh import quadratic_form
from stratmodels.methods.homogeneity import MAX_THINNESS, UNBOUNDED
from stratmodels.methods.risk_sets import RiskSets

# Efron's rule has a term for each tied event. Beyond this many, runs of terms are
# summed from two points each, which is exact for cubics and here to 9 digits.
MAX_SINGLE_TERMS = 200
_MAX_STEPS = 200
# No score limit lies further than this from the log of its estimate, or from 0.
_MAX_REACH = 64


def efron(sets: RiskSets) -> RiskSets:
    """Split a table of D events in D, with k/D of them still at risk in the kth."""
    if sets.all_events.max(initial=0) <= 1:
        return sets
    growth = 1 + 2 / MAX_SINGLE_TERMS
    n_runs = int(np.log(MAX_COUNT) / np.log(growth))
    edges = np.floor(MAX_SINGLE_TERMS * growth ** np.arange(n_runs))
    before = np.append(np.arange(MAX_SINGLE_TERMS), edges[:-1].repeat(2))
    last = np.append(np.arange(MAX_SINGLE_TERMS) + 1, edges[1:].repeat(2))
    side = np.append(np.zeros(MAX_SINGLE_TERMS), np.tile([-1, 1], n_runs - 1))
    counts = np.searchsorted(before, sets.all_events)
    table = np.repeat(np.arange(len(counts)), counts)
    term = np.arange(len(table)) - (np.cumsum(counts) - counts)[table]
    split, tied = sets.take(table), sets.all_events[table]
    before, side = before[term], side[term]
    run = np.minimum(last[term], tied) - before
    k = before + (run + 1) / 2 + side * np.sqrt((run**2 - 1) / 12)
    return replace(
        split,
        events=split.events * (run / (1 + np.abs(side)) / tied),
        at_risk=split.at_risk - split.events * (1 - k / tied),
    )


@dataclass(frozen=True, eq=False)
class Maximum:
    """The log ratios against the reference, by (unit, level but the reference)."""

    params: FloatArray
    covariance: FloatArray
    # Without the subjects that an infinite ratio outweighs.
    sets: RiskSets
    # For every level, against the first of those to which its ratio is finite.
    logs: FloatArray

    @property
    def variance(self) -> FloatArray:
        return np.einsum("uii->ui", self.covariance)

    def log_likelihood(self) -> FloatArray:
        sets = self.sets
        risk = (sets.at_risk * sets.spread(np.exp(self.logs))).sum(axis=0)
        gained = (sets.total(sets.events) * self.logs).sum(axis=1)
        return gained - sets.total(sets.all_events * np.log(risk))


@quiet
def maximize(sets: RiskSets) -> Maximum:
    """Newton's method.

    A ratio is infinite if a level's events outrank the reference's but never the
    reverse, and NaN if neither do. The others are then those of the limit.
    """
    outranks = _outranks(sets)
    linked = outranks & outranks.swapaxes(1, 2)
    leader = linked.argmax(axis=-1)
    if leader.any():
        leaders = sets.spread(leader)
        failed = np.where(sets.events > 0, leaders, 0).max(axis=0)
        sets = replace(sets, at_risk=sets.at_risk * (leaders == failed))
    size = leader.shape[1]
    free = leader != np.arange(size)
    both, observed = free[:, None] & free[:, :, None], sets.total(sets.events)
    logs = np.zeros(free.shape)
    for _ in range(_MAX_STEPS):
        expected, information = _moments(sets, logs)
        covariance = np.linalg.inv(np.where(both, information, np.eye(size)))
        step = np.einsum("uij,uj->ui", covariance, (observed - expected) * free)
        change = np.ptp(step, axis=1, keepdims=True)
        # No ratio between two levels changes by more than a factor of e at a time.
        logs += step / np.maximum(change, 1)
        if change.max() < 1e-9:
            break
    finite = linked[:, 0] & (change < 1e-6)
    sides = [linked[:, 0], outranks[:, :, 0], outranks[:, 0]]
    params = np.where(finite, logs, np.select(sides, [np.nan, np.inf, -np.inf], np.nan))
    covariance = np.where(finite[:, None] & finite[:, :, None], covariance, np.nan)
    return Maximum(params[:, 1:], covariance[:, 1:, 1:], sets, logs)


def _outranks(sets: RiskSets) -> BoolArray:
    """Whether level i has an event while j is at risk, or a chain of levels has."""
    present, size = sets.at_risk > 0, len(sets.events)
    direct = np.stack([sets.total(present & (own > 0)) for own in sets.events], axis=1)
    reached = (direct > 0) | np.eye(size, dtype=bool)
    for _ in range((size - 2).bit_length()):
        reached = reached @ reached
    return reached


def _shares(sets: RiskSets, logs: FloatArray) -> FloatArray:
    shares = sets.at_risk * sets.spread(np.exp(logs))
    shares /= shares.sum(axis=0)
    return shares


def _moments(sets: RiskSets, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The levels' expected events, and the information."""
    shares = _shares(sets, logs)
    return sets.total(shares * sets.all_events), sets.covariance(
        shares, sets.all_events
    )


@quiet
def score(sets: RiskSets, params: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For two levels, each unit's score and information at its log ratio."""
    shares = _shares(sets, np.column_stack([np.zeros(len(params)), params]))
    u = sets.events[1] * shares[0] - sets.events[0] * shares[1]
    return sets.total(u), sets.total(sets.all_events * shares[0] * shares[1])


@quiet
def deviates(sets: RiskSets, params: FloatArray) -> FloatArray:
    u, information = score(sets, params)
    return u / np.sqrt(information)


@quiet
def score_limits(
    deviate: Callable[[FloatArray], FloatArray], params: FloatArray, alpha: float
) -> tuple[FloatArray, FloatArray]:
    """Where a deviate that falls as the log ratio rises meets the critical values."""
    start = np.where(np.isfinite(params), params, 0.0)

    def limit(side: int) -> FloatArray:
        def curve(x: FloatArray, rows: IntArray) -> FloatArray:
            points = start.copy()
            points[rows] = x
            return deviate(points)[rows] + side * critical_value(alpha)

        rows = np.flatnonzero(np.isfinite(params) | (params == -side * np.inf))
        toward, reach = np.sign(curve(start[rows], rows)), np.full(len(rows), 0.25)
        while reach.max(initial=0) < _MAX_REACH:
            short = toward * curve(start[rows] + toward * reach, rows) > 0
            if not short.any():
                break
            reach[short] *= 2
        found = params.copy()
        end = start[rows] + toward * reach
        found[rows] = roots.solve(curve, start[rows], end, rows, 1e-12)
        return found

    return limit(-1), limit(1)


@quiet
def proportionality(fit: Maximum) -> Statistic:
    """The score test of the levels times t (Grambsch and Therneau, 1994)."""
    sets = fit.sets
    d, shares = sets.all_events, _shares(sets, fit.logs)
    counted = d * sets.comparable
    centre = np.nan_to_num(sets.total(counted * sets.time) / sets.total(counted))
    t = (sets.time - sets.spread(centre)) * sets.comparable
    u = sets.total((sets.events - d * shares) * t)[:, 1:]
    plain, cross, timed = (
        sets.covariance(shares, weights)[:, 1:, 1:] for weights in (d, d * t, d * t * t)
    )
    statistic, rank = quadratic_form(
        np.hstack([0 * u, u]), np.block([[plain, cross], [cross, timed]])
    )
    df = rank - quadratic_form(u, plain)[1]
    why = "it needs a finite hazard ratio, and events at two or more times"
    return chi_squared(statistic, df, (df < 1, why))


class Differences(NamedTuple):
    """Two tests that the parts of each whole have one ratio."""

    score: Statistic
    likelihood_ratio: Statistic
    # Whether the parts have the information for a chi-squared law.
    ample: BoolArray
    # By (whole, part): whether it says anything of the ratio.
    used: BoolArray


@quiet
def differences(parts: RiskSets, width: int, too_few: str) -> Differences:
    """For two levels. Each run of `width` units is a whole."""
    common, own = maximize(parts.merged(width)), maximize(parts)
    found = score(parts, common.logs[:, 1].repeat(width))
    u, information = (x.reshape(-1, width) for x in found)
    used = information > 0
    df = used.sum(axis=1) - 1
    undefined = (df < 1, too_few), (~np.isfinite(common.params[:, 0]), UNBOUNDED)
    gain = own.log_likelihood().reshape(-1, width).sum(axis=1) - common.log_likelihood()
    return Differences(
        chi_squared(total(u**2 / information, used), df, *undefined),
        chi_squared(2 * gain, df, *undefined),
        total(1 / information, used) <= MAX_THINNESS * np.sqrt(2 * df),
        used,
    )


@quiet
def share_lost_to_ties(sets: RiskSets) -> FloatArray:
    """A gauge of the share of the log ratio by which Efron's rule falls short.

    If the share q of the others fail too, an interval keeps (1 - q)(log(1 - q)/q)^2 of
    its information. In a small risk set a tie costs about q/n more. The first loss
    starts with q^2, which is estimated from triples, as a tied pair would overstate it.
    """
    d, n = sets.all_events, sets.all_at_risk
    q = (d - 1) / np.maximum(n - 1, 1)
    r = np.sqrt(q * np.maximum(d - 2, 0) / np.maximum(n - 2, 1))
    kept = np.where(r == 0, 1, np.nan_to_num((1 - r) * (np.log1p(-r) / r) ** 2))
    weights = d * (1 - ((sets.at_risk / n) ** 2).sum(axis=0))
    return sets.total(weights * np.minimum(1 - kept + q / n, 1)) / sets.total(weights)
