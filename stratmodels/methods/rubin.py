"""Rubin's rules, with Barnard and Rubin's degrees of freedom."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import quiet


@dataclass(frozen=True, eq=False)
class Combined:
    estimate: FloatArray
    # Between the imputations, and in all.
    between: FloatArray
    variance: FloatArray
    df: FloatArray
    # The fraction of missing information.
    fmi: FloatArray


@quiet
def combine(
    estimates: FloatArray,
    variances: FloatArray,
    complete_df: FloatArray | float = np.inf,
) -> Combined:
    """The imputations run along the first axis. None is ever left out."""
    m = len(estimates)
    # Less the first, so that equal estimates vary by exactly 0.
    shifts = estimates - estimates[0]
    between = shifts.var(axis=0, ddof=1)
    added = (1 + 1 / m) * between
    total = variances.mean(axis=0) + added
    share = added / total
    # Barnard and Rubin (1999), in reciprocals, as either part may be infinite.
    inverse = 1 / np.asarray(complete_df, dtype=float)
    observed = inverse * (1 + 3 * inverse) / ((1 + inverse) * (1 - share))
    df = 1 / (share**2 / (m - 1) + observed)
    fmi = share + 2 * (1 - share) / (df + 3)
    return Combined(estimates.mean(axis=0), between, total, df, fmi)


@quiet
def covariance(estimates: FloatArray, within: FloatArray) -> FloatArray:
    """From each imputation's estimates, and the mean of their covariances."""
    m = len(estimates)
    centred = estimates - estimates.mean(axis=0)
    return within + (1 + 1 / m) * centred.T @ centred / (m - 1)
