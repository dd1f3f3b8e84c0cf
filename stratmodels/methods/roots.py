"""Bracketed roots for many comparisons at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from stratmodels.methods.arrays import Array, FloatArray, IntArray
from stratmodels.methods.counts import Counts, quiet

# A function of points x and of the comparison that each point belongs to.
Curve: TypeAlias = Callable[[Array, Array], Array]

# Strata times points at a time, so that the work stays in the processor's cache.
_CHUNK = 1 << 14


def curve_of(statistic: Callable[[Counts, Array], Array], t: Counts) -> Curve:
    """Make a curve of a statistic that takes counts and a column of points."""
    step = max(_CHUNK // t.a.shape[1], 1)

    @quiet
    def curve(x: FloatArray, rows: IntArray) -> FloatArray:
        values = np.empty(len(x))
        for start in range(0, len(x), step):
            part = slice(start, start + step)
            counts = t if len(t.a) == 1 else t.rows(rows[part])
            values[part] = statistic(counts, x[part, None])
        return np.clip(values, -1e12, 1e12)

    return curve


@quiet
def solve(
    curve: Curve,
    one: FloatArray,
    other: FloatArray,
    rows: IntArray,
    absolute: float = 1e-16,
) -> FloatArray:
    """The root between two points at which the curve has opposite signs."""
    from scipy.optimize.elementwise import find_root

    if not len(rows):
        return np.empty(0)
    bracket = np.minimum(one, other), np.maximum(one, other)
    tolerances = {"xatol": max(absolute, 1e-300), "xrtol": 1e-14}
    return find_root(curve, bracket, args=(rows,), tolerances=tolerances).x
