"""What a table of weighted counts keeps of its survey design."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.cluster_totals import ClusterTotals
from stratmodels.methods.counts import Counts
from stratmodels.wording import counted

_Design = TypeVar("_Design", bound="SurveyDesign")


@dataclass(frozen=True, eq=False)
class SurveyDesign:
    # With replicate weights, these are `ReplicateTotals`.
    totals: ClusterTotals
    # The sizes with each weight squared, and to the fourth power, shaped as the totals.
    powers: FloatArray
    # The names of the design's columns.
    weights: str | None
    clusters: str | None
    strata: str | None
    population: str | None
    # What holds analysed rows: in each `by=` group, and in all of them together.
    # Replicate weights give only a rough number of clusters, for the cautions.
    group_clusters: FloatArray
    group_df: FloatArray
    n_clusters: int
    n_strata: int
    df: float
    # All clusters of the sample, analysed or not.
    n_sampled: float
    df_given: bool
    # Their number and their method in words, or "".
    replicates: str

    def joined(self: _Design, new_column: IntArray) -> _Design:
        """After strata were joined. `new_column` is (groups, old strata)."""
        totals = self.totals.regrouped(new_column)
        powers = np.zeros(totals.shape)
        kind, group, level, old = np.indices(self.powers.shape)
        np.add.at(powers, (kind, group, level, new_column[group, old]), self.powers)
        return replace(self, totals=totals, powers=powers)

    def headline(self) -> str:
        if self.replicates:
            return f"survey with {len(self.totals.factor):,} replicates"
        return f"survey of {counted(self.n_clusters, 'cluster')}"


@dataclass(frozen=True, eq=False)
class SurveyRecord(SurveyDesign):
    """The design of 2x2 tables."""

    unweighted: Counts

    def regrouped(self, unweighted: Counts, new_column: IntArray) -> SurveyRecord:
        return replace(self.joined(new_column), unweighted=unweighted)
