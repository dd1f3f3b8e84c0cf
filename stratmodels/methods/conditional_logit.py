"""The events that conditional logit expects at each exposure level, in any stratum.

statsmodels' ConditionalLogit recurses over subjects, which rules out large strata.
"""

from __future__ import annotations

import numpy as np

from stratmodels.methods.counts import Array

_CHUNK = 200_000


def expected_events(sizes: Array, totals: Array, logs: Array) -> Array:
    """Each level's mean events given its stratum's total, at these log odds ratios.

    `sizes` has the shape (levels, strata). Every stratum has events and non-events.
    """
    risks = _centred_risks(sizes, totals, logs)
    spread = np.sqrt((sizes * risks * (1 - risks)).sum(axis=0))
    # A grid of N angles confuses totals that lie N apart, so N must outreach the
    # distribution. It is odd to avoid the angle pi, where a factor can be 0.
    reach = np.minimum(sizes.sum(axis=0), 10 * spread + 30)
    grids = 2 ** np.ceil(np.log2(reach)).astype(int) + 1
    expected = np.empty(sizes.shape)
    for grid in np.unique(grids):
        alike = np.flatnonzero(grids == grid)
        for at in np.array_split(alike, 1 + len(alike) * grid // _CHUNK):
            expected[:, at] = _invert(sizes[:, at], risks[:, at], totals[at], grid)
    return expected


def _centred_risks(sizes: Array, totals: Array, logs: Array) -> Array:
    """Risks with these odds ratios that make the observed total a likely one.

    The result does not depend on them; they keep the sums clear of underflow.
    """
    from scipy.special import expit, logit

    pooled = logit(totals / sizes.sum(axis=0))
    low, high = pooled - logs.max(), pooled - logs.min()
    for _ in range(25):
        base = (low + high) / 2
        risks = expit(base + logs[:, None])
        short = (sizes * risks).sum(axis=0) < totals
        low, high = np.where(short, base, low), np.where(short, high, base)
    return risks


def _invert(sizes: Array, risks: Array, totals: Array, grid: int) -> Array:
    """Fourier inversion of the characteristic function of a sum of binomials."""
    from scipy.special import log1p

    angles = 2j * np.pi * np.arange(grid // 2 + 1) / grid
    n, p = sizes[..., None], risks[..., None]
    step = p * np.expm1(angles)
    terms = np.exp((n * log1p(step)).sum(axis=0) - totals[:, None] * angles)
    # Each angle but 0 stands for its mirror image too.
    terms[:, 1:] *= 2
    means = n * (p + step) / (1 + step)
    return (terms * means).real.sum(axis=-1) / terms.real.sum(axis=-1)
