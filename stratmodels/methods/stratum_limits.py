"""Score limits for the odds ratio of one table."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts, quiet
from stratmodels.methods.distributions import critical_value

# Enough to reach the precision of a float.
_HALVINGS = 100


@quiet
def score_limits_of_odds_ratio(
    t: Counts, alpha: float
) -> tuple[FloatArray, FloatArray]:
    """On the log scale, for counts of one stratum; NaN if a margin is zero.

    These are Cornfield's limits without continuity correction, and with Miettinen and
    Nurminen's factor n / (n - 1) in the variance. With fixed margins, the odds ratio
    is a function of the shift of the cells from the observed ones, which is solved for.
    """
    bound = critical_value(alpha) ** 2 * t.n / (t.n - 1)
    cells = np.array([t.a, t.d, t.b, t.c])
    signs = np.array([1, 1, -1, -1])[:, None, None]
    limits = []
    for end in t.range_of_a:
        inside, outside = np.zeros_like(t.a), end - t.a
        for _ in range(_HALVINGS):
            shift = (inside + outside) / 2
            accepted = shift**2 * (1 / (cells + signs * shift)).sum(axis=0) < bound
            inside = np.where(accepted, shift, inside)
            outside = np.where(accepted, outside, shift)
        log_ratio = (signs * np.log(cells + signs * inside)).sum(axis=0)
        limits.append(np.where(t.informative, log_ratio, np.nan)[:, 0])
    return limits[0], limits[1]
