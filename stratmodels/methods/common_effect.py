"""The common effect at which the adjusted score test takes its residuals."""

from __future__ import annotations

from functools import partial

import numpy as np

from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import Array
from stratmodels.methods.counts import Counts, quiet, total
from stratmodels.methods.measures import Measure
from stratmodels.methods.roots import curve_of, solve
from stratmodels.methods.score_terms import score_terms

# The measures for which the margins remove each stratum's own risk or rate.
CONDITIONAL = ("odds_ratio", "rate_ratio")
# A group over this many times the other's size, with this many events, fixes the risk.
_MAX_SIZE_RATIO = 4
_MIN_EVENTS = 5
# An effect that leaves the other group less of that risk is hardly possible.
_MIN_SHARE_OF_RISK = 0.25


@quiet
def common_effect(t: Counts, measure: Measure) -> Array:
    """Mantel-Haenszel's estimate, or the score's root where that is hardly possible."""
    weighted, weights = mantel_haenszel.terms(t, measure)
    effect = weighted.sum(axis=-1) / weights.sum(axis=-1)
    if measure.name not in CONDITIONAL:
        rows = np.flatnonzero(_hardly_possible(t, measure, effect[:, None]))
        root = _root(t.rows(rows), measure, effect[rows])
        effect[rows] = np.where(np.isnan(root), effect[rows], root)
    # Where only rounding is left of the effect, it would pass for a variance.
    size = np.abs(weighted).sum(axis=-1) / weights.sum(axis=-1)
    return np.where(np.abs(effect - measure.null) < 1e-11 * size, measure.null, effect)


def _hardly_possible(t: Counts, measure: Measure, effect: Array) -> Array:
    """Whether a large group's risk puts the other group's near 0 or 1, or beyond.

    A small cohort without events has a difference of minus the nation's mean risk,
    which no stratum of lower risk can have.
    """
    found = np.zeros(len(t.a), dtype=bool)
    back = 1 / effect if measure.is_ratio else -effect
    for own, step in ((t, effect), (t.swapped(), back)):
        dominant = own.comparable & (own.n0 > _MAX_SIZE_RATIO * own.n1)
        if not dominant.any():
            continue
        risk = own.b / own.n0
        implied = risk * step if measure.is_ratio else risk + step
        edge = np.zeros_like(dominant)
        if not measure.is_ratio:
            edge |= (own.b >= _MIN_EVENTS) & (implied < _MIN_SHARE_OF_RISK * risk)
        if not t.person_time:
            spared = 1 - implied < _MIN_SHARE_OF_RISK * (1 - risk)
            edge |= (own.d >= _MIN_EVENTS) & spared
        found |= (dominant & edge).any(axis=-1)
    return found & np.isfinite(measure.link(effect[:, 0]))


def _root(t: Counts, measure: Measure, start: Array) -> Array:
    """NaN if the strata agree so closely that nothing brackets it."""
    low, high = start / 1000, start * 1000
    if not measure.is_ratio:
        own = np.where(t.comparable, measure.effect(t), start[:, None])
        low, high = own.min(axis=-1), own.max(axis=-1)
    curve = curve_of(partial(_score, measure), t)
    return solve(curve, low, high, np.arange(len(start)))


def _score(measure: Measure, t: Counts, effect: Array) -> Array:
    terms = score_terms(t, measure, effect)
    variance, slope = terms.variance(), terms.unexposed.p if measure.is_ratio else 1.0
    return total(slope * terms.contrast / variance, t.comparable & (variance > 0))
