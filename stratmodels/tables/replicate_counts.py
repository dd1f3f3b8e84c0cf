"""The totals of a survey's cells under each set of replicate weights."""

from __future__ import annotations

import numpy as np

from stratmodels.errors import StratModelsError
from stratmodels.methods import replicates
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.cluster_totals import sparse
from stratmodels.methods.replicates import ReplicateTotals
from stratmodels.reading.survey_sample import Sampled
from stratmodels.tables.survey_record import SurveyDesign

# Replicates times cells. A fit takes about 2 GB at this size.
MAX_REPLICATED_CELLS = 10_000_000
# Weights at a time, so that the work stays in the processor's cache.
_BLOCK = 1 << 18


def replicate_design(
    cells: Sampled,
    position: IntArray,
    row_events: FloatArray,
    row_size: FloatArray | None,
    full: FloatArray,
    powers: FloatArray,
) -> SurveyDesign:
    """`full` has the totals under the full weights. Person-time has no `row_size`."""
    terms, weights = cells.sample.terms, cells.sample.replicates
    assert weights is not None
    assert terms.weights is not None
    size, n_groups, n_cells = len(terms.replicates), full.shape[1], full[0].size
    if size * n_cells > MAX_REPLICATED_CELLS:
        raise StratModelsError(
            f"{size:,} replicates of {n_cells:,} cells are more than the "
            f"{MAX_REPLICATED_CELLS:,} that can be held. Use fewer strata, or fit a "
            "few groups at a time."
        )
    sums, ranks = np.zeros((2, n_cells, size)), np.zeros(n_groups)
    all_products, step = np.zeros((size, size)), max(_BLOCK // size, 256)
    group = position // (n_cells // n_groups)
    order = np.argsort(group * (cells.unit.max() + 1) + cells.unit)
    ends = np.searchsorted(group[order], np.arange(1, n_groups))
    for at, members in enumerate(np.split(order, ends)):
        products = np.zeros((size, size))
        for start in range(0, len(members), step):
            part = members[start : start + step]
            block = weights.weights(cells.unit[part])
            _add(sums[0], position[part], row_events[part], block)
            if row_size is None:
                time = weights.person_time(cells.unit[part], block)
                _add(sums[1], position[part], np.ones(len(part)), time)
            else:
                _add(sums[1], position[part], row_size[part], block)
            if terms.df is None:
                products += block.T @ block
        if terms.df is None:
            ranks[at] = replicates.rank(products)
            all_products += products
    if terms.df is None:
        rank = replicates.rank(all_products)
    else:
        ranks[:] = rank = int(terms.df) + 1
    # In most methods, a degree of freedom stands for a pair of clusters.
    clusters = 1 if terms.method == "jk1" else 2
    return SurveyDesign(
        totals=ReplicateTotals.of(
            full,
            np.moveaxis(sums, -1, 0).reshape(size, *full.shape),
            terms.scales,
            max(clusters * rank, 1),
        ),
        powers=powers,
        weights=terms.weights.name,
        clusters=None,
        strata=None,
        population=None,
        group_clusters=clusters * ranks,
        group_df=np.full(n_groups, terms.df) if terms.df else np.maximum(ranks - 1, 0),
        n_clusters=clusters * rank,
        n_strata=1,
        df=terms.df or max(rank - 1, 0),
        n_sampled=clusters * rank,
        df_given=terms.df is not None,
        replicates=f"{size:,} ({terms.method or 'given scale'})",
    )


def _add(
    sums: FloatArray, cell: IntArray, amounts: FloatArray, block: FloatArray
) -> None:
    """Add each row of `block`, times its amount, to its cell."""
    filled, place = np.unique(cell, return_inverse=True)
    row = np.arange(len(cell))
    sums[filled] += sparse(amounts, place, row, (len(filled), len(cell))) @ block
