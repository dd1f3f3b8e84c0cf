"""Wald tests whose covariance rests on few degrees of freedom, as a survey's does."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Statistic, first_reason, quiet
from stratmodels.methods.distributions import tail_area

_TOO_FEW_CLUSTERS = "the design has too few clusters for so many contrasts"


def student(t: FloatArray, df: FloatArray, alternative: str, why_not: str) -> Statistic:
    """Student's t, reported as its square: F on 1 and `df` degrees of freedom."""
    reason = first_reason(len(t), (np.isnan(t), why_not))
    return Statistic(t**2, np.ones(len(t)), tail_area(t, alternative, df), reason, df)


def unavailable(size: int, reason: str) -> Statistic:
    none = np.full(size, np.nan)
    return Statistic(none, none, none, np.full(size, reason, dtype=object), none)


@quiet
def all_zero(
    values: FloatArray,
    covariance: FloatArray,
    used: BoolArray,
    df: FloatArray,
    why_none: str,
) -> Statistic:
    """The adjusted Wald test that the `used` values of each row are 0.

    With q of them, ``W (df - q + 1) / (df q)`` is F on q and ``df - q + 1``.
    """
    from scipy import special

    q, diagonal = used.sum(axis=-1), np.arange(used.shape[-1])
    # On the scale of correlations, so that units cannot make the matrix look singular.
    sd = np.sqrt(covariance[:, diagonal, diagonal])
    scale = np.where(used & (sd > 0), 1 / sd, 0.0)
    correlation = covariance * scale[:, None] * scale[:, :, None]
    correlation[:, diagonal, diagonal] += ~used
    roots, vectors = np.linalg.eigh(correlation)
    z = np.einsum("ri,rij->rj", np.where(used, values * scale, 0.0), vectors)
    denominator = df - q + 1
    reason = first_reason(
        len(q),
        (q == 0, why_none),
        (denominator < 1, _TOO_FEW_CLUSTERS),
        (roots[:, 0] < 1e-9, "a contrast does not vary between the clusters"),
    )
    f = (z**2 / roots).sum(axis=-1) * denominator / (df * q)
    f, denominator = (np.where(reason == "", x, np.nan) for x in (f, denominator))
    pvalue = special.fdtrc(q, denominator, f)
    return Statistic(f, q.astype(float), pvalue, reason, denominator)


@quiet
def all_equal(
    values: FloatArray,
    covariance: FloatArray,
    used: BoolArray,
    df: FloatArray,
    why_none: str,
) -> Statistic:
    """The same for the differences from the first of the `used` values."""
    row, first = np.arange(len(used)), used.argmax(axis=-1)
    shared = covariance[row, first]
    own = shared[row, first][:, None, None]
    differences = covariance - shared[:, None] - shared[:, :, None] + own
    others = used & (np.arange(used.shape[-1]) != first[:, None])
    values = values - values[row, first][:, None]
    return all_zero(values, differences, others, df, why_none)
