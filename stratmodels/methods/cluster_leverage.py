"""How far a sample has the clusters that a linearized variance needs."""

from __future__ import annotations

import numpy as np

from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.cluster_totals import ClusterTotals
from stratmodels.methods.counts import Counts, PooledEffect, quiet, total
from stratmodels.methods.linearization import Slopes, of_standard

# With fewer, limits and tests were too liberal in tests/benchmarks/survey_coverage.py.
MIN_CLUSTERS = 20


@quiet
def share_missed(
    totals: ClusterTotals,
    t: Counts,
    observed: Counts,
    estimate: PooledEffect,
    standard: str | None,
) -> FloatArray:
    """About how much of each estimate's variance linearization can expect to miss.

    Residuals are taken from a group's own risk in its stratum. That hides a share of
    their variance, which is the squared relative error of the group's size. The
    stratum's weight, being random, shows a like share again, less that of the sum of
    weights. So a matched set loses nothing within a cluster, and half across two.

    `standard` is None for Mantel-Haenszel weights.
    """
    totals, used = totals.with_replacement(), estimate.used

    def spread(slopes: Slopes) -> FloatArray:
        columns = slopes.matrix(totals.shape, by_stratum=True)
        return totals.variance(columns).reshape(t.a.shape)

    if standard is None:
        weight = t.n1 * t.n0 / t.n
        growth = Slopes.of(t, n1=(t.n0 / t.n) ** 2 * used, n0=(t.n1 / t.n) ** 2 * used)
    else:
        sizes = {"exposed": t.n1, "unexposed": t.n0}.get(standard, estimate.weights)
        weight = sizes.astype(float)
        growth = of_standard(t, standard, used.astype(float))
    regained = spread(growth) / weight**2
    missed, variance = np.zeros(len(t.a)), np.zeros(len(t.a))
    for own, size in (("n1", observed.n1), ("n0", observed.n0)):
        hidden = spread(Slopes.of(t, **{own: 1 / getattr(t, own)}))
        missed += total((hidden - regained) * weight**2 / size, used & t.comparable)
        variance += total(weight**2 / size, used & t.comparable)
    centring = totals.variance(growth.matrix(totals.shape)) / total(weight, used) ** 2
    return missed / variance + centring


@quiet
def events_behind_variance(
    events: FloatArray,
    sizes: FloatArray,
    powers: FloatArray,
    shares: FloatArray,
    of_people: bool,
) -> FloatArray:
    """The equal events that the variance of ``sum(shares * rates)`` should rest on.

    This is Satterthwaite's rule for the rows' squared weights, times their cell's rate,
    so it does not depend on which rows had the events. `powers` has the sizes
    with each weight squared and to the fourth power. The last axis holds the cells.
    """
    used, rate = (shares > 0) & (sizes > 0), events / sizes
    if of_people:
        rate = np.minimum(rate, 1 - rate)
    each = (shares / sizes) ** 2
    second, fourth = each * powers[0] * rate, each**2 * powers[1] * rate
    return total(second, used) ** 2 / total(fourth, used)


def fewest_clusters(
    totals: ClusterTotals, t: Counts, used: BoolArray, by_stratum: bool = False
) -> FloatArray:
    """The equal clusters that the thinnest cell of the table is worth."""
    fewest = clusters_by_cell(totals, t, used, by_stratum).min(axis=0)
    return fewest.reshape(t.a.shape) if by_stratum else fewest


def observed_by_cell(observed: Counts, used: BoolArray) -> FloatArray:
    """The unweighted counts, laid out as in `clusters_by_cell`."""
    cells = [observed.a, observed.b]
    if not observed.person_time:
        cells += [observed.c, observed.d]
    return np.array([total(cell, used) for cell in cells])


def clusters_by_cell(
    totals: ClusterTotals, t: Counts, used: BoolArray, by_stratum: bool = False
) -> FloatArray:
    """The equal clusters that each group's events and non-events are worth, in rows."""
    one = used.astype(float)
    cells = [Slopes.of(t, a=one), Slopes.of(t, b=one)]
    if not t.person_time:
        cells += [Slopes.of(t, n1=one, a=-one), Slopes.of(t, n0=one, b=-one)]
    found = [
        totals.effective_clusters(cell.matrix(totals.shape, by_stratum))
        for cell in cells
    ]
    return np.array(found)
