"""The likeliest risks or rates of each stratum under a given ratio or difference."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts


def risks_at_ratio(
    t: Counts, ratio: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """The exposed and unexposed risk, from the smaller root of a quadratic."""
    one, other = ratio * (t.b + t.n1), t.a + t.n0
    # The discriminant as a sum of squares, so that it cannot cancel.
    root = np.sqrt((one - other) ** 2 + 4 * ratio * t.c * t.d)
    p0 = np.minimum(2 * t.m1 / (one + other + root), 1.0)
    return np.minimum(ratio * p0, 1.0), p0


def rates_at_ratio(
    t: Counts, ratio: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """The exposed and unexposed rate."""
    p0 = t.m1 / (ratio * t.n1 + t.n0)
    return ratio * p0, p0


def rates_at_difference(
    t: Counts, difference: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """The exposed and unexposed rate, from the larger root of a quadratic."""
    # Solve for the lower rate, so that the other is a sum and cannot cancel.
    gap, swap = np.abs(difference), np.less(difference, 0)
    linear, constant = t.m1 - t.n * gap, np.where(swap, t.a, t.b) * gap
    far = np.abs(linear) + np.sqrt(linear**2 + 4 * t.n * constant)
    low = np.where(linear >= 0, far / (2 * t.n), 2 * constant / far)
    return low + np.maximum(difference, 0), low - np.minimum(difference, 0)


def rarer_risks_at_difference(
    t: Counts, difference: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """Each group's risk of the stratum's rarer outcome: non-events where m1 > m0.

    They come from the middle root of a cubic. The root can be had accurately for the
    rarer outcome and the lower risk, so the table is turned to make it that.
    """
    common = t.m1 > t.m0
    a, b = np.where(common, t.c, t.a), np.where(common, t.d, t.b)
    swap = np.less(difference, 0) != common
    n1, n0 = np.where(swap, t.n0, t.n1), np.where(swap, t.n1, t.n0)
    m1, b, gap = a + b, np.where(swap, a, b), np.abs(difference)
    square = ((n1 + 2 * n0) * gap - t.n - m1) / t.n
    linear = ((n0 * gap - t.n - 2 * b) * gap + m1) / t.n
    constant = b * gap * (1 - gap) / t.n
    radius = np.sqrt(np.maximum(square**2 - 3 * linear, 1e-60)) / 3
    cosine = (
        (square * (linear / 6 - square**2 / 27) - constant / 2) / radius**2 / radius
    )
    largest = 2 * radius * np.cos(np.arccos(np.clip(cosine, -1, 1)) / 3) - square / 3
    largest = np.maximum(largest, 1e-300)
    # For rare events the other two roots lie too close for the cosine formula.
    product = -constant / largest
    half_sum = (linear - product) / largest / 2
    far = np.abs(half_sum) + np.sqrt(half_sum**2 - product)
    low = np.clip(np.where(half_sum >= 0, far, -product / far), 0, 1 - gap)
    high = low + gap
    return np.where(swap, low, high), np.where(swap, high, low)
