"""Limits and tests from a score statistic that need not be monotone in the effect.

A limit ends the accepted stretch that holds the estimate, and a test takes the
strongest evidence met on the way from the estimate to the tested value. Both read one
curve, which does not depend on the level. So limits nest, and tests agree with them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.counts import Counts, quiet, total
from stratmodels.methods.roots import Curve, solve

_REGULAR_POINTS = 64
_MAX_CORNERS = 24
# The scan goes on by this many points, or by this many strata times points if more.
_BLOCK_POINTS = 6
_BLOCK_WORK = 1 << 12
# No count that float64 holds puts a limit this far from the centre, on the log scale.
_LOG_REACH = 45.0
# The same for a rate difference, in units of `Search.scale`.
_RATE_REACH = 1e4


@quiet
def skew_corrected(plain: FloatArray, skewness: FloatArray) -> FloatArray:
    """The z that solves plain - skewness * (z**2 - 1) / 6 = z."""
    shifted = plain + skewness / 6
    discriminant = 1 + 2 * skewness * shifted / 3
    # Far out there is no solution: go on from the last one, or from `plain` if larger.
    beyond = np.sign(shifted) * np.maximum(3 / np.abs(skewness), np.abs(plain))
    solved = np.where(
        discriminant < 0, beyond, 2 * shifted / (1 + np.sqrt(discriminant))
    )
    return np.where(np.isinf(plain), plain, solved)


@dataclass(frozen=True, eq=False)
class Search:
    """Where to look for the limits of each estimate, all on the link scale.

    The scan is densest within `scale` of `center`. It is fixed by the data, so there
    is no starting value. `side` is -1 below the estimate and 1 above it.
    """

    estimate: FloatArray
    center: FloatArray
    scale: FloatArray
    counts: Counts
    is_ratio: bool

    @classmethod
    @quiet
    def around(cls, estimate: FloatArray, t: Counts, is_ratio: bool) -> Search:
        if t.person_time and not is_ratio:
            return cls(estimate, estimate, _rate_difference_scale(t), t, is_ratio)
        crude = t.map(lambda cell: cell * t.comparable).collapsed()
        a, n1, b, n0 = (x[:, 0] for x in crude.plus_half(np.array(True)).arrays)
        if is_ratio:
            center, variance = np.log(a * n0 / (b * n1)), 1 / a + 1 / b
            if not t.person_time:
                variance -= 1 / n1 + 1 / n0
        else:
            center, variance = estimate, a * (n1 - a) / n1**3 + b * (n0 - b) / n0**3
        center = np.where(np.isfinite(estimate), estimate, center)
        return cls(estimate, center, np.sqrt(variance), t, is_ratio)

    def end(self, side: int) -> FloatArray:
        """A point beyond any finite limit."""
        if self.is_ratio:
            return self.center + side * _LOG_REACH
        if self.counts.person_time:
            return self.center + side * _RATE_REACH * self.scale
        return np.full(len(self.center), float(side))

    def limit(self, statistic: Curve, z: float, side: int) -> FloatArray:
        """The first point from the estimate at which the statistic is -side * z."""
        evidence = _outward(statistic, side)
        limits = self.estimate.copy()
        rows = np.flatnonzero(side * self.estimate < side * self.end(side))
        points, values = self._scan(evidence, side, rows, z, side * np.inf)
        rejected = values > z
        bounded = not (self.is_ratio or self.counts.person_time)
        limits[rows[~rejected.any(axis=1)]] = side * (1.0 if bounded else np.inf)
        first = rejected.argmax(axis=1)
        (crossed,) = np.nonzero(first)
        inner, outer = (points[crossed, first[crossed] - i] for i in (1, 0))
        limits[rows[crossed]] = solve(
            lambda x, rows: evidence(x, rows) - z,
            inner,
            outer,
            rows[crossed],
            absolute=1e-15 * self.scale[rows].min(initial=0.1),
        )
        return limits

    def deviate(self, statistic: Callable[[int], Curve], value: float) -> FloatArray:
        """The statistic furthest from 0 between the estimate and `value`.

        The test then rejects exactly the values outside the limits.
        """
        deviates = np.where(np.isnan(self.estimate), np.nan, 0.0)
        for side in (-1, 1):
            rows = np.flatnonzero(side * self.estimate < side * value)
            if not len(rows):
                continue
            evidence = _outward(statistic(side), side)
            points, values = self._scan(evidence, side, rows, np.inf, value)
            on_the_way = np.where(side * points < side * value, values, 0.0)
            there = evidence(np.full(len(rows), value), rows)
            strongest = np.fmax.reduce(on_the_way, axis=1, initial=0.0)
            deviates[rows] = -side * np.fmax(strongest, there) + 0.0
        return deviates

    @quiet
    def _scan(
        self, evidence: Curve, side: int, rows: IntArray, enough: float, until: float
    ) -> tuple[FloatArray, FloatArray]:
        """The curve from the estimate outward, with the top of each peak.

        A row stops once it exceeds `enough` or has passed `until`; the rest is NaN.
        """
        points = self._points(side, rows)
        values = np.full(points.shape, np.nan)
        going, done = np.arange(len(rows)), 0
        while len(going) and done < points.shape[1]:
            work = len(going) * self.counts.a.shape[1]
            block = slice(done, done + max(_BLOCK_POINTS, _BLOCK_WORK // work))
            x = points[going, block]
            found = np.full(x.shape, np.nan)
            row, column = np.nonzero(~np.isnan(x))
            found[row, column] = evidence(x[row, column], rows[going[row]])
            values[going, block] = found
            # A peak just short of `until` shows only at the second point past it.
            past = side * x[:, max(x.shape[1] - 2, 0)] >= side * until
            stops = (found > enough).any(axis=1) | past | np.isnan(x[:, -1])
            going, done = going[~stops], block.stop
        middle = values[:, 1:-1]
        neighbours = np.maximum(values[:, :-2], values[:, 2:])
        peaked = (middle > 0) & (middle > neighbours + 1e-9)
        peaked &= ~np.logical_or.accumulate(middle > enough, axis=1)
        peaked &= side * points[:, :-2] < side * until
        row, before = np.nonzero(peaked)
        if len(row):
            bracket = [points[row, before + i] for i in (0, 1, 2)][::side]
            top = _peak(evidence, bracket, rows[row])
            points[row, before + 1], values[row, before + 1] = top
        return points, values

    def _points(self, side: int, rows: IntArray) -> FloatArray:
        """A row of points in order from each estimate, padded at the end with NaN."""
        start = np.clip(self.estimate, self.end(-1), self.end(1))[rows]
        center, scale, end = self.center[rows], self.scale[rows], self.end(side)[rows]
        first, last = np.arcsinh((np.array([start, end]) - center) / scale)
        points = (center + scale * np.sinh(np.linspace(first, last, _REGULAR_POINTS))).T
        points[:, 0], points[:, -1] = start, end
        # A difference has a cusp at 0, where strata without events have no variance.
        corners: FloatArray = np.zeros((len(rows), 1))
        if self.is_ratio and not self.counts.person_time:
            corners = self._corners[rows]
        corners[side * (corners - start[:, None]) <= 1e-9 * scale[:, None]] = np.nan
        return side * np.sort(side * np.hstack([points, corners]))

    @cached_property
    def _corners(self) -> FloatArray:
        """Where a risk ratio's curve may have a cusp, and a point on each side of it.

        These are the log ratios at which the strata's likeliest risks reach, or come
        nearest, 1. Only the sharpest are kept, and repeats are NaN.
        """
        t = self.counts
        one, other = t.a + t.n0, t.b + t.n1
        bluntness = np.where(t.comparable, t.c * t.d / (one * other), np.inf)
        at = np.where(t.comparable, np.log(one / other), np.nan)
        order = np.lexsort((bluntness, at))
        at, bluntness = (np.take_along_axis(x, order, axis=1) for x in (at, bluntness))
        repeated = np.diff(at, axis=1, prepend=np.nan) == 0
        at[repeated], bluntness[repeated] = np.nan, np.inf
        sharpest = np.argsort(bluntness, axis=1, kind="stable")[:, :_MAX_CORNERS]
        at, bluntness = (
            np.take_along_axis(x, sharpest, axis=1) for x in (at, bluntness)
        )
        width = np.sqrt(bluntness) + 1e-6
        return np.hstack([at - width, at, at + width])


def _rate_difference_scale(t: Counts) -> FloatArray:
    """The estimate's standard error, plus about what one event would add to it."""
    w = t.n1 * t.n0 / t.n
    spread = total(w**2 * (t.a / t.n1**2 + t.b / t.n0**2), t.comparable)
    return (np.sqrt(spread) + 0.5) / total(w, t.comparable)


def _peak(
    curve: Curve, bracket: list[FloatArray], rows: IntArray
) -> tuple[FloatArray, FloatArray]:
    from scipy.optimize.elementwise import find_minimum

    found = find_minimum(lambda x, rows: -curve(x, rows), bracket, args=(rows,))
    return found.x, -found.f_x


def _outward(statistic: Curve, side: int) -> Curve:
    """The statistic, signed so that large values reject on this side."""
    return lambda x, rows: -side * statistic(x, rows)
