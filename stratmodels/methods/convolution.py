"""The distribution of a sum of independent counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stratmodels.methods.arrays import FloatArray, IntArray

NEGLIGIBLE = 1e-30


@dataclass(frozen=True, eq=False)
class Mass:
    """Probabilities of the whole numbers from `first` on, without negligible ends."""

    first: int
    p: FloatArray
    negligible: float = NEGLIGIBLE

    @classmethod
    def trimmed(cls, first: int, p: FloatArray, negligible: float = NEGLIGIBLE) -> Mass:
        (kept,) = np.nonzero(p > negligible)
        return cls(first + int(kept[0]), p[kept[0] : kept[-1] + 1], negligible)

    def __add__(self, other: Mass) -> Mass:
        p = np.convolve(self.p, other.p)
        return Mass.trimmed(self.first + other.first, p, self.negligible)

    def times(self, copies: int) -> Mass:
        if copies == 1:
            return self
        half = self.times(copies // 2)
        return half + half + self if copies % 2 else half + half


def add_up(masses: Sequence[Mass], copies: IntArray) -> Mass:
    """The sum of so many copies of each. Even its smallest terms keep their digits."""
    masses = list(map(Mass.times, masses, copies.tolist()))
    while len(masses) > 1:
        pairs = zip(masses[::2], masses[1::2], strict=False)
        masses = [x + y for x, y in pairs] + masses[len(masses) // 2 * 2 :]
    return masses[0]


def add_up_on_circle(p: FloatArray, copies: IntArray, firsts: IntArray) -> FloatArray:
    """Many sums at once, by Fourier transform, each term to within about 1e-16.

    A row of `p` has the probabilities of 0, 1, ..., -2, -1. One sum takes the rows
    from one of `firsts` to the next, and must fit on the same circle.
    """
    from scipy import fft

    spectra = fft.rfft(p)
    repeated = copies > 1
    spectra[repeated] **= copies[repeated, None]
    lengths = np.diff(firsts, append=len(p))
    product = spectra[firsts]
    # This loop is several times as fast as multiply.reduceat along the rows.
    for i in range(1, lengths.max()):
        longer = lengths > i
        product[longer] *= spectra[firsts[longer] + i]
    return np.maximum(fft.irfft(product, p.shape[1]), 0.0)
