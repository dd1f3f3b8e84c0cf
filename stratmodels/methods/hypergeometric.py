"""The exposed events of a stratum, given its margins and an odds ratio."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.methods.counts import Counts, quiet

# From this variance on, the expansion has the mean to 1e-5 standard deviations.
_LARGE_VARIANCE = 200.0
_NEGLIGIBLE = 1e-14
# Strata at a time, so that the sums stay in the processor's cache.
_CHUNK = 1 << 13
# Terms that are added at once, between checks for the end.
_STEPS = 8
# A range of up to this many steps is summed from its end, which saves finding the mode.
_MAX_SHORT_RANGE = 16
# The fourth moment about that end, over the variance. This leaves ten good digits.
_MAX_CANCELLATION = 1e5


@dataclass(frozen=True, eq=False)
class Cumulants:
    mean: FloatArray
    variance: FloatArray
    third: FloatArray
    fourth: FloatArray


@quiet
def fitted_cells(
    t: Counts, psi: Array
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The cells a, b, c and d that have these margins and the odds ratio `psi`."""
    gap = t.n0 - t.m1
    linear = psi * (t.m1 + t.n1) + gap
    root = np.sqrt(
        (psi * (t.m1 - t.n1)) ** 2 + 2 * psi * (t.n1 * t.n0 + t.m1 * t.m0) + gap**2
    )
    # Two forms of one root: each is free of cancellation on its own side.
    a = np.where(
        linear >= 0,
        2 * psi * t.m1 * t.n1 / (linear + root),
        (linear - root) / (2 * (psi - 1)),
    )
    return a, t.m1 - a, t.n1 - a, gap + a


@quiet
def cumulants(t: Counts, psi: Array) -> Cumulants:
    """Of Fisher's noncentral hypergeometric law, for flat arrays of strata."""
    found = np.empty((4, len(psi)))
    for start in range(0, len(psi), _CHUNK):
        part = slice(start, start + _CHUNK)
        found[:, part] = _of_chunk(t.rows(part), psi[part])
    return Cumulants(*found)


def _of_chunk(t: Counts, psi: Array) -> FloatArray:
    low, high = t.range_of_a
    if (high - low).max() > _MAX_SHORT_RANGE:
        return _around_mode(t, psi)
    sums = _tail(t.m1 - low, t.n1 - low, low, t.n0 - t.m1 + low, psi)
    found = _from_moments(low, *(sums[1:] / (1 + sums[0])))
    # A law that is crowded against the far end would lose its variance to rounding.
    crowded = ~(found[1] * _MAX_CANCELLATION > np.square((found[0] - low) ** 2))
    if crowded.any():
        found[:, crowded] = _around_mode(t.rows(crowded), psi[crowded])
    return found


def _around_mode(t: Counts, psi: Array) -> FloatArray:
    # Half a subject more in each cell makes Stirling's formula good to second order.
    a, b, c, d = fitted_cells(t.plus_half(np.ones(len(psi))), psi)
    variance = 1 / (1 / a + 1 / b + 1 / c + 1 / d)
    large = variance >= _LARGE_VARIANCE
    mode = np.clip(np.floor(a), *t.range_of_a)
    if not large.any():
        return _summed(t, psi, mode)
    small = ~large
    found = np.empty((4, len(psi)))
    found[:, large] = _expanded(a[large], b[large], c[large], d[large])
    found[:, small] = _summed(t.rows(small), psi[small], mode[small])
    return found


def _expanded(
    a: FloatArray, b: FloatArray, c: FloatArray, d: FloatArray
) -> tuple[FloatArray, ...]:
    """Derivatives of Laplace's approximation to the log of the law's total."""
    v = 1 / (1 / a + 1 / b + 1 / c + 1 / d)
    slope = (v / a) ** 2 - (v / b) ** 2 - (v / c) ** 2 + (v / d) ** 2
    bend = (v / a) ** 3 + (v / b) ** 3 + (v / c) ** 3 + (v / d) ** 3
    mean = a - 0.5 + slope / 2
    return mean, v + slope**2 - bend, v * slope, v * (3 * slope**2 - 2 * bend)


def _summed(t: Counts, psi: Array, mode: Array) -> Array:
    """Exact sums, outward from near the mode, so that no term overflows."""
    b, c, d = t.m1 - mode, t.n1 - mode, t.n0 - t.m1 + mode
    above, below = _tail(b, c, mode, d, psi), _tail(mode, d, b, c, 1 / psi)
    mass = 1 + above[0] + below[0]
    m1, m3 = (above[1::2] - below[1::2]) / mass
    m2, m4 = (above[2::2] + below[2::2]) / mass
    return _from_moments(mode, m1, m2, m3, m4)


def _from_moments(
    origin: FloatArray, m1: FloatArray, m2: FloatArray, m3: FloatArray, m4: FloatArray
) -> FloatArray:
    square = m1 * m1
    variance = m2 - square
    third = m3 - m1 * (3 * m2 - 2 * square)
    central = m4 - 4 * m1 * m3 + square * (6 * m2 - 3 * square)
    return np.array([origin + m1, variance, third, central - 3 * variance**2])


def _tail(
    b: FloatArray, c: FloatArray, a: FloatArray, d: FloatArray, psi: Array
) -> FloatArray:
    """Sums of step**0 to step**4 times each term, as b and c shrink and a and d grow.

    Terms are relative to that of the table given, which is left out.
    """
    term, steps = np.ones(len(psi)), np.arange(1.0, _STEPS + 1)
    # A term over the last is psi * (b + 1 - step)(c + 1 - step) / (a + step)(d + step).
    # Both products are quadratics in the step, and these are their coefficients.
    above = np.array([(b + 1) * (c + 1), -2 - b - c, term])
    below = np.array([a * d, a + d, term])
    sums, places = np.zeros((5, len(psi))), np.arange(len(psi))
    while len(places):
        powers = steps[:, None] ** np.arange(5)
        # At the end of the range a factor is 0, and so are all later terms.
        terms = powers[:, :3] @ above
        terms /= powers[:, :3] @ below
        terms *= psi
        for row in terms:
            term = np.multiply(row, term, out=row)
        unfinished = slice(None) if len(places) == sums.shape[1] else places
        sums[:, unfinished] += powers.T @ terms
        going = np.flatnonzero(term > _NEGLIGIBLE * sums[0, unfinished])
        steps += _STEPS
        if 2 * len(going) <= len(places):
            above, below = above.take(going, axis=1), below.take(going, axis=1)
            places, psi, term = places[going], psi[going], term[going]
    return sums
