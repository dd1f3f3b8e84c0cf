"""Why a comparison's limits may not hold their level, and what to use instead."""

from __future__ import annotations

import numpy as np

from stratmodels.inference.fit import Fit
from stratmodels.inference.notes import FOR_SPARSE_DATA
from stratmodels.methods.association import mantel_fleiss
from stratmodels.methods.counts import Array, first_reason


def on_limits(fit: Fit, method: str) -> Array:
    """For each comparison, a caution about the limits of `method`, or ""."""
    if fit.own_tests:
        return first_reason(fit.size)
    criterion = mantel_fleiss(fit.counts)
    doubtful = (criterion < 5) & np.isfinite(fit.estimates.bse)
    value = f"{np.floor(100 * criterion[0]) / 100:g}, " if len(criterion) == 1 else ""
    text = (
        f"The Mantel-Fleiss criterion is {value}under 5, so the chi-squared test and "
        f"Wald limits are doubtful. {FOR_SPARSE_DATA[fit.measure.name]} suits such "
        "sparse data better."
    )
    return first_reason(fit.size, (doubtful, text))
