"""Exact limits for one group's risk or rate."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import quiet


@quiet
def exact(
    events: FloatArray, sizes: FloatArray, person_time: bool, alpha: float
) -> FloatArray:
    """The estimate and its limits in columns: Garwood's, or Clopper and Pearson's."""
    from scipy import special

    if person_time:
        lower = special.gammaincinv(events, alpha / 2) / sizes
        upper = special.gammainccinv(events + 1, alpha / 2) / sizes
    else:
        others = sizes - events
        lower = special.betaincinv(events, others + 1, alpha / 2)
        upper = special.betainccinv(events + 1, others, alpha / 2)
        upper = np.where(others > 0, upper, 1.0)
    intervals = np.column_stack(
        [events / sizes, np.where(events > 0, lower, 0.0), upper]
    )
    intervals[sizes == 0] = np.nan
    return intervals
