"""The exact distribution of the exposed events, given each stratum's margins.

Outcomes are offsets from what was observed, and `theta` is the log odds ratio or log
rate ratio. Strata are convolved at the estimate, where the observed sum is likeliest,
and a tail at any other `theta` follows by reweighting. So nothing underflows.

The terms of many comparisons lie end to end in one array: a run of terms for each
pattern of counts, and a run of patterns for each comparison.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from stratmodels.methods.arrays import Array, BoolArray, FloatArray, IntArray
from stratmodels.methods.convolution import (
    NEGLIGIBLE,
    Mass,
    add_up,
    add_up_on_circle,
)
from stratmodels.methods.counts import Counts, quiet, total
from stratmodels.methods.distributions import critical_value

# The largest range of the summed exposed events that exact methods take.
MAX_OUTCOMES = 5_000_000
# Outcomes at a time, so that the work stays in the processor's cache.
_BLOCK = 1 << 15
_MAX_FOURIER_POINTS = 1 << 20
# Probabilities this close, as a ratio, are ties, as they are in R.
_TIE = 1 + 1e-7


def outcomes(t: Counts) -> FloatArray:
    """For each comparison, how many values the summed exposed events can take."""
    low, high = t.range_of_a
    return total(high - low, t.informative) + 1


def blocks(t: Counts) -> list[IntArray]:
    """The comparisons that have an informative stratum, in sets to work on together."""
    sizes = outcomes(t)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1)]
    found: list[IntArray] = []
    start = 0
    while start < len(order):
        count = max(int(_BLOCK // max(sizes[order[start]], t.a.shape[1])), 1)
        found.append(order[start : start + count])
        start += count
    return found


class _Sums(NamedTuple):
    """The summed offsets at the estimate, with a row for each comparison."""

    # The probabilities of 0, 1, 2, ..., and of 0, -1, -2, ...
    above: FloatArray
    below: FloatArray
    log_total: FloatArray


class Conditional:
    """A block of comparisons, each of which must have an informative stratum.

    Giving their `estimate`, if it is known, saves solving for it again.
    """

    @quiet
    def __init__(self, t: Counts, estimate: FloatArray | None = None) -> None:
        row, _ = np.nonzero(t.informative)
        cells = np.array([*(x[t.informative] for x in t.arrays), row])
        # Matched sets repeat a few patterns, and each is worked out once.
        cells, self.pattern, self.copies = distinct_columns(cells)
        self._rows = cells[4].astype(np.intp)
        self._firsts = np.searchsorted(self._rows, np.arange(len(t.a)))
        t = Counts(cells[0], cells[1], cells[2], cells[3], t.person_time)
        low, high = t.range_of_a
        self.widths = (high - low + 1).astype(np.intp)
        self.starts = np.cumsum(self.widths) - self.widths
        observed = self.starts + (t.a - low).astype(np.intp)
        self.offsets = np.arange(self.widths.sum()) - self._spread(observed)
        self._steps = self.offsets.astype(float)
        self.log_terms = self._log_terms(t, observed)
        self._lowest, self._highest = self._add(low - t.a), self._add(high - t.a)
        self._finite = (self._lowest < 0) & (self._highest > 0)
        found = self._solve_mean(t) if estimate is None else estimate
        self._centre = np.where(self._finite, found, 0.0)
        infinite = np.where(self._lowest == 0, -np.inf, np.inf)
        self.estimate = np.where(self._finite, self._centre, infinite)

    def _spread(self, per_pattern: Array) -> Array:
        return per_pattern.repeat(self.widths)

    def _add(self, per_pattern: FloatArray) -> FloatArray:
        """Sum over the strata of each comparison."""
        return np.add.reduceat(per_pattern * self.copies, self._firsts)

    def _log_terms(self, t: Counts, observed: IntArray) -> FloatArray:
        """Each outcome's log probability over the observed one's, with no effect."""
        a, b = self._spread(t.a) + self._steps, self._spread(t.b) - self._steps
        if t.person_time:
            odds = self._spread(t.n1 / t.n0)
        else:
            odds = (self._spread(t.n1 + 1) - a) / (self._spread(t.n0) - b)
        # Each term over the one before it: log-gamma would lose digits in big strata.
        ratios = np.log((b + 1) / a * odds)
        ratios[self.starts] = 0
        # Each run starts again from 0, and long ones need the extra digits.
        ratios[self.starts[1:]] = -np.add.reduceat(ratios, self.starts)[:-1]
        kind = np.longdouble if self.widths.max() > 200 else float
        running = np.cumsum(ratios, dtype=kind)
        return (running - self._spread(running[observed])).astype(float)

    def _terms(self, theta: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Scaled terms, each pattern's sum of them, and the logs of the true totals."""
        logs = self._spread(theta[self._rows])
        logs *= self._steps
        logs += self.log_terms
        top = np.maximum.reduceat(logs, self.starts)
        logs -= self._spread(top)
        terms = np.exp(logs, out=logs)
        sums = np.add.reduceat(terms, self.starts)
        return terms, sums, self._add(top + np.log(sums))

    def _moments(
        self, terms: FloatArray, sums: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance of each pattern's offset."""
        means = np.add.reduceat(terms * self._steps, self.starts) / sums
        squares = (self._steps - self._spread(means)) ** 2
        return means, np.add.reduceat(terms * squares, self.starts) / sums

    def _solve_mean(self, t: Counts) -> FloatArray:
        """The estimates that are finite."""

        def mean(theta: FloatArray) -> tuple[FloatArray, FloatArray]:
            means, variances = self._moments(*self._terms(theta)[:2])
            return self._add(means), self._add(variances)

        c, d = (t.n1, t.n0) if t.person_time else (t.c, t.d)
        mantel_haenszel = np.log(self._add(t.a * d / t.n) / self._add(t.b * c / t.n))
        return _root(mean, np.where(self._finite, mantel_haenszel, 0.0), self._finite)

    @cached_property
    def _at_centre(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self._terms(self._centre)

    @cached_property
    def _variances(self) -> FloatArray:
        return self._moments(*self._at_centre[:2])[1]

    @quiet
    def information(self) -> FloatArray:
        """The variance of each informative stratum's events, at the estimate."""
        return np.where(self._finite[self._rows], self._variances, np.nan)[self.pattern]

    def masses(
        self, theta: FloatArray, negligible: FloatArray | float = NEGLIGIBLE
    ) -> list[Mass]:
        """Each pattern's distribution, at a finite `theta` for each comparison."""
        terms, sums, _ = self._terms(theta)
        parts = np.split(terms / self._spread(sums), self.starts[1:])
        floors = np.broadcast_to(negligible, theta.shape)[self._rows].tolist()
        return list(
            map(Mass.trimmed, self.offsets[self.starts].tolist(), parts, floors)
        )

    def _add_up(self, masses: list[Mass]) -> list[Mass]:
        ends = [*self._firsts[1:], len(masses)]
        runs = map(slice, self._firsts, ends)
        return [add_up(masses[run], self.copies[run]) for run in runs]

    @cached_property
    def _sums(self) -> _Sums:
        from scipy.fft import next_fast_len

        terms, sums, log_total = self._at_centre
        # By Bernstein's inequality, under 1e-17 of the probability lies further out.
        bound = 13 + np.sqrt(169 + 78 * self._add(self._variances))
        reach = int(np.minimum(bound, np.maximum(-self._lowest, self._highest)).max())
        size = next_fast_len(2 * reach + 1, real=True)
        if len(sums) * size <= _MAX_FOURIER_POINTS:
            at = self._spread(np.arange(len(sums)) * size) + self.offsets % size
            p: Array = np.bincount(at, terms / self._spread(sums), len(sums) * size)
            circle = add_up_on_circle(p.reshape(-1, size), self.copies, self._firsts)
        else:
            circle = np.zeros((len(log_total), size))
            for row, mass in enumerate(self._add_up(self.masses(self._centre))):
                at = np.arange(mass.first, mass.first + len(mass.p)) % size
                circle[row] = np.bincount(at, mass.p, size)
        # At an infinite estimate, the observed sum is certain.
        circle[~self._finite] = np.arange(size) == 0
        steps = np.arange(reach + 1)
        log_total = np.where(self._finite, log_total, 0.0)
        return _Sums(circle[:, steps], circle[:, -steps], log_total)

    def _tail(
        self, theta: FloatArray, side: int, share: float
    ) -> tuple[FloatArray, FloatArray]:
        """The log of a tail, and its derivative."""
        above, below, log_total = self._sums
        # Only the tail that faces away from `theta` is summed: its terms decay.
        away = np.where(theta == self.estimate, side, np.sign(self.estimate - theta))
        steps = np.arange(1.0, above.shape[1])
        p = np.where(away[:, None] > 0, above[:, 1:], below[:, 1:])
        p *= np.exp(np.outer(-np.abs(theta - self._centre), steps))
        summed = np.where(away == side, share, 1 - share) * above[:, 0] + p.sum(axis=1)
        terms, sums, log_total_here = self._terms(theta)
        mean = self._add(np.add.reduceat(terms * self._steps, self.starts) / sums)
        log_scale = log_total - log_total_here
        log_tail = np.minimum(np.log(summed) + log_scale, 0.0)
        rise = away * (p @ steps) - mean * summed
        rest = -np.expm1(log_tail)
        return (
            np.where(away == side, log_tail, np.log(rest)),
            np.where(away == side, rise / summed, -rise * np.exp(log_scale) / rest),
        )

    @quiet
    def log_tail(self, theta: float, side: int, share: float) -> FloatArray:
        """Log probability of sums above (`side` 1) or below (-1) the observed one.

        `share` of the observed sum itself counts: 1 for exact and 0.5 for mid-p.
        """
        return self._tail(np.full(len(self.estimate), float(theta)), side, share)[0]

    @quiet
    def limit(self, alpha: float, side: int, share: float) -> FloatArray:
        level = math.log(alpha / 2)

        def excess(theta: FloatArray) -> tuple[FloatArray, FloatArray]:
            log_tail, slope = self._tail(theta, -side, share)
            return side * (level - log_tail), -side * slope

        # Wald's limit with a continuity correction is close in all but tiny samples.
        variance = np.maximum(self._add(self._variances), 0.5)
        margin = (critical_value(alpha) * np.sqrt(variance) + share - 0.5) / variance
        bounded = side * self.estimate < np.inf
        found = _root(excess, self._centre + side * margin, bounded)
        return np.where(bounded, found, self.estimate)

    @quiet
    def minlike(self, theta: float) -> FloatArray:
        """The probability of all sums that are no likelier than the observed one."""
        thetas = np.full(len(self.estimate), float(theta))
        above, _, log_total = self._sums
        observed = above[:, 0] * np.exp(log_total - self._terms(thetas)[2])
        # The far tail matters here, so it is convolved where it is, term by term.
        masses = self.masses(thetas, np.maximum(observed * 1e-20, 1e-305))
        pvalues = [
            mass.p[mass.p <= most].sum() / mass.p.sum()
            for mass, most in zip(self._add_up(masses), observed * _TIE, strict=True)
        ]
        return np.array(pvalues)


def distinct_columns(cells: FloatArray) -> tuple[FloatArray, IntArray, IntArray]:
    """The distinct columns, which of them each column is, and how often each occurs."""
    order = np.lexsort(cells)
    cells = cells[:, order]
    new = np.append(True, (cells[:, 1:] != cells[:, :-1]).any(axis=0))
    pattern = np.empty(len(order), dtype=np.intp)
    pattern[order] = np.cumsum(new) - 1
    return cells[:, new], pattern, np.bincount(pattern)


def _root(
    rising: Callable[[Array], tuple[Array, Array]], x: FloatArray, wanted: BoolArray
) -> FloatArray:
    """The only root of each wanted function, given with its slope, by Newton's method.

    A step is at most `stride`, which doubles when it binds, and stays in the bracket.
    """
    low, high = np.full(len(x), -np.inf), np.full(len(x), np.inf)
    stride, active = np.ones(len(x)), wanted.copy()
    while active.any():
        value, slope = rising(x)
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        length = np.where(value == 0, 0.0, np.abs(value / slope))
        step = -np.sign(value) * np.fmin(length, stride)
        stride = np.where(length < stride, stride, 2 * stride)
        # The error after a Newton step is about the square of its length.
        close = length < 1e-8
        inside = close | (np.abs(step) < 0.75 * (high - low))
        x = np.where(active, np.where(inside, x + step, (low + high) / 2), x)
        active &= ~close & (high - low > 1e-13 * (1 + np.abs(x)))
    return x
