"""The cumulative odds ratio and the win odds of an ordered outcome."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Counts, PooledEffect, quiet

# Kawaguchi, Koch and Wang's variance counts each pair of subjects twice. In strata of n
# that is up to about 3 / n too much: a quarter at this size, and double in pairs.
MAX_MATCHED_SET = 12
# With fewer sets, that surplus makes up for an estimated centre and variance.
MIN_MATCHED_SETS = 10


@dataclass(frozen=True, eq=False)
class OrderedCounts:
    """Subjects of M comparisons, K strata and J outcomes from the lowest up.

    Strata that lack a group hold zeros.
    """

    exposed: FloatArray
    unexposed: FloatArray

    @classmethod
    def from_tables(cls, tables: FloatArray) -> OrderedCounts:
        """From (analyses, strata, groups, outcomes), with the reference group first."""
        _, n_strata, n_groups, n_outcomes = tables.shape
        exposed = tables[:, :, 1:].swapaxes(1, 2).reshape(-1, n_strata, n_outcomes)
        unexposed = tables[:, :, 0].repeat(n_groups - 1, axis=0)
        both = (exposed.sum(axis=-1) * unexposed.sum(axis=-1) > 0)[..., None]
        return cls(exposed * both, unexposed * both)

    @cached_property
    def n1(self) -> FloatArray:
        return self.exposed.sum(axis=-1)

    @cached_property
    def n0(self) -> FloatArray:
        return self.unexposed.sum(axis=-1)

    @cached_property
    def informative(self) -> BoolArray:
        """Strata with both groups and more than one outcome."""
        return np.count_nonzero(self.exposed + self.unexposed, axis=-1) > 1

    @cached_property
    def occurring(self) -> BoolArray:
        """(M, J): the outcomes that some subject of the comparison has."""
        return (self.exposed + self.unexposed).sum(axis=1) > 0

    def reversed(self) -> OrderedCounts:
        """The same, with the highest outcome first and the groups swapped."""
        return OrderedCounts(self.unexposed[..., ::-1], self.exposed[..., ::-1])

    def cuts(self) -> Counts:
        """Rows run by comparison and cut. The event is an outcome above the cut."""
        n1, n0 = self.n1[..., None], self.n0[..., None]
        arrays = n1 - self.exposed.cumsum(-1), n1, n0 - self.unexposed.cumsum(-1), n0
        a, n1, b, n0 = (
            x[..., :-1].swapaxes(1, 2).reshape(-1, x.shape[1])
            for x in np.broadcast_arrays(*arrays)
        )
        return Counts(a, n1, b, n0)


class Equation(NamedTuple):
    """An estimating equation at some effect: its value, variance and slope."""

    value: FloatArray
    variance: FloatArray
    slope: FloatArray


@quiet
def cumulative_odds_ratio(t: OrderedCounts) -> PooledEffect:
    """Liu and Agresti's estimate."""
    higher, lower = _discordant(t)
    r, psi = higher.sum(axis=-1), higher.sum(axis=-1) / lower.sum(axis=-1)
    return PooledEffect(np.log(psi), _spread(t, psi) / r**2, lower, t.informative)


@quiet
def cumulative_equation(t: OrderedCounts, params: FloatArray) -> Equation:
    psi = np.exp(params)
    r, s = (terms.sum(axis=-1) for terms in _discordant(t))
    return Equation(r - psi * s, _spread(t, psi), (r + psi * s) / 2)


@quiet
def win_odds(t: OrderedCounts) -> PooledEffect:
    """Kawaguchi, Koch and Wang's stratified Mann-Whitney estimate, as odds."""
    w, wins, losses = _wins(t)
    variance = _win_variance(t, w, wins) / (wins * losses) ** 2
    return PooledEffect(np.log(wins / losses), variance, w, t.n1 > 0)


@quiet
def win_equation(t: OrderedCounts, params: FloatArray) -> Equation:
    w, wins, _ = _wins(t)
    share = win_probability(params)
    return Equation(wins - share, _win_variance(t, w, share), np.ones(len(params)))


@quiet
def win_probability(params: FloatArray) -> FloatArray:
    return 1 / (1 + np.exp(-params))


