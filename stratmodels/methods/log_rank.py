"""The log-rank test (Mantel, 1966), and the Mantel-Cox estimate of the hazard ratio.

They are the Cochran-Mantel-Haenszel test and the Mantel-Haenszel rate ratio of the
risk sets. Each unit of the risk sets is an analysis.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stratmodels.methods import mantel_haenszel
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import Counts, Statistic, quiet
from stratmodels.methods.distributions import chi_squared, tail_area
from stratmodels.methods.generalized_cmh import quadratic_form
from stratmodels.methods.measures import RATE_RATIO
from stratmodels.methods.risk_sets import RiskSets

UNINFORMATIVE = "no event gives a comparison of the groups at risk"


class Excess(NamedTuple):
    """Events by (unit, level), and their hypergeometric covariance under no effect."""

    observed: FloatArray
    expected: FloatArray
    covariance: FloatArray


@quiet
def excess(sets: RiskSets) -> Excess:
    d, n = sets.all_events, sets.all_at_risk
    shares = sets.at_risk / n
    covariance = sets.covariance(shares, d * (n - d) / np.maximum(n - 1, 1))
    return Excess(sets.total(sets.events), sets.total(d * shares), covariance)


@quiet
def test(
    found: Excess, scores: FloatArray | None = None, alternative: str = "two-sided"
) -> Statistic:
    """Of all levels, or with `scores` of a trend. One side needs one contrast."""
    size = found.observed.shape[1]
    contrasts = np.eye(size)[1:] if scores is None else (scores - scores[0])[None]
    u = (found.observed - found.expected) @ contrasts.T
    # From differences of scores, so that levels with equal scores cancel exactly.
    if scores is None:
        variance = found.covariance[:, 1:, 1:]
    else:
        squares = np.subtract.outer(scores, scores) ** 2
        variance = -(found.covariance * squares).sum(axis=(1, 2), keepdims=True) / 2
    statistic, df = quadratic_form(u, variance)
    result = chi_squared(statistic, df, (df == 0, UNINFORMATIVE))
    if alternative == "two-sided":
        return result
    z = np.sign(u[:, 0]) * np.sqrt(result.statistic)
    return replace(result, pvalue=tail_area(z, alternative))


class MantelCox(NamedTuple):
    """Sums by (unit, level but the reference). The estimate is `above` / `below`."""

    above: FloatArray
    below: FloatArray
    # The variance of above - ratio * below, over the ratio.
    spread: FloatArray

    @property
    @quiet
    def params(self) -> FloatArray:
        return np.log(self.above / self.below)

    @property
    @quiet
    def variance(self) -> FloatArray:
        """Greenland and Robins' (1985)."""
        return self.spread / (self.above * self.below)

    @quiet
    def deviates(self, params: FloatArray) -> FloatArray:
        ratio = np.exp(params)
        return (self.above - ratio * self.below) / np.sqrt(ratio * self.spread)


@quiet
def mantel_cox_correlation(sets: RiskSets) -> FloatArray:
    """Between the levels' log ratios, which share the reference's events."""
    d, n, found = sets.events, sets.at_risk, mantel_cox(sets)
    share = np.nan_to_num(n[1:] / (n[1:] + n[0]))
    shared = np.stack([sets.total(d[0] * own * share) for own in share], axis=1)
    shared /= found.below[:, None] * found.below[:, :, None]
    own = sets.total(d[1:] * (1 - share) ** 2) / found.above**2
    sd = np.sqrt(np.einsum("uii->ui", shared) + own)
    return shared / (sd[:, None] * sd[:, :, None])


@quiet
def mantel_cox(sets: RiskSets) -> MantelCox:
    """Each level against the reference alone, with those at risk as person-time."""
    d, n = sets.events, sets.at_risk
    t = Counts(d[1:], n[1:], d[:1], n[:1], person_time=True)
    spread = np.where(t.comparable, t.m1 * t.n1 * t.n0 / t.n**2, 0)
    return MantelCox(*map(sets.total, (*mantel_haenszel.terms(t, RATE_RATIO), spread)))
