"""Gart and Nam's likelihood score methods for a common risk ratio."""

from __future__ import annotations

import numpy as np

from stratmodels.methods import homogeneity, mantel_haenszel
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.constrained import risks_at_ratio
from stratmodels.methods.counts import Counts, PooledEffect, Statistic, quiet, total
from stratmodels.methods.distributions import critical_value
from stratmodels.methods.measures import RISK_RATIO
from stratmodels.methods.roots import Curve, curve_of, solve
from stratmodels.methods.score_inversion import Search, skew_corrected


def all_events(t: Counts) -> BoolArray:
    """Strata in which everyone has the event. Their score jumps at a ratio of 1."""
    return t.comparable & (t.m0 == 0)


@quiet
def estimate(t: Counts) -> PooledEffect:
    used = RISK_RATIO.takes_part(t)
    # This is 0, infinite or undefined exactly where the likelihood's maximum is.
    params = np.log(mantel_haenszel.pooled(t, RISK_RATIO))
    search, finite = Search.around(params, t, is_ratio=True), np.isfinite(params)
    at_one = total((t.a * t.n0 - t.b * t.n1) / t.m0, t.informative)
    slack = 1e-12 * total(t.m1, used)
    below = at_one + total(t.n1, all_events(t)) < -slack
    above = at_one - total(t.n0, all_events(t)) > slack
    params = np.where(finite, 0.0, params)
    rows = np.flatnonzero(finite & (below | above))
    side = np.where(above, 1.0, -1.0)[rows]
    end = np.where(above, search.end(1), search.end(-1))[rows]
    params[rows] = solve(curve_of(_score, t), side * 1e-300, end, rows)
    _, u, _, _ = _parts(t, params[:, None])
    weights = np.where(used, 1 / u, 0.0)
    return PooledEffect(params, 1 / weights.sum(axis=-1), weights, used)


def limits(
    t: Counts, params: FloatArray, alpha: float, skew: bool
) -> tuple[FloatArray, FloatArray]:
    search, z = Search.around(params, t, is_ratio=True), float(critical_value(alpha))
    lower, upper = (
        search.limit(_curve(t, params, side, skew), z, side) for side in (-1, 1)
    )
    return lower, upper


def deviate(t: Counts, params: FloatArray, value: float, skew: bool) -> FloatArray:
    """The normal statistic of the test that the log ratio is `value`."""
    search = Search.around(params, t, is_ratio=True)
    return search.deviate(lambda side: _curve(t, params, side, skew), value)


@quiet
def score_homogeneity(t: Counts, found: PooledEffect) -> Statistic:
    contrast, u, _, _ = _parts(t, found.params[:, None])
    statistic = total(contrast**2 / u, found.used & (u > 0))
    return homogeneity.across_strata(statistic, found.used, found.params)


def _curve(t: Counts, params: FloatArray, side: int, skew: bool) -> Curve:
    """Toward a ratio of 1, all-event strata get 0.5 in each cell."""
    padded = t.plus_half(all_events(t) & (side * params[:, None] <= 0))
    return curve_of(lambda t, x: _statistic(t, x, skew), padded)


def _parts(
    t: Counts, log_ratio: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The score times u; u, which is 1 over the information; and the two risks."""
    p1, p0 = risks_at_ratio(t, np.exp(log_ratio))
    e1, e0 = t.n1 * p1, t.n0 * p0
    return t.a / e1 - t.b / e0, (1 - p1) / e1 + (1 - p0) / e0, p1, p0


def _score(t: Counts, log_ratio: FloatArray) -> FloatArray:
    contrast, u, _, _ = _parts(t, log_ratio)
    jumping = total(np.where(log_ratio < 0, t.n1, -t.n0), all_events(t))
    return total(contrast / u, t.informative) + jumping


def _statistic(t: Counts, log_ratio: FloatArray, skew: bool) -> FloatArray:
    contrast, u, p1, p0 = _parts(t, log_ratio)
    used, w = RISK_RATIO.takes_part(t), 1 / u
    information = total(w, used)
    plain = total(contrast * w, used) / np.sqrt(information)
    if not skew:
        return plain
    third = (1 - p1) * (1 - 2 * p1) / (t.n1 * p1) ** 2
    third -= (1 - p0) * (1 - 2 * p0) / (t.n0 * p0) ** 2
    return skew_corrected(plain, total(third * w * w * w, used) / information**1.5)
