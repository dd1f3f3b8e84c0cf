"""Standardized prevalences and rates of a survey: their derivatives and limits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.cluster_totals import ClusterTotals, sparse
from stratmodels.methods.counts import quiet, total
from stratmodels.methods.distributions import critical_value

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@quiet
def standardized(
    events: FloatArray, sizes: FloatArray, standard: FloatArray | None
) -> FloatArray:
    """Of arrays (..., populations, strata). With None, the standard is their sum."""
    if standard is None:
        standard = sizes.sum(axis=-2, keepdims=True)
    return total(standard * (events / sizes), standard > 0) / standard.sum(axis=-1)


def columns(by_events: FloatArray | float, by_sizes: FloatArray | float) -> csr_array:
    """A column for each population, from its derivatives by its own totals."""
    values = np.stack(np.broadcast_arrays(by_events, by_sizes))
    values = np.where(np.isfinite(values), values, 0.0)
    group, cell = np.indices(values.shape)[1].ravel(), np.arange(values.size)
    return sparse(values.ravel(), cell, group, (values.size, values.shape[1]))


@quiet
def slopes(
    events: FloatArray, sizes: FloatArray, standard: FloatArray | None
) -> csr_array:
    """The derivatives of `standardized` by the weighted totals."""
    population = sizes.sum(axis=0) if standard is None else standard
    shares, rates = population / population.sum(), events / sizes
    found = columns(shares / sizes, -shares * rates / sizes)
    if standard is not None:
        return found
    # Every population's size moves the standard, and so every other's rate.
    shift = (rates - standardized(events, sizes, None)[:, None]) / population.sum()
    shift = np.tile(np.where(np.isfinite(shift), shift, 0.0).T, (len(sizes), 1))
    cell, group = np.indices(shift.shape).reshape(2, -1)
    return found + sparse(shift.ravel(), sizes.size + cell, group, found.shape)


@quiet
def share_missed(
    totals: ClusterTotals, sizes: FloatArray, observed: FloatArray, shares: FloatArray
) -> FloatArray:
    """About how much of each variance is hidden, as in `cluster_leverage.share_missed`.

    Residuals from a stratum's own rate hide the squared relative error of its size.
    """
    each = _each_cell(np.zeros_like(sizes), np.where(sizes > 0, 1 / sizes, 0.0))
    hidden = totals.with_replacement().variance(each).reshape(sizes.shape)
    parts = shares**2 / observed
    return total(hidden * parts, shares > 0) / total(parts, shares > 0)


@quiet
def clusters_behind_variance(
    totals: ClusterTotals,
    events: FloatArray,
    sizes: FloatArray,
    shares: FloatArray,
    of_people: bool,
) -> FloatArray:
    """The equal clusters whose events decide each variance, by Satterthwaite's rule.

    A thin stratum with much weight can hold most of the variance and few of the events.
    The counts are as observed. One event is added, so that a stratum with none counts.
    """
    one = np.ones_like(sizes)
    worth = totals.effective_clusters(_each_cell(one, 0 * one))
    parts = (shares / sizes) ** 2 * (events + 1)
    if of_people:
        worth = np.minimum(worth, totals.effective_clusters(_each_cell(-one, one)))
        parts *= (sizes - events + 1) / (sizes + 2)
    worth, used = np.maximum(worth, 1).reshape(sizes.shape), shares > 0
    return total(parts, used) ** 2 / total(parts**2 / worth, used)


def _each_cell(by_events: FloatArray, by_sizes: FloatArray) -> csr_array:
    """As `columns`, with one for each stratum of each population."""
    return columns(by_events.reshape(-1, 1), by_sizes.reshape(-1, 1))


@quiet
def effective_size(
    p: FloatArray, variance: FloatArray, n: FloatArray, df: FloatArray, alpha: float
) -> FloatArray:
    """The simple random sample that would be as precise, but no more than `n`."""
    size = np.where(variance == 0, n, p * (1 - p) / variance)
    shrinkage = (critical_value(alpha, n - 1) / critical_value(alpha, df)) ** 2
    return np.minimum(n, size * shrinkage)


@quiet
def korn_graubard(
    p: FloatArray, variance: FloatArray, n: FloatArray, df: FloatArray, alpha: float
) -> tuple[FloatArray, FloatArray]:
    """Clopper and Pearson's limits for the effective size (Korn and Graubard 1998)."""
    from scipy.special import betaincinv

    size = effective_size(p, variance, n, df, alpha)
    x, rest = size * p, size * (1 - p)
    lower = np.where(x == 0, 0.0, betaincinv(x, rest + 1, alpha / 2))
    upper = np.where(rest == 0, 1.0, 1 - betaincinv(rest, x + 1, alpha / 2))
    return lower, upper
