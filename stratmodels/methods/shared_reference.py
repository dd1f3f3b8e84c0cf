"""The correlation of estimates that share their unexposed group."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts, quiet
from stratmodels.methods.linearization import Slopes


@quiet
def correlation(t: Counts, slopes: Slopes, n_levels: int, ddof: int = 0) -> FloatArray:
    """Of shape (groups, levels, levels), for independent subjects or events."""
    own = _products(t.a, t.n1, slopes.a, slopes.n1, t.person_time, ddof, 1)
    covariance = _products(
        t.b, t.n0, slopes.b, slopes.n0, t.person_time, ddof, n_levels
    )
    level = np.arange(n_levels)
    covariance[:, level, level] += own.reshape(-1, n_levels)
    sd = np.sqrt(covariance[:, level, level])
    return covariance / (sd[:, :, None] * sd[:, None])


def _products(
    events: FloatArray,
    sizes: FloatArray,
    by_event: FloatArray,
    by_size: FloatArray,
    person_time: bool,
    ddof: int,
    n_levels: int,
) -> FloatArray:
    """Sums over a group's subjects of the products of their influences."""
    if person_time:
        kinds = [(events, by_event)]
    else:
        factor = np.where(sizes > ddof, sizes / (sizes - ddof), 0.0)
        kinds = [
            (events * factor, by_event + by_size),
            ((sizes - events) * factor, by_size),
        ]
    scaled = np.hstack([np.sqrt(count) * influence for count, influence in kinds])
    scaled = scaled.reshape(-1, n_levels, scaled.shape[-1])
    return scaled @ scaled.transpose(0, 2, 1)
