"""Each stratum's score contrast at a given effect, and the contrast's cumulants.

The contrast is S = a/n1 - f*b/n0 - delta. A ratio has f = effect and delta = 0; a
difference has f = 1 and delta = effect. The cumulants are those of binomial or Poisson
counts at the likeliest risks or rates under that effect.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.methods import constrained
from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import Counts, quiet
from stratmodels.methods.measures import Measure


@dataclass(frozen=True, eq=False)
class Arm:
    """One group's likeliest risk or rate `p`, and the cumulants of events / size."""

    size: FloatArray
    p: FloatArray
    # 1 - p for risks, kept apart so that it stays accurate near 0. None for rates.
    q: FloatArray | None = None

    def variance(self) -> FloatArray:
        return (self.p if self.q is None else self.p * self.q) / self.size

    def third(self) -> FloatArray:
        tilt = 1.0 if self.q is None else self.q - self.p
        return self.variance() * tilt / self.size

    def fourth(self) -> FloatArray:
        peak = 1.0 if self.q is None else 1 - 6 * self.p * self.q
        return self.variance() * peak / self.size**2


@dataclass(frozen=True, eq=False)
class ScoreTerms:
    """Arrays of shape (M, K). A stratum that lacks a group holds NaN or infinity."""

    counts: Counts
    contrast: FloatArray
    factor: FloatArray | float
    exposed: Arm
    unexposed: Arm

    @quiet
    def plain_variance(self) -> FloatArray:
        return self.exposed.variance() + self.factor**2 * self.unexposed.variance()

    @quiet
    def variance(self) -> FloatArray:
        """V. For risks it has Miettinen and Nurminen's factor n / (n - 1)."""
        t = self.counts
        if t.person_time:
            return self.plain_variance()
        return self.plain_variance() * (t.n / (t.n - 1))

    @quiet
    def third(self) -> FloatArray:
        """M, the third cumulant."""
        return self.exposed.third() - self.factor**3 * self.unexposed.third()

    @quiet
    def fourth(self) -> FloatArray:
        """Q, the fourth cumulant."""
        return self.exposed.fourth() + self.factor**4 * self.unexposed.fourth()


@quiet
def score_terms(t: Counts, measure: Measure, effect: FloatArray | float) -> ScoreTerms:
    """The terms at `effect`: a number or an (M, 1) column, on the measure's own scale.

    The measure is a ratio or difference of risks or rates, not the odds ratio.
    """
    factor, shift = (effect, 0.0) if measure.is_ratio else (1.0, effect)
    contrast = t.a / t.n1 - factor * (t.b / t.n0) - shift
    return ScoreTerms(t, contrast, factor, *_arms(t, measure, effect))


def _arms(t: Counts, measure: Measure, effect: FloatArray | float) -> tuple[Arm, Arm]:
    if measure.person_time:
        if measure.is_ratio:
            p1, p0 = constrained.rates_at_ratio(t, effect)
        else:
            p1, p0 = constrained.rates_at_difference(t, effect)
        return Arm(t.n1, p1), Arm(t.n0, p0)
    if measure.is_ratio:
        p1, p0 = constrained.risks_at_ratio(t, effect)
        return Arm(t.n1, p1, 1 - p1), Arm(t.n0, p0, 1 - p0)
    r1, r0 = constrained.rarer_risks_at_difference(t, effect)
    common = t.m1 > t.m0
    return _from_rarer(t.n1, r1, common), _from_rarer(t.n0, r0, common)


def _from_rarer(size: FloatArray, rarer: FloatArray, common: BoolArray) -> Arm:
    other = 1 - rarer
    return Arm(size, np.where(common, other, rarer), np.where(common, rarer, other))
