"""Precision-weighted means of the strata's link-scale estimates."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import PooledEffect, quiet
from stratmodels.methods.zero_cells import Strata


@quiet
def weighted_mean(y: FloatArray, v: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean with weights 1/v, and Cochran's Q. Terms with v = inf drop out."""
    mean = (y / v).sum(axis=-1) / (1 / v).sum(axis=-1)
    return mean, ((y - mean[..., None]) ** 2 / v).sum(axis=-1)


@quiet
def estimate(strata: Strata, tau2: FloatArray | float = 0.0) -> PooledEffect:
    v = strata.v + np.expand_dims(tau2, -1)
    mean, _ = weighted_mean(strata.y, v)
    return PooledEffect(mean, 1 / (1 / v).sum(axis=-1), 1 / v, strata.used)
