"""Exact unconditional score tests of one table's risk ratio or difference (TOSST).

Everything here is for the upper tail, which gives the lower limit; swapping the
groups gives the other. The score rises with `a` and falls with `b`, so a tail is a
staircase: the least `a` in it for each `b`. The probability of a fixed staircase rises
with the effect. That bounds the jagged p-value over a whole span of effects, and lets a
search discard spans instead of hoping that a grid is fine enough.

Unlike a large-sample score limit, a limit here is the outermost accepted effect:
leaving out any value that the exact test accepts would give up the exact coverage.
Effects are on the link scale: the log ratio, or the difference.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.counts import Counts, quiet
from stratmodels.methods.measures import Measure
from stratmodels.methods.miettinen_nurminen import standardize
from stratmodels.methods.score_terms import score_terms

# Half of Berger and Boos's 1e-6: a tail of each risk's interval, added to p-values.
PENALTY = 0.5e-6
# The most plausible event counts, of both groups together, that the method takes.
MAX_OUTCOMES = 10_000
_SPANS = 24
_RISKS = 65
_ZOOM = np.linspace(0, 1, 17)
_RESOLUTION = 1e-10


class _Point(NamedTuple):
    effect: float
    staircase: IntArray


class Group:
    """One group's Clopper-Pearson interval, and the event counts it makes plausible."""

    def __init__(self, events: float, size: float) -> None:
        from scipy.special import betaincinv

        self.events, self.size = events, size
        others = size - events
        self.low = betaincinv(events, others + 1, PENALTY) if events else 0.0
        self.high = betaincinv(events + 1, others, 1 - PENALTY) if others else 1.0
        # By Bernstein's inequality, less than 1e-13 lies outside these.
        self.fewest = max(math.floor(size * self.low - self._margin(self.low)), 0)
        self.most = min(math.ceil(size * self.high + self._margin(self.high)), size)
        self.width = int(self.most - self.fewest) + 1

    def _margin(self, risk: float) -> float:
        return 8 * math.sqrt(self.size * risk * (1 - risk)) + 22

    def probabilities(self, risks: FloatArray) -> FloatArray:
        """A row for each risk, and a column for each plausible count."""
        k = self.fewest + np.arange(self.width)
        log_choose = np.append(0.0, np.cumsum(np.log((self.size - k[:-1]) / k[1:])))
        risks = np.clip(risks, 1e-300, 1 - 1e-16)
        logs = log_choose + np.outer(np.log(risks / (1 - risks)), k - self.fewest)
        terms = np.exp(logs - logs.max(axis=1, keepdims=True))
        return terms / terms.sum(axis=1, keepdims=True)


