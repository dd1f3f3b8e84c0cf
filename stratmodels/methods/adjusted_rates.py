"""Directly standardized rates of Poisson counts, their limits and their ratios."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.distributions import wald_limits
from stratmodels.methods.poisson import byar_limits

METHODS = ("gamma", "tiwari", "dobson", "normal")
# In standard errors. Beyond it, only the gamma limits kept their level in simulation.
_MAX_STEP_OF_ONE_EVENT = 0.5


@dataclass(frozen=True, eq=False)
class WeightedCounts:
    """M rates, each a weighted sum of K counts.

    A weight is what one event adds to the rate: the standard's share of the stratum
    over its time. It is NaN where there is a share but no time, and so is the rate.
    """

    events: FloatArray  # (M, K)
    weights: FloatArray  # (M, K)
    rate: FloatArray  # (M,)
    variance: FloatArray  # (M,)

    def rows(self, chosen: BoolArray) -> WeightedCounts:
        arrays = (self.events, self.weights, self.rate, self.variance)
        return WeightedCounts(*(array[chosen] for array in arrays))


@quiet
def standardize(
    events: FloatArray, time: FloatArray, standard: FloatArray
) -> WeightedCounts:
    """`standard` is (K,) or (M, K). Strata where it is 0 take no part."""
    shares = standard / standard.sum(axis=-1, keepdims=True)
    weights = shares / time
    weights[time == 0] = np.nan
    if not (used := shares > 0).all():
        events, weights = np.where(used, events, 0.0), np.where(used, weights, 0.0)
    parts = weights * events
    variance = np.einsum("ij,ij->i", weights, parts)
    return WeightedCounts(events, weights, parts.sum(axis=1), variance)


@quiet
def limits(
    counts: WeightedCounts, alpha: float, method: str
) -> tuple[FloatArray, FloatArray]:
    """Dobson's and the normal limits are NaN without events, and may be below 0."""
    rate, variance, weights = counts.rate, counts.variance, counts.weights
    if method == "normal":
        return wald_limits(rate, np.sqrt(np.where(rate > 0, variance, np.nan)), alpha)
    if method == "dobson":
        observed = counts.events.sum(axis=1)
        low, high = byar_limits(observed, alpha)
        step = np.sqrt(variance / observed)
        return rate + step * (low - observed), rate + step * (high - observed)
    if method == "tiwari":
        strata = (weights != 0).sum(axis=1)
        shift, spread = weights.sum(axis=1) / strata, (weights**2).sum(axis=1) / strata
    else:
        shift = weights.max(axis=1)
        spread = shift**2
    return _gamma_limits(rate, variance, shift, spread, alpha)


def _gamma_limits(
    rate: FloatArray,
    variance: FloatArray,
    shift: FloatArray,
    spread: FloatArray,
    alpha: float,
) -> tuple[FloatArray, FloatArray]:
    """The upper limit allows for one more event, of mean `shift`."""
    from scipy import special

    lower = special.gammaincinv(rate**2 / variance, alpha / 2) * variance / rate
    mean, variance = rate + shift, variance + spread
    upper = special.gammainccinv(mean**2 / variance, alpha / 2) * variance / mean
    return np.where(rate == 0, 0.0, lower), upper


def uneven(counts: WeightedCounts) -> BoolArray:
    """Where one more event could move the rate by much of its standard error."""
    step = counts.weights.max(axis=1)
    return step**2 > _MAX_STEP_OF_ONE_EVENT**2 * counts.variance


@quiet
def ratio_limits(
    one: WeightedCounts, other: WeightedCounts, alpha: float
) -> tuple[FloatArray, FloatArray]:
    """Fay's (1999) F limits of `one` over `other`."""
    return _lower_ratio(one, other, alpha), 1 / _lower_ratio(other, one, alpha)


def _lower_ratio(
    one: WeightedCounts, other: WeightedCounts, alpha: float
) -> FloatArray:
    from scipy import special

    # Fay's rule: a stratum where `one` has no events cannot supply the extra event.
    shift = np.where(one.events > 0, other.weights, 0.0).max(axis=1)
    mean, variance = other.rate + shift, other.variance + shift**2
    quantile = special.fdtri(
        2 * one.rate**2 / one.variance, 2 * mean**2 / variance, alpha / 2
    )
    return np.where(one.rate == 0, 0 * other.rate, one.rate / mean * quantile)
