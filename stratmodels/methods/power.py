"""Large-sample power and size of the Cochran-Mantel-Haenszel test.

The formulas are those of Woolson, Bean and Rojas (1986), with Nam's (1992) continuity
correction.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.methods.arrays import FloatArray


@dataclass(frozen=True)
class Moments:
    """The mean and the standard deviations of observed less expected exposed events.

    They are for one subject: the mean grows with N, and the deviations with its root.
    """

    mean: float
    null_sd: float
    sd: float

    @classmethod
    def of(
        cls, p1: FloatArray, p0: FloatArray, shares: FloatArray, exposed: FloatArray
    ) -> Moments:
        """From each stratum's risks, its share of subjects, and its share exposed."""
        weight = shares * exposed * (1 - exposed)
        pooled = exposed * p1 + (1 - exposed) * p0
        spread = (1 - exposed) * p1 * (1 - p1) + exposed * p0 * (1 - p0)
        return cls(
            float(weight @ (p1 - p0)),
            float(np.sqrt(weight @ (pooled * (1 - pooled)))),
            float(np.sqrt(weight @ spread)),
        )


def power(
    moments: Moments, nobs: FloatArray, level: float, correction: float
) -> FloatArray:
    """The chance of rejecting in the upper tail, which has the area `level`."""
    from scipy.special import ndtr, ndtri

    root = np.sqrt(nobs)
    excess = nobs * moments.mean - correction + ndtri(level) * root * moments.null_sd
    return ndtr(excess / (root * moments.sd))


def sample_size(
    moments: Moments, wanted: FloatArray, level: float, correction: float
) -> FloatArray:
    """The inverse of `power`, which is a quadratic in the root of the size."""
    from scipy.special import ndtri

    linear = ndtri(wanted) * moments.sd - ndtri(level) * moments.null_sd
    root = linear + np.sqrt(linear**2 + 4 * moments.mean * correction)
    return (root / (2 * moments.mean)) ** 2
