"""The sparse totals of a sample's clusters, and the covariance that they give."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import quiet

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A difference this small beside its terms is rounding.
ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class ClusterTotals:
    """Weighted totals ``T``, whose covariance is ``parts' diag(factor) parts``.

    A column of `parts` is a cell of `shape`. A row holds the totals of a cluster, with
    the factor m / (m - 1); or those of a design stratum, with the factor -1 / (m - 1),
    which centres its m clusters. So clusters that add only zeros need no row.

    A statistic enters as its `slopes`: a sparse column of derivatives by ``T``.
    """

    parts: csr_array
    # Events and sizes; groups; the reference and the other levels; strata.
    shape: tuple[int, int, int, int]
    factor: FloatArray
    # For each row, the share of its design stratum's population that was not sampled.
    unsampled: FloatArray
    is_cluster: BoolArray
    # For each group, the scaling that makes up for design strata with one cluster.
    inflation: FloatArray

    def regrouped(self, new_column: IntArray) -> ClusterTotals:
        """Join strata. `new_column` is (groups, strata): where each one goes."""
        shape = (*self.shape[:3], int(new_column.max()) + 1)
        old = self.parts.tocoo()
        kind, group, level, stratum = np.unravel_index(old.col, self.shape)
        cell = np.ravel_multi_index(
            (kind, group, level, new_column[group, stratum]), shape
        )
        size = (len(self.factor), int(np.prod(shape)))
        return replace(self, parts=sparse(old.data, old.row, cell, size), shape=shape)

    def with_replacement(self) -> ClusterTotals:
        """The same sample, as if from an infinite population."""
        return replace(self, unsampled=np.ones_like(self.unsampled))

    def unstratified(self, n_clusters: float) -> ClusterTotals:
        """The same as one design stratum, for statistics whose parts add up to 0."""
        return replace(
            self.with_replacement(),
            factor=np.where(self.is_cluster, n_clusters / (n_clusters - 1), 0.0),
            inflation=np.ones_like(self.inflation),
        )

    def by_cluster(
        self, group: int, levels: list[int], strata: IntArray
    ) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
        """Each cluster's part of these cells: its row, the cell, events and size."""
        cells = np.arange(self.parts.shape[1]).reshape(self.shape)
        cells = cells[:, group, levels][:, :, strata]
        events, sizes = (self.parts[:, x.ravel()] for x in cells)
        row, cell = (events + sizes).nonzero()
        row, cell = row[self.is_cluster[row]], cell[self.is_cluster[row]]
        return row, cell, events[row, cell], sizes[row, cell]

    def variance(self, slopes: csr_array) -> FloatArray:
        """The variance of each statistic; exactly 0 where only rounding is left."""
        squares = self._scores(slopes).power(2).T
        factor = self.factor * self.unsampled
        variance = squares @ factor
        terms = abs(slopes).T @ self._totals()
        noise = ROUNDING * (squares @ np.abs(factor)) + (ROUNDING * terms) ** 2
        return np.where(variance <= noise, 0.0, variance)

    def covariance(self, slopes: csr_array, width: int) -> FloatArray:
        """The covariance in each run of `width` statistics: (runs, width, width)."""
        scores = self._scores(slopes).tocoo()
        n_runs = slopes.shape[1] // width
        # With rows of its own for each run, no product across runs is formed.
        pairs, row = np.unique(
            scores.row.astype(np.int64) * n_runs + scores.col // width,
            return_inverse=True,
        )
        size = (len(pairs), slopes.shape[1])
        factor = (self.factor * self.unsampled)[scores.row]
        left = sparse(scores.data * factor, row, scores.col, size)
        product = (left.T @ sparse(scores.data, row, scores.col, size)).tocoo()
        blocks = np.zeros((slopes.shape[1], width))
        blocks[product.row, product.col % width] = product.data
        return blocks.reshape(n_runs, width, width)

    @quiet
    def effective_clusters(self, slopes: csr_array) -> FloatArray:
        """How many equal clusters each total is worth, by Kish's formula."""
        squares = (self.parts @ slopes).power(2).T @ self.is_cluster.astype(float)
        totals = slopes.T @ self._totals()
        return np.where(squares > 0, totals**2 / squares, 0.0)

    def _totals(self) -> FloatArray:
        return self.parts.T @ (~self.is_cluster).astype(float)

    def _scores(self, slopes: csr_array) -> csr_array:
        if (self.inflation != 1).any():
            scale = np.broadcast_to(self.inflation[:, None, None], self.shape)
            slopes = slopes.multiply(np.sqrt(scale).reshape(-1, 1)).tocsr()
        return self.parts @ slopes


def sparse(
    values: FloatArray, row: IntArray, column: IntArray, size: tuple[int, int]
) -> csr_array:
    """A sparse matrix, in which values at the same place add up."""
    from scipy.sparse import csr_array

    kept = values != 0
    return csr_array((values[kept], (row[kept], column[kept])), shape=size)
