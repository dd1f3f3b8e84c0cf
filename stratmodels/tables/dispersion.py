"""Whether the rows' numbers of events vary more than Poisson counts would."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stratmodels.methods.arrays import BoolArray, FloatArray, IntArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.dispersion import is_excessive
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.design import Dispersion

# Chance then marks one population in a thousand.
MAX_PVALUE_ALONE = 0.001
# With fewer, a population's rows often look like Poisson counts when they are not.
MIN_DF_ALONE = 20


def of_comparisons(
    cells: Cells, events: FloatArray, position: IntArray, shape: tuple[int, int, int]
) -> Dispersion | None:
    """`position` places each cell in an array of (groups, levels, strata)."""

    def by_comparison(values: FloatArray) -> FloatArray:
        by_level = values.reshape(shape).sum(axis=-1)
        return (by_level[:, 1:] + by_level[:, :1]).ravel()

    return _measure(cells, events, position, int(np.prod(shape)), by_comparison)


def of_populations(
    cells: Cells, events: FloatArray, group: IntArray, stratum: IntArray
) -> Dispersion | None:
    """`group` and `stratum` are each cell's codes."""
    if cells.time_squares is None:
        return None
    width = stratum.max() + 1
    places, position = np.unique(group * width + stratum, return_inverse=True)

    def by_population(values: FloatArray) -> FloatArray:
        return np.bincount(places // width, values).astype(float)

    return _measure(cells, events, position, len(places), by_population)


@quiet
def marked_populations(found: Dispersion | None) -> BoolArray | None:
    """The overdispersed populations, or None if there are none.

    Among many, some pass the bound by chance, and some with few rows fail to. So all
    together decide, unless a population's own rows leave no doubt.
    """
    from scipy import special

    if found is None or not found.excessive.any():
        return None
    squares, df = np.nan_to_num(found.ratio * found.df), found.df
    # Capped, so that one population cannot speak for the others.
    cap = np.nan_to_num(special.chdtri(df, MAX_PVALUE_ALONE))
    together = is_excessive(np.minimum(squares, cap).sum() / df.sum(), df.sum())
    marked = found.excessive & (squares > cap)
    if together:
        marked = found.excessive | ((df > 0) & (df < MIN_DF_ALONE))
    return marked if marked.any() else None


@quiet
def _measure(
    cells: Cells,
    events: FloatArray,
    position: IntArray,
    size: int,
    by_estimate: Callable[[FloatArray], FloatArray],
) -> Dispersion | None:
    """The robust variance of each estimate's events, over the Poisson variance.

    Given the m events of one of the `size` places, rows with shares p of its time have
    E sum (y - m p)^2 = m (1 - sum p^2) if their events are Poisson counts.
    """
    if cells.time is None or cells.time_squares is None:
        return None
    each = events / cells.weight
    if each.max() <= 1:
        return None

    def added(values: FloatArray) -> FloatArray:
        return np.bincount(position, values, size).astype(float, copy=False)

    total, time, rows = added(events), added(cells.time), added(cells.weight)
    rate, squares = total / time, added(cells.time_squares)
    residuals = added(each * events) - 2 * rate * added(each * cells.time)
    residuals += rate**2 * squares
    spread = 1 - squares / time**2
    used = (total > 0) & (rows > 1) & (spread > 1e-9)
    df, robust, poisson = (
        by_estimate(np.where(used, values, 0.0))
        for values in (rows - 1, np.maximum(residuals, 0) / spread, total)
    )
    return Dispersion(robust / poisson, df)
