"""Each exposure level's events, total and crude risk or rate."""

from __future__ import annotations

import numpy as np
import pandas as pd

from stratmodels.inference.fit import Fit
from stratmodels.methods import group_limits
from stratmodels.methods.arrays import Array, FloatArray
from stratmodels.methods.counts import Counts
from stratmodels.reading.coding.distinct_values import index_of
from stratmodels.reading.design import side_by_side


def totals(t: Counts, n_levels: int) -> tuple[FloatArray, FloatArray]:
    """Events and sizes, group by group, with each group's reference level first."""
    events, sizes = t.collapsed().by_level(n_levels)
    return events.ravel(), sizes.ravel()


def exact_levels(fit: Fit, alpha: float) -> FloatArray:
    """The risk or rate and its limits in columns, in the order of `totals`."""
    events, sizes = totals(fit.counts, fit.design.n_levels)
    # A batch repeats its totals, and the quantiles are slow.
    pairs, which = np.unique(events + 1j * sizes, return_inverse=True)
    found = group_limits.exact(pairs.real, pairs.imag, fit.counts.person_time, alpha)
    return found[which]


def groups_frame(fit: Fit, alpha: float) -> pd.DataFrame:
    design, exposure, t = fit.design, fit.design.exposure, fit.tables.unweighted
    events, sizes = totals(t, design.n_levels)
    level, lower, upper = fit.group_levels(fit, alpha).T
    columns: dict[str, Array] = {"events": events.astype(np.int64)}
    if t.person_time:
        columns |= {"time": sizes, "rate": level}
    else:
        columns |= {"n": sizes.astype(np.int64), "risk": level}
    frame = pd.DataFrame({**columns, "lower": lower, "upper": upper})
    rows = np.arange(len(frame)).reshape(design.n_groups, -1)[:, exposure.order]
    index = pd.Index(list(index_of(exposure.ordered_levels)), name=exposure.name)
    if design.groups is not None:
        repeated = index.take(np.tile(np.arange(len(index)), design.n_groups))
        order = design.group_order
        rows, groups = rows[order], design.groups.take(order)
        index = side_by_side(groups.repeat(len(index)), repeated)
    return frame.take(rows.ravel()).set_axis(index)
