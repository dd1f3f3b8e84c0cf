"""The exact distribution of the exposed events, given each stratum's margins.

Outcomes are offsets from what was observed, and `theta` is the log odds ratio or log
rate ratio. Strata are convolved at the estimate, where the observed sum is typical,
and a tail at any other `theta` follows by reweighting. So nothing underflows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stratmodels.methods.counts import Array, Counts, quiet, total

# The largest range of the summed exposed events that exact methods take.
MOST_OUTCOMES = 5_000_000
_NEGLIGIBLE = 1e-30


def outcomes(t: Counts) -> Array:
    """For each comparison, how many values the summed exposed events can take."""
    low, high = t.range_of_a
    return total(high - low, t.informative) + 1


@dataclass(frozen=True, eq=False)
class Mass:
    """Probabilities of the whole numbers from `first` on, without negligible ends."""

    first: int
    p: Array

    @classmethod
    def trimmed(cls, first: int, p: Array) -> Mass:
        (kept,) = np.nonzero(p > _NEGLIGIBLE)
        return cls(first + int(kept[0]), p[kept[0] : kept[-1] + 1])

    def __add__(self, other: Mass) -> Mass:
        return Mass.trimmed(self.first + other.first, np.convolve(self.p, other.p))

    def times(self, copies: int) -> Mass:
        if copies == 1:
            return self
        half = self.times(copies // 2)
        return half + half + self if copies % 2 else half + half


class Conditional:
    """One comparison, which must have an informative stratum."""

    @quiet
    def __init__(self, t: Counts, row: int) -> None:
        cells = np.array([x[row][t.informative[row]] for x in t.arrays])
        # Matched sets repeat a few patterns, and each is worked out once.
        cells, self.pattern, self.copies = distinct_columns(cells)
        t = Counts(*cells, person_time=t.person_time)  # type: ignore[misc]
        low, high = t.range_of_a
        self.widths = (high - low + 1).astype(np.intp)
        self.starts = np.cumsum(self.widths) - self.widths
        observed = self._spread(self.starts + (t.a - low).astype(np.intp))
        self.offsets = np.arange(len(observed)) - observed
        a, n1, b, n0 = (self._spread(x) for x in t.arrays)
        a, b = a + self.offsets, b - self.offsets
        # Each term over the one before it: log-gamma would lose digits in big strata.
        odds = n1 / n0 if t.person_time else (n1 - a + 1) / (n0 - b)
        steps = np.log((b + 1) / a * odds)
        steps[self.starts] = 0
        running = np.cumsum(steps, dtype=np.longdouble)
        self.log_terms = (running - running[observed]).astype(float)
        self.estimate = self._estimate()

    def _spread(self, per_stratum: Array) -> Array:
        return per_stratum.repeat(self.widths)

    def _terms(self, theta: float) -> tuple[Array, Array, float]:
        """Scaled terms, each stratum's sum of them, and the log of the true total."""
        logs = self.log_terms + theta * self.offsets
        top = np.maximum.reduceat(logs, self.starts)
        terms = np.exp(logs - self._spread(top))
        sums = np.add.reduceat(terms, self.starts)
        return terms, sums, float((top + np.log(sums)) @ self.copies)

    def _mean(self, values: Array, theta: float) -> Array:
        terms, sums, _ = self._terms(theta)
        return np.add.reduceat(terms * values, self.starts) / sums

    def _estimate(self) -> float:
        if self.offsets.min() == 0:
            return -math.inf
        if self.offsets.max() == 0:
            return math.inf
        return _root(lambda x: float(self._mean(self.offsets, x) @ self.copies), 0.0)

    def information(self) -> Array:
        """The variance of each informative stratum's events, at the estimate."""
        if math.isinf(self.estimate):
            return np.full(len(self.pattern), np.nan)
        centered = self.offsets - self._spread(self._mean(self.offsets, self.estimate))
        return self._mean(centered**2, self.estimate)[self.pattern]

    def masses(self) -> list[Mass]:
        """Each pattern's distribution at the estimate, which must be finite."""
        terms, sums, _ = self._terms(self.estimate)
        parts = np.split(terms / self._spread(sums), self.starts[1:])
        return list(map(Mass.trimmed, self.offsets[self.starts].tolist(), parts))

    @cached_property
    def _sum(self) -> tuple[Mass, float]:
        """The distribution of the sum at the estimate, and the log total there."""
        if math.isinf(self.estimate):
            return Mass(0, np.ones(1)), 0.0
        masses = list(map(Mass.times, self.masses(), self.copies.tolist()))
        while len(masses) > 1:
            pairs = zip(masses[::2], masses[1::2], strict=False)
            masses = [x + y for x, y in pairs] + masses[len(masses) // 2 * 2 :]
        return masses[0], self._terms(self.estimate)[2]

    @quiet
    def log_tail(self, theta: float, side: int, share: float) -> float:
        """Log probability of sums above (`side` 1) or below (-1) the observed one.

        `share` of the observed sum itself counts: 1 for exact and 0.5 for mid-p.
        """
        if side * (theta - self.estimate) > 0:
            return float(np.log1p(-np.exp(self.log_tail(theta, -side, 1 - share))))
        mass, log_total = self._sum
        p = mass.p[-mass.first :: side]
        decay = np.exp(-abs(theta - self.estimate) * np.arange(1, len(p)))
        log_sum = np.log(share * p[0] + p[1:] @ decay)
        return min(float(log_sum + log_total - self._terms(theta)[2]), 0.0)

    def limit(self, alpha: float, side: int, share: float) -> float:
        if side * self.estimate == math.inf:
            return self.estimate
        level = math.log(alpha / 2)
        return _root(
            lambda theta: side * (level - self.log_tail(theta, -side, share)),
            self.estimate if math.isfinite(self.estimate) else 0.0,
        )


def distinct_columns(cells: Array) -> tuple[Array, Array, Array]:
    """The distinct columns, which of them each column is, and how often each occurs."""
    order = np.lexsort(cells)
    cells = cells[:, order]
    new = np.append(True, (cells[:, 1:] != cells[:, :-1]).any(axis=0))
    pattern = np.empty(len(order), dtype=np.intp)
    pattern[order] = np.cumsum(new) - 1
    return cells[:, new], pattern, np.bincount(pattern)


def _root(rising: Callable[[float], float], inner: float) -> float:
    """The only root of a rising function, bracketed by steps that double."""
    from scipy.optimize import brentq

    step = 0.5 if rising(inner) < 0 else -0.5
    while rising(inner + step) * step < 0:
        inner, step = inner + step, 2 * step
    return float(brentq(rising, inner, inner + step, xtol=1e-14, rtol=1e-14))
