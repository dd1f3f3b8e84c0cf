"""Bracketed roots for many comparisons at once, and the inversion of score tests."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from stratmodels.methods.counts import Array, Counts, quiet

# A function of points x and of the comparison that each point belongs to.
Curve: TypeAlias = Callable[[Array, Array], Array]

# Strata times points at a time, so that the work stays in the processor's cache.
_CHUNK = 1 << 14
_SCAN_POINTS = 48
# No count that float64 holds puts a limit this far from the centre, on the log scale.
_LOG_REACH = 45.0


def curve_of(statistic: Callable[[Counts, Array], Array], t: Counts) -> Curve:
    """Make a curve of a statistic that takes counts and a column of points."""
    step = max(_CHUNK // t.a.shape[1], 1)

    @quiet
    def curve(x: Array, rows: Array) -> Array:
        values = np.empty(len(x))
        for start in range(0, len(x), step):
            part = slice(start, start + step)
            counts = t if len(t.a) == 1 else t.rows(rows[part])
            values[part] = statistic(counts, x[part, None])
        return np.clip(values, -1e12, 1e12)

    return curve


@quiet
def solve(
    curve: Curve, one: Array, other: Array, rows: Array, absolute: float = 1e-16
) -> Array:
    """The root between two points at which the curve has opposite signs."""
    from scipy.optimize.elementwise import find_root

    if not len(rows):
        return np.empty(0)
    bracket = np.minimum(one, other), np.maximum(one, other)
    tolerances = {"xatol": max(absolute, 1e-300), "xrtol": 1e-14}
    return find_root(curve, bracket, args=(rows,), tolerances=tolerances).x


@dataclass(frozen=True, eq=False)
class Search:
    """Where to look for the limits of each estimate, all on the link scale.

    The scan is densest within `scale` of `center`. It is fixed by the data, so there
    is no starting value. `side` is -1 below the estimate and 1 above it.
    """

    estimate: Array
    center: Array
    scale: Array
    is_ratio: bool
    # (M, a few): where the curves may have a cusp, which a scan must not step over.
    corners: Array

    @classmethod
    @quiet
    def around(cls, estimate: Array, t: Counts, is_ratio: bool) -> Search:
        crude = t.map(lambda cell: cell * t.comparable).collapsed()
        a, n1, b, n0 = (x[:, 0] for x in crude.plus_half(np.array(True)).arrays)
        if is_ratio:
            center = np.log(a * n0 / (b * n1))
            variance = 1 / a - 1 / n1 + 1 / b - 1 / n0
        else:
            center, variance = estimate, a * (n1 - a) / n1**3 + b * (n0 - b) / n0**3
        center = np.where(np.isfinite(estimate), estimate, center)
        corners = _corners(t) if is_ratio else np.empty((len(center), 0))
        return cls(estimate, center, np.sqrt(variance), is_ratio, corners)

    def end(self, side: int) -> Array:
        """A point beyond any finite limit."""
        if self.is_ratio:
            return self.center + side * _LOG_REACH
        return np.full(len(self.center), float(side))

    def limit(self, statistic: Curve, z: float, side: int) -> Array:
        """The outermost point at which the statistic is -side * z."""
        excess = _outward(statistic, side, z)
        limits = self.estimate.copy()
        rows = np.flatnonzero(side * self.estimate < side * self.end(side))
        start = np.clip(self.estimate, self.end(-1), self.end(1))
        points, values = self._scan(excess, start, side, rows)
        accepted = values <= 0
        limits[rows[accepted[:, -1]]] = side * (np.inf if self.is_ratio else 1.0)
        (crossed,) = np.nonzero(accepted.any(axis=1) & ~accepted[:, -1])
        last = points.shape[1] - 1 - accepted[crossed, ::-1].argmax(axis=1)
        inner, outer = points[crossed, last], points[crossed, last + 1]
        limits[rows[crossed]] = solve(excess, inner, outer, rows[crossed])
        return limits

    def deviate(self, statistic: Callable[[int], Curve], value: float) -> Array:
        """The statistic nearest 0 at `value` or beyond it, as seen from the estimate.

        The test then rejects exactly the values outside the outermost limits.
        """
        deviates = np.where(np.isnan(self.estimate), np.nan, 0.0)
        start = np.full(len(deviates), value)
        for side in (-1, 1):
            rows = np.flatnonzero(side * self.estimate < side * value)
            _, values = self._scan(_outward(statistic(side), side), start, side, rows)
            deviates[rows] = -side * np.maximum(values.min(axis=1), 0) + 0.0
        return deviates

    @quiet
    def _scan(
        self, curve: Curve, start: Array, side: int, rows: Array
    ) -> tuple[Array, Array]:
        """The curve from `start` outward, with the bottom of each dip above 0."""
        from scipy.optimize.elementwise import find_minimum

        start, center, scale = start[rows], self.center[rows], self.scale[rows]
        end = side * np.maximum(side * self.end(side)[rows], side * start)
        first, last = np.arcsinh((np.array([start, end]) - center) / scale)
        steps = np.linspace(first, last, 2 * _SCAN_POINTS - 1)
        fine = (center + scale * np.sinh(steps)).T
        fine[:, 0], fine[:, -1] = start, end
        corners = self.corners[rows]
        ahead = side * (corners - start[:, None]) > 1e-9
        # Corners that are of no use make way for points between the regular ones.
        corners = np.where(ahead, corners, fine[:, 1::2][:, : corners.shape[1]])
        points = side * np.sort(side * np.hstack([fine[:, ::2], corners]))
        values = curve(points.ravel(), rows.repeat(points.shape[1]))
        values = values.reshape(points.shape)
        middle = values[:, 1:-1]
        neighbours = np.minimum(values[:, :-2], values[:, 2:])
        row, before = np.nonzero((middle > 0) & (middle < neighbours - 1e-9))
        if len(row):
            bracket = [points[row, before + i] for i in (0, 1, 2)][::side]
            dip = find_minimum(curve, bracket, args=(rows[row],))
            points[row, before + 1], values[row, before + 1] = dip.x, dip.f_x
        return points, values


def _corners(t: Counts) -> Array:
    """The log ratios at which the strata's constrained risks reach, or come nearest, 1.

    The sharpest come first. Repeats are NaN.
    """
    one, other = t.a + t.n0, t.b + t.n1
    bluntness = np.where(t.comparable, t.c * t.d / (one * other), np.inf)
    at = np.where(t.comparable, np.log(one / other), np.nan)
    order = np.lexsort((bluntness, at))
    at, bluntness = (np.take_along_axis(x, order, axis=1) for x in (at, bluntness))
    repeated = np.diff(at, axis=1, prepend=np.nan) == 0
    at[repeated], bluntness[repeated] = np.nan, np.inf
    sharpest = np.argsort(bluntness, axis=1, kind="stable")[:, : _SCAN_POINTS // 2]
    return np.take_along_axis(at, sharpest, axis=1)


def _outward(statistic: Curve, side: int, z: float = 0.0) -> Curve:
    """How far the statistic exceeds `z` in the direction that rejects on this side."""
    return lambda x, rows: -side * statistic(x, rows) - z
