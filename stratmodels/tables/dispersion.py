"""Whether the rows' numbers of events vary more than Poisson counts would."""

from __future__ import annotations

import math

import numpy as np

from stratmodels.methods.arrays import Array
from stratmodels.methods.counts import quiet
from stratmodels.reading.cell_totals import Cells
from stratmodels.reading.design import Dispersion

# A table of totals has few rows in a group and stratum, which say nothing of subjects.
MIN_DF = 20


@quiet
def measure_dispersion(
    cells: Cells, events: Array, position: Array, shape: tuple[int, int, int]
) -> Dispersion | None:
    """The robust variance of each comparison's events, over the Poisson variance.

    `position` places each cell in an array of (groups, levels, strata). Given the m
    events of one such place, rows with shares p of its time have
    E sum (y - m p)^2 = m (1 - sum p^2) if their events are Poisson counts.
    """
    if cells.time is None or cells.time_squares is None:
        return None
    each = events / cells.weight
    if each.max() <= 1:
        return None

    def added(values: Array) -> Array:
        return np.bincount(position, values, math.prod(shape)).reshape(shape)

    def by_comparison(values: Array) -> Array:
        by_level = np.where(used, values, 0.0).sum(axis=-1)
        return (by_level[:, 1:] + by_level[:, :1]).ravel()

    total, time, rows = added(events), added(cells.time), added(cells.weight)
    rate, squares = total / time, added(cells.time_squares)
    residuals = added(each * events) - 2 * rate * added(each * cells.time)
    residuals += rate**2 * squares
    spread = 1 - squares / time**2
    used = (total > 0) & (rows > 1) & (spread > 1e-9)
    df = by_comparison(rows - 1)
    ratio = by_comparison(np.maximum(residuals, 0) / spread) / by_comparison(total)
    return Dispersion(np.where(df >= MIN_DF, ratio, np.nan), df)
