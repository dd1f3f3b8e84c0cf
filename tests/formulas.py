"""The score statistics, written plainly and apart from the package, to check it by."""

import numpy as np


def risks_at_ratio(a, n1, b, n0, ratio):
    linear, m1 = ratio * (b + n1) + a + n0, a + b
    root = np.sqrt(np.maximum(linear**2 - 4 * ratio * (n1 + n0) * m1, 0))
    p0 = np.minimum(2 * m1 / (linear + root), 1)
    return np.minimum(ratio * p0, 1), p0


def risks_at_difference(a, n1, b, n0, difference):
    """By bisection on the slope of the likelihood."""
    low = np.zeros(np.broadcast(a, difference).shape) + np.maximum(0, -difference)
    high = np.minimum(1, 1 - difference) + 0 * low
    for _ in range(80):
        p0 = (low + high) / 2
        p1 = p0 + difference
        terms = [(a, p1), (a - n1, 1 - p1), (b, p0), (b - n0, 1 - p0)]
        rising = sum(x / np.maximum(p, 1e-200) for x, p in terms) > 0
        low, high = np.where(rising, p0, low), np.where(rising, high, p0)
    return p1, p0


def gart_nam(rows, ratio, z=1.0):
    """The score, corrected for skewness unless z is 1. `ratio` may be an array."""
    a, n1, b, n0 = rows[rows[:, 0] + rows[:, 2] > 0].T
    p1, p0 = risks_at_ratio(a, n1, b, n0, np.expand_dims(ratio, -1))
    q1, q0 = 1 - p1, 1 - p0
    u = q1 / (n1 * p1) + q0 / (n0 * p0)
    s = (a / (n1 * p1) - b / (n0 * p0)) / u
    g = q1 * (q1 - p1) / (n1 * p1) ** 2 - q0 * (q0 - p0) / (n0 * p0) ** 2
    information = (1 / u).sum(-1)
    skewness = (g / u**3).sum(-1) / information**1.5
    return s.sum(-1) / np.sqrt(information) - skewness * (z**2 - 1) / 6


def miettinen_nurminen(rows, value, measure):
    a, n1, b, n0 = rows.T
    n, w, value = n1 + n0, n1 * n0 / (n1 + n0), np.expand_dims(value, -1)
    ratio, difference = (value, 0) if measure == "rr" else (1, value)
    risks = risks_at_ratio if measure == "rr" else risks_at_difference
    p1, p0 = risks(a, n1, b, n0, value)
    variance = (p1 * (1 - p1) / n1 + ratio**2 * p0 * (1 - p0) / n0) * n / (n - 1)
    contrast = a / n1 - ratio * b / n0 - difference
    return (w * contrast).sum(-1) / np.sqrt((w**2 * variance).sum(-1))
