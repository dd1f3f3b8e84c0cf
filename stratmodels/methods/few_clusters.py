"""What few clusters do to a Wald test that compares strata, or groups, of a design.

The linearized variance of an estimate from m clusters is short by about 1 / m, and
varies as if on m - 1 degrees of freedom. The design's F test allows for neither.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stratmodels.methods.arrays import BoolArray, FloatArray
from stratmodels.methods.cluster_totals import ClusterTotals
from stratmodels.methods.counts import Counts, quiet, total
from stratmodels.methods.linearization import Slopes

# In standard deviations of the statistic. This much takes a level of 5% to about 6.5%.
MAX_EXCESS = 0.1
# Where one cluster holds nearly all of an arm, the share missed can come out over 1.
_MAX_MISSED = 0.9


@dataclass(frozen=True, eq=False)
class Errors:
    """How well each estimate's variance is known. A row holds those of one test."""

    # The share of the variance that linearization can expect to miss.
    missed: FloatArray
    df: FloatArray

    @quiet
    def too_rough(self, used: BoolArray, design_df: FloatArray) -> BoolArray:
        """Whether Wald's statistic runs higher than the design's F test allows for."""
        contrasts = used.sum(axis=-1) - 1
        excess = total(self.missed + 2 / self.df, used)
        excess -= contrasts * (contrasts + 1) / design_df
        return (contrasts > 0) & (excess > MAX_EXCESS * np.sqrt(2 * contrasts))


@quiet
def errors(
    totals: ClusterTotals,
    t: Counts,
    used: BoolArray,
    df_per_cluster: FloatArray,
    by_stratum: bool,
) -> Errors:
    """Of each stratum's estimate, or of each comparison's from its `used` strata.

    The degrees of freedom are Satterthwaite's for clusters that vary alike. They come
    from the clusters' sizes alone, as the variances themselves are too unsteady.
    """
    totals, one = totals.with_replacement(), used.astype(float)
    shape = t.a.shape if by_stratum else (len(t.a), 1)

    def clusters(slopes: Slopes) -> FloatArray:
        columns = slopes.matrix(totals.shape, by_stratum)
        return totals.effective_clusters(columns).reshape(shape)

    missed, unsteadiness, variance = np.zeros((3, *shape))
    for arm in ("n1", "n0"):
        size = getattr(t, arm) if by_stratum else total(getattr(t, arm), used)[:, None]
        relative = Slopes.of(t, **{arm: one / size})
        # Residuals from an arm's own risk hide the squared relative error of its size.
        hidden = totals.variance(relative.matrix(totals.shape, by_stratum))
        m = clusters(relative)
        variance += 1 / m
        missed += hidden.reshape(shape) / m
        unsteadiness += 1 / (m**2 * (m - 1))
    # The arms may share their clusters, and the design's strata use up some.
    both = clusters(Slopes.of(t, n1=one, n0=one))
    most = np.minimum(both - 1, both * df_per_cluster[:, None])
    df = np.fmax(np.minimum(variance**2 / unsteadiness, most), 1)
    return Errors(np.minimum(missed / variance, _MAX_MISSED), df)


def strata_hold_whole_clusters(totals: ClusterTotals, t: Counts) -> BoolArray:
    """For each comparison, whether no cluster lies in two of its strata."""
    sizes = Slopes.of(t, n1=1.0, n0=1.0).matrix(totals.shape, by_stratum=True)
    row, column = (totals.parts @ sizes).nonzero()
    kept, (size, width) = totals.is_cluster[row], t.a.shape
    pairs, strata = np.unique(
        row[kept].astype(np.int64) * size + column[kept] // width, return_counts=True
    )
    return ~np.isin(np.arange(size), pairs[strata > 1] % size)