def _cells(t: OrderedCounts) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Over n: the exposed above and below each cut, then the unexposed.

    Cuts run from the top. One at an outcome that nobody has would repeat its
    neighbour, and holds zeros.
    """
    scale = t.occurring[:, None, ::-1] / np.sqrt(np.maximum(t.n1 + t.n0, 1))[..., None]
    a, c = t.exposed[..., ::-1].cumsum(axis=-1), t.unexposed[..., ::-1].cumsum(axis=-1)
    b, d = t.n1[..., None] - a, t.n0[..., None] - c
    return a * scale, b * scale, c * scale, d * scale


def _discordant(t: OrderedCounts) -> tuple[FloatArray, FloatArray]:
    a, b, c, d = _cells(t)
    return (a * d).sum(axis=-1), (b * c).sum(axis=-1)


def _spread(t: OrderedCounts, psi: FloatArray) -> FloatArray:
    """The variance of the estimating equation: the mean of its two orders."""
    return (_one_order(t, psi) + _one_order(t.reversed(), psi)) / 2


def _one_order(t: OrderedCounts, psi: FloatArray) -> FloatArray:
    a, b, c, d = _cells(t)
    psi = psi[:, None, None]
    # Each cut with itself, and twice with every cut before it.
    a_before, c_before = 2 * a.cumsum(axis=-1) - a, 2 * c.cumsum(axis=-1) - c
    terms = psi * b * c_before * (d + psi * c) + a_before * d * (a + psi * b)
    return (terms.sum(axis=-1) / np.sqrt(np.maximum(t.n1 + t.n0, 1))).sum(axis=-1)


def _beaten(counts: FloatArray) -> FloatArray:
    """The share of a group that each outcome beats, with ties counting half."""
    size = np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    return (counts.cumsum(axis=-1) - counts / 2) / size


def _wins(t: OrderedCounts) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Van Elteren's weights, and the chances that the exposed win and lose."""
    w = t.n1 * t.n0 / (t.n1 + t.n0 + 1)
    w = w / w.sum(axis=-1, keepdims=True)
    wins = (t.exposed * _beaten(t.unexposed)).sum(axis=-1) / np.maximum(t.n1, 1)
    losses = (t.unexposed * _beaten(t.exposed)).sum(axis=-1) / np.maximum(t.n0, 1)
    return w, (w * wins).sum(axis=-1), (w * losses).sum(axis=-1)


@quiet
def in_matched_sets(t: OrderedCounts) -> BoolArray:
    """Whether the strata are many, and small by their weighted harmonic mean."""
    w, size = _wins(t)[0], np.maximum(t.n1 + t.n0, 1)
    small = (w / size).sum(axis=-1) * MAX_MATCHED_SET > 1 - 1e-9
    return small & ((t.n1 > 0).sum(axis=-1) >= MIN_MATCHED_SETS)


def _counted_once(
    t: OrderedCounts, w: FloatArray, centre: FloatArray, spread: FloatArray
) -> FloatArray:
    """The unbiased variance: `spread` holds each pair's own square once too often."""
    n1, n0 = np.maximum(t.n1, 1), np.maximum(t.n0, 1)
    ties = (t.exposed * t.unexposed).sum(axis=-1)
    wins = (t.exposed * t.unexposed.cumsum(axis=-1)).sum(axis=-1) - ties
    losses, share = t.n1 * t.n0 - wins - ties, centre[..., 0]
    squares = wins * (1 - share) ** 2 + ties * (0.5 - share) ** 2 + losses * share**2
    # What the estimated centre hides: one part in K, for K pairs.
    hidden = (w**2 * (1 / n1 + 1 / n0 - 1 / (n1 * n0))).sum(axis=-1)
    return (w**2 * (spread - squares / (n1 * n0) ** 2)).sum(axis=-1) / (1 - hidden)


def _win_variance(t: OrderedCounts, w: FloatArray, share: FloatArray) -> FloatArray:
    centre = share[:, None, None]
    exposed = (t.exposed * (_beaten(t.unexposed) - centre) ** 2).sum(axis=-1)
    unexposed = (t.unexposed * (1 - _beaten(t.exposed) - centre) ** 2).sum(axis=-1)
    spread = exposed / np.maximum(t.n1, 1) ** 2 + unexposed / np.maximum(t.n0, 1) ** 2
    subjects = (t.n1 + t.n0).sum(axis=-1)
    variance = subjects / (subjects - 1) * (w**2 * spread).sum(axis=-1)
    if (matched := in_matched_sets(t)).any():
        variance = np.where(matched, _counted_once(t, w, centre, spread), variance)
    # Where every subject has the same share of wins, only rounding would be left.
    return np.where(variance > 1e-28, variance, 0.0)
