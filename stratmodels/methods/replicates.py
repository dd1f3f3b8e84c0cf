"""Variances from replicate weights: a statistic is computed again with each set."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.cluster_totals import ClusterTotals, sparse
from stratmodels.methods.counts import Counts, quiet

if TYPE_CHECKING:
    from scipy.sparse import csr_array

METHODS = ("jk1", "jk2", "brr", "fay", "sdr", "bootstrap")
# The square of the tolerance that R's survey package gives its QR decomposition.
_MIN_EIGENVALUE = 1e-10


def scale_of(method: str, n_replicates: int, fay: float) -> float:
    """What each replicate's squared deviation is multiplied by (Wolter 2007)."""
    r = n_replicates
    return {
        "jk1": (r - 1) / r,
        "jk2": 1.0,
        "brr": 1 / r,
        "fay": 1 / (r * (1 - fay) ** 2),
        "sdr": 4 / r,
        "bootstrap": 1 / (r - 1),
    }[method]


def rank(products: FloatArray) -> int:
    """The rank of the weights W, from ``W'W``."""
    norms = np.sqrt(np.diag(products))
    norms[norms == 0] = 1.0
    roots = np.linalg.eigvalsh(products / norms / norms[:, None])
    return int((roots > _MIN_EIGENVALUE).sum())


@dataclass(frozen=True, eq=False)
class Deviations:
    """How far each replicate's statistics lie from the full sample's."""

    # (replicates, statistics), times the root of the scale. 0 for one that `failed`.
    scaled: FloatArray
    # The statistics that are not finite in some replicate.
    failed: BoolArray

    @classmethod
    @quiet
    def of(
        cls, full: FloatArray, replicated: FloatArray, scales: FloatArray
    ) -> Deviations:
        differences = replicated.reshape(len(scales), -1) - full.ravel()
        differences[scales == 0] = 0.0
        failed = (~np.isfinite(differences)).sum(axis=0) > 0
        return cls(
            np.where(failed, 0.0, differences) * np.sqrt(scales)[:, None], failed
        )

    def variance(self) -> FloatArray:
        return np.where(self.failed, np.nan, (self.scaled**2).sum(axis=0))

    def covariance(self, width: int, order: IntArray | None = None) -> FloatArray:
        """As `ClusterTotals.covariance`, of the statistics taken in `order`."""
        scaled = self.scaled if order is None else self.scaled[:, order]
        runs = scaled.reshape(len(scaled), -1, width).swapaxes(0, 1)
        return runs.swapaxes(1, 2) @ runs


@dataclass(frozen=True, eq=False)
class ReplicateTotals(ClusterTotals):
    """The totals under each set of replicate weights.

    A row of `parts` is a replicate's deviation from `full`, and `factor` is its scale.
    So the inherited variances are those of a statistic's linear part. They serve the
    cautions; what is reported comes from `Deviations`.
    """

    full: FloatArray
    # (replicates, *shape)
    replicated: FloatArray
    # About how many clusters the replicates were made from.
    n_clusters: float

    @classmethod
    def of(
        cls,
        full: FloatArray,
        replicated: FloatArray,
        scales: FloatArray,
        n_clusters: float,
    ) -> ReplicateTotals:
        change = (replicated - full).reshape(len(scales), -1)
        row, cell = np.nonzero(change)
        kinds, groups, levels, strata = full.shape
        return cls(
            parts=sparse(change[row, cell], row, cell, (len(scales), full.size)),
            shape=(kinds, groups, levels, strata),
            factor=scales,
            unsampled=np.ones(len(scales)),
            is_cluster=np.zeros(len(scales), dtype=bool),
            inflation=np.ones(groups),
            full=full,
            replicated=replicated,
            n_clusters=n_clusters,
        )

    def regrouped(self, new_column: IntArray) -> ReplicateTotals:
        both = np.concatenate([self.full[None], self.replicated])
        joined = np.zeros((*both.shape[:-1], int(new_column.max()) + 1))
        group = np.indices(new_column.shape)[0]
        # With groups and strata in front, one index array each picks them.
        source, target = (np.moveaxis(x, (2, 4), (0, 1)) for x in (both, joined))
        np.add.at(target, (group, new_column), source)
        return self.of(joined[0], joined[1:], self.factor, self.n_clusters)

    def counts(self, person_time: bool) -> Counts:
        """The comparisons of the first replicate, then those of the second, ..."""
        events, sizes = (
            self.replicated[:, kind].reshape(-1, *self.shape[2:]) for kind in (0, 1)
        )
        return Counts.from_levels(events, sizes, person_time)

    def deviations(self, full: FloatArray, replicated: FloatArray) -> Deviations:
        return Deviations.of(full, replicated, self.factor)

    @quiet
    def effective_clusters(self, slopes: csr_array) -> FloatArray:
        """A total over k of m equal clusters has a relative variance of 1/k - 1/m."""
        totals = slopes.T @ self._totals()
        relative = self.variance(slopes) / totals**2
        return np.where(totals > 0, 1 / (relative + 1 / self.n_clusters), 0.0)

    def _totals(self) -> FloatArray:
        return self.full.ravel()


@dataclass(frozen=True, eq=False)
class Spread:
    """The variances of statistics under any design, linearized or replicated."""

    totals: ClusterTotals
    # The statistics' derivatives by the totals.
    columns: csr_array
    deviations: Deviations | None = None

    @property
    def failed(self) -> BoolArray:
        if self.deviations is None:
            return np.zeros(self.columns.shape[1], dtype=bool)
        return self.deviations.failed

    def variance(self) -> FloatArray:
        linear = self.totals.variance(self.columns)
        if self.deviations is None:
            return linear
        # The linear part tells a variance of 0 from the rounding that stands for it.
        return self.deviations.variance() * (linear > 0)

    def covariance(self, width: int, order: IntArray | None = None) -> FloatArray:
        """As `ClusterTotals.covariance`, of the statistics taken in `order`."""
        if self.deviations is not None:
            return self.deviations.covariance(width, order)
        columns = self.columns if order is None else self.columns[:, order]
        return self.totals.covariance(columns, width)
