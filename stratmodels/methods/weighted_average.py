"""The plain weighted mean of the strata's estimates, with fixed weights."""

from __future__ import annotations

import numpy as np

from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Counts, PooledEffect, quiet, total
from stratmodels.methods.measures import Measure

SCHEMES = ("equal", "size", "inverse-variance", "mh")


@quiet
def estimate(
    t: Counts, measure: Measure, weights: str | FloatArray, used: BoolArray
) -> PooledEffect:
    effect, v = measure.effect(t), measure.variance(t)
    if not isinstance(weights, str):
        used = used & (weights > 0)
        weighted = weights * effect
    elif weights == "mh":
        # A weight of 0 times an infinite ratio still has its share here.
        weighted, weights = mantel_haenszel.terms(t, measure)
    else:
        weights = {"equal": np.ones_like(v), "size": t.n}.get(weights, 1 / v)
        weighted = weights * effect
    weights = np.where(used, weights, 0.0)
    sum_weighted, sum_weights = total(weighted, used), weights.sum(axis=-1)
    if measure.is_ratio:
        variance = total(weighted**2 * v, used & (weighted > 0)) / sum_weighted**2
    else:
        variance = total(weights**2 * v, used) / sum_weights**2
    return PooledEffect(
        measure.link(sum_weighted / sum_weights), variance, weights, used
    )
