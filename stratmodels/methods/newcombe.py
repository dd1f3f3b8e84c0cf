"""Yan and Su's stratified Newcombe limits of the Mantel-Haenszel risk difference."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Counts, quiet, total
from stratmodels.methods.distributions import critical_value
from stratmodels.methods.roots import curve_of, solve

# The limits stop short of -1 and 1 as z grows. A value not reached here has p = 0.
_MAX_Z = 1e4


@quiet
def limits(
    t: Counts, params: FloatArray, alpha: float
) -> tuple[FloatArray, FloatArray]:
    z = np.full((len(params), 1), critical_value(alpha))
    lower, upper = params - _reach(t, z, -1), params + _reach(t, z, 1)
    return np.maximum(lower, -1), np.minimum(upper, 1)


def deviate(t: Counts, params: FloatArray, value: float) -> FloatArray:
    """The signed z at which a limit touches `value`: tests agree with limits."""
    above = _deviate_above(t, value - params)
    below = _deviate_above(t.swapped(), params - value)
    return np.where(np.isnan(params), np.nan, below - above)


def without_spread(t: Counts) -> BoolArray:
    """Comparisons in which a group's risk is 0 or 1 in every stratum."""
    exposed, unexposed = (
        (t.comparable & (events > 0) & (events < size)).any(axis=-1)
        for events, size in ((t.a, t.n1), (t.b, t.n0))
    )
    return np.logical_and(t.comparable.any(axis=-1), ~(exposed & unexposed))


def _deviate_above(t: Counts, distance: FloatArray) -> FloatArray:
    """The z that puts the upper limit `distance` above the estimate, or else 0."""
    reach = curve_of(lambda t, z: _reach(t, z, 1), t)
    found, rows = np.zeros(len(distance)), np.flatnonzero(distance > 0)
    found[rows] = np.inf
    rows = rows[reach(np.full(len(rows), _MAX_Z), rows) > distance[rows]]
    # Solve for arcsinh(z): in z itself the curve is flat over most of the bracket.
    found[rows] = np.sinh(
        solve(
            lambda x, rows: reach(np.sinh(x), rows) - distance[rows],
            np.zeros(len(rows)),
            np.full(len(rows), np.arcsinh(_MAX_Z)),
            rows,
        )
    )
    return found


def _reach(t: Counts, z: FloatArray, side: int) -> FloatArray:
    """The distance from the estimate to a limit. It rises with the column `z`."""
    w = np.where(t.comparable, t.n1 * t.n0 / t.n, 0.0)
    w = w / w.sum(axis=-1, keepdims=True)
    # An upper limit of a risk is 1 less the lower limit of the non-events' risk.
    exposed, unexposed = (t.a, t.d) if side < 0 else (t.c, t.b)
    variance = _variance_at_lower_limit(exposed, t.n1, w, z)
    variance += _variance_at_lower_limit(unexposed, t.n0, w, z)
    return z[:, 0] * np.sqrt(variance)


def _variance_at_lower_limit(
    events: FloatArray, size: FloatArray, w: FloatArray, z: FloatArray
) -> FloatArray:
    """The variance of one group's weighted risk, at its stratified Wilson limit."""
    used, risk = w > 0, events / size
    spread = np.where(used, risk * (1 - risk), 0.0)
    # With every risk at 0 or 1 the published z* is 0/0; take the strata as alike.
    spread = np.where((spread > 0).any(axis=-1, keepdims=True), spread, 1.0)
    error = w * np.sqrt(spread / size)
    shrunk = z * (np.sqrt(total(error**2, used)) / total(error, used))[:, None]
    # Wilson's lower limit, written as a quotient so that nothing cancels.
    root = shrunk * np.sqrt(shrunk**2 + 4 * events * (1 - risk))
    wilson = 2 * events * risk / (2 * events + shrunk**2 + root)
    lower = np.minimum(total(w * wilson, used & (events > 0)), 1.0)
    return total(w**2 / size, used) * lower * (1 - lower)
