"""What a `Tabulation` of weighted counts keeps of its survey design."""

from __future__ import annotations

from dataclasses import dataclass, replace

from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.cluster_totals import ClusterTotals
from stratmodels.methods.counts import Counts


@dataclass(frozen=True, eq=False)
class SurveyRecord:
    totals: ClusterTotals
    unweighted: Counts
    # The names of the design's columns.
    weights: str | None
    clusters: str | None
    strata: str | None
    population: str | None
    # The clusters and the design strata that hold analysed rows: in each `by=` group,
    # and in all of them together.
    group_clusters: FloatArray
    group_strata: FloatArray
    n_clusters: int
    n_strata: int
    # All clusters of the sample, analysed or not.
    n_sampled: float

    @property
    def group_df(self) -> FloatArray:
        return self.group_clusters - self.group_strata

    @property
    def df(self) -> int:
        return self.n_clusters - self.n_strata

    def regrouped(self, unweighted: Counts, new_column: IntArray) -> SurveyRecord:
        """After strata were joined. `new_column` is (groups, old strata)."""
        totals = self.totals.regrouped(new_column)
        return replace(self, totals=totals, unweighted=unweighted)