class UpperTail:
    def __init__(self, exposed: Group, unexposed: Group, measure: Measure) -> None:
        self.exposed, self.unexposed = exposed, unexposed
        self.measure = measure
        self.floor = -math.inf if measure.is_ratio else -1.0
        # The least and the most effect that the two groups' intervals allow.
        self.least = self._effect(exposed.low, unexposed.high)
        self.most = self._effect(exposed.high, unexposed.low)
        self.resolution = _RESOLUTION * min(self.most - self.least, 1.0)

    @quiet
    def score(
        self, a: FloatArray | float, b: FloatArray | float, effect: float
    ) -> FloatArray:
        sizes = np.array(self.exposed.size), np.array(self.unexposed.size)
        t = Counts(np.asarray(a), sizes[0], np.asarray(b), sizes[1])
        terms = score_terms(
            t, self.measure, self.measure.inverse_link(np.array(effect))
        )
        return standardize(terms.contrast, terms.plain_variance())

    def limit(self, alpha: float, estimate: float) -> float:
        """The least effect whose p-value reaches alpha / 2."""
        level = alpha / 2 - PENALTY
        if self.least == self.floor or level <= 0:
            return self.floor
        far = math.log(self.unexposed.size) + 10
        spans = list(self._spans(min(estimate, far)))[::-1]
        while spans:
            outer, inner = spans.pop()
            if self._bound(outer, inner, level) >= level:
                if inner.effect - outer.effect < self.resolution:
                    return inner.effect
                middle = self._point((outer.effect + inner.effect) / 2)
                spans += [(middle, inner), (outer, middle)]
        return estimate

    def pvalue(self, effect: float) -> float:
        """The largest p-value at this effect or below, which agrees with `limit`."""
        if self.least == self.floor:
            return 1.0
        spans, best = list(self._spans(min(effect, self.most))), 0.0
        if spans:
            best = self._bound(spans[-1][1], spans[-1][1], 0.0)
        while spans:
            outer, inner = spans.pop()
            if (bound := self._bound(outer, inner, best)) <= best * (1 + 1e-7):
                continue
            settled = (outer.staircase >= inner.staircase).all()
            if settled or inner.effect - outer.effect < self.resolution:
                best = bound
            else:
                middle = self._point((outer.effect + inner.effect) / 2)
                spans += [(outer, middle), (middle, inner)]
        return min(best + PENALTY, 1.0)

    @quiet
    def _effect(self, p1: float, p0: float) -> float:
        return float(np.log(np.divide(p1, p0))) if self.measure.is_ratio else p1 - p0

    def _spans(self, inner: float) -> Iterator[tuple[_Point, _Point]]:
        """From the least effect that the two intervals allow, up to `inner`."""
        grid = np.linspace(self.least, inner, _SPANS + 1 if self.least < inner else 0)
        points = [self._point(x) for x in grid]
        return zip(points, points[1:], strict=False)

    def _point(self, effect: float) -> _Point:
        one, zero = self.exposed, self.unexposed
        observed = self.score(one.events, zero.events, effect)
        threshold = observed - 1e-11 * max(abs(float(observed)), 1.0)
        b = zero.fewest + np.arange(zero.width, dtype=float)
        # Counts outside the tail, found for every b at once by halving the step.
        outside = np.zeros(zero.width, dtype=np.intp)
        for power in range(one.width.bit_length() - 1, -1, -1):
            trial = np.minimum(outside + 2**power, one.width)
            below = self.score(one.fewest + trial - 1.0, b, effect) < threshold
            outside = np.where(below, trial, outside)
        return _Point(effect, outside)

    def _bound(self, outer: _Point, inner: _Point, target: float) -> float:
        """The largest probability, at the inner effect, of tables in either tail.

        It is worked out finely only if it may come near `target`.
        """
        staircase = np.minimum(outer.staircase, inner.staircase)
        one, zero = self.exposed, self.unexposed
        if self.measure.is_ratio:
            ratio, shift = math.exp(inner.effect), 0.0
        else:
            ratio, shift = 1.0, inner.effect
        # The range of p0 goes on the arcsine scale, where the curve's peaks are even.
        start = max(-shift, 0.0)
        span = max(min((1 - shift) / ratio, 1.0) - start, 1e-300)
        ends = (
            max(zero.low, (one.low - shift) / ratio),
            min(zero.high, (one.high - shift) / ratio),
        )

        def tail(angles: FloatArray) -> FloatArray:
            p0 = start + span * np.sin(angles.ravel()) ** 2
            exposed = one.probabilities(ratio * p0 + shift)
            above = np.zeros((len(p0), one.width + 1))
            np.cumsum(exposed[:, ::-1], axis=1, out=above[:, 1:])
            joint = zero.probabilities(p0) * above[:, one.width - staircase]
            return joint.sum(axis=1).reshape(angles.shape)

        first, last = np.arcsin(np.sqrt(np.clip((np.array(ends) - start) / span, 0, 1)))
        angles = np.linspace(first, last, _RISKS)
        values = tail(angles)
        if values.max() < 0.9 * target:
            return float(values.max())
        padded = np.pad(values, 1)
        peaked = (values >= padded[:-2]) & (values >= padded[2:])
        peaks = angles[np.argsort(values * peaked)[-3:][-peaked.sum() :]]
        step = (last - first) / (_RISKS - 1)
        for _ in range(3):
            angles = np.clip(peaks[:, None] + step * (2 * _ZOOM - 1), first, last)
            values = tail(angles)
            peaks, step = angles[np.arange(len(peaks)), values.argmax(axis=1)], step / 8
        return float(values.max())
